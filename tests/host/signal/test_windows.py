from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.recording import Recording
from piezosense.signal.windows import stream_windows


def windows_of(chunks, length, hop):
    blocks = stream_windows(chunks, 10, length, hop, lambda chunk: chunk.channel("ac_v"))
    return [
        (start_s, samples.tolist(), block.after_gap and index == 0)
        for block in blocks
        for index, (start_s, samples) in enumerate(zip(block.start_s, block.samples, strict=True))
    ]


@given(st.integers(1, 30), st.integers(1, 40), st.sets(st.integers(1, 99)))
def test_windows_are_the_same_however_the_stream_is_cut(length, hop, cuts):
    whole = Recording.from_channels({"ac_v": np.arange(100)}, 10)
    chunks = [whole.rows(*edges) for edges in pairwise([0, *sorted(cuts), 100])]
    assert windows_of(chunks, length, hop) == [
        (pytest.approx(first / 10), list(range(first, first + length)), first == 0)
        for first in range(0, 101 - length, hop)
    ]


def test_no_window_spans_a_gap():
    time_s = np.r_[0:5, 50:55] / 10
    recording = Recording(time_s, {"ac_v": np.arange(10.0)}, 10)
    assert windows_of([recording], 4, 2) == [(0, [0, 1, 2, 3], True), (5, [5, 6, 7, 8], True)]
