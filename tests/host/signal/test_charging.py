from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.recording import Recording
from piezosense.errors import InputError
from piezosense.signal.charging import capacitor_column, discharge_drops, take_readings

COUNT_V = 3.3 / 4095


def ramp(samples, rate_hz):
    """A recording whose counts are the numbers of its rows."""
    return Recording.from_channels({"cap_v": np.arange(samples) * COUNT_V}, rate_hz)


def rows_read(chunks, window_s=5):
    return [each.counts.tolist() for each in take_readings(chunks, None, window_s)]


def test_a_reading_is_one_sample_and_the_last_may_be_one_sample_early():
    assert rows_read([ramp(501, 50)]) == [[0, 250, 500]]
    assert rows_read([ramp(500, 50)]) == [[0, 250, 499]]
    assert rows_read([ramp(499, 50)]) == [[0, 250]]


@pytest.mark.parametrize("rate_hz", [0.2, 0.2015])
def test_a_recording_of_one_reading_a_window_is_read_row_by_row(rate_hz):
    assert rows_read([ramp(200, rate_hz)]) == [list(range(200))]


def test_a_slow_recording_that_does_not_fit_the_window_is_refused():
    with pytest.raises(InputError, match="every 5 s"):
        rows_read([ramp(10, 0.2)], window_s=3)


@given(st.sets(st.integers(1, 799), max_size=8), st.sampled_from([1, 12.8, 50]))
def test_how_a_recording_is_cut_into_chunks_changes_nothing(cuts, rate_hz):
    whole = ramp(800, rate_hz)
    chunks = [whole.rows(a, b) for a, b in pairwise([0, *sorted(cuts), 800])]
    assert rows_read(chunks) == rows_read([whole])


def test_readings_start_again_after_a_gap():
    whole = ramp(140, 10)
    broken = Recording(whole.time_s + np.repeat([0, 100], 70), whole.channels, 10)
    assert rows_read([broken]) == [[0, 50], [70, 120]]
    assert [each.start_s for each in take_readings([broken], None, 5)] == [0, 107]


def test_a_discharge_that_a_sample_catches_halfway_counts_once_and_whole():
    cap_v = np.repeat([4.0, 3.6, 3.08, 4.0, 3.08], [20, 1, 20, 20, 20])
    assert discharge_drops(Recording.from_channels({"cap_v": cap_v}, 10)).tolist() == [1142, 1142]


def test_of_several_capacitors_one_must_be_chosen():
    pads = Recording.from_channels({"front.cap_v": np.ones(2), "rear.cap_v": np.ones(2)}, 1)
    assert capacitor_column(pads, "rear") == "rear.cap_v"
    with pytest.raises(InputError, match="--site"):
        capacitor_column(pads)
