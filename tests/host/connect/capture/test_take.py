"""Frames as the firmware packs them, read back by the host."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezonode.storage import sample_frames as frames
from piezosense.connect.capture.take import Layout, header, parse_line, read_take
from piezosense.errors import InputError

LAYOUT = Layout(100.0, ("ac_v",), 10, ((-2000, 2000),))
HEADER = header(LAYOUT, {"subject": "s1"})
VOLTS_PER_COUNT = 3.3 / 4095
FIXTURE = Path(__file__).parents[3] / "fixtures" / "take-v1.take"
COUNTS = st.integers(-32767, 32767)


def packed(counts):
    ring, result = frames.FrameRing(10), []
    for value in counts:
        ring.put(value)
        if ring.waiting:
            result.append(bytes(ring.pop()))
    return result


def counts_of(take):
    return (take.recording.channel("ac_v") / VOLTS_PER_COUNT).round().astype(int).tolist()


@given(st.lists(COUNTS, min_size=10, max_size=60), st.integers(0, 200))
def test_a_take_cut_anywhere_gives_its_whole_frames(counts, lost_bytes):
    data = HEADER + b"".join(packed(counts))
    data = data[: len(data) - lost_bytes]
    whole = max(0, len(data) - len(HEADER)) // 26 * 10
    take = read_take(data, "take")
    assert (counts_of(take) if take.recording else []) == counts[:whole]


@given(st.lists(COUNTS, min_size=10, max_size=10), st.integers(1, 52), st.sampled_from("0f~ g"))
def test_a_line_with_any_character_changed_is_dropped(counts, position, character):
    line = frames.new_line(26)
    frames.fill_line(line, packed(counts)[0])
    text = line.decode().strip()
    assert parse_line("noise" + text, LAYOUT).counts[:, 0].tolist() == counts
    changed = text[:position] + character + text[position + 1 :]
    assert changed == text or parse_line(changed, LAYOUT) is None


def test_a_damaged_frame_is_a_gap_and_time_goes_on_after_it():
    parts = packed(range(40))
    parts[1] = parts[1][:8] + b"\xff" + parts[1][9:]
    take = read_take(HEADER + b"".join(parts), "take")
    assert take.damaged_frames == 1 and take.gaps == [pytest.approx((0.1, 0.1))]
    assert counts_of(take) == [*range(10), *range(20, 40)]
    assert take.recording.time_s[10] == pytest.approx(0.2)


def test_a_short_stall_is_interpolated_and_a_long_one_is_a_gap():
    counts = np.arange(100)
    counts[[0, *range(5, 10), *range(40, 70), 99]] = frames.MISSED
    take = read_take(HEADER + b"".join(packed(counts.tolist())), "take")
    assert counts_of(take) == [*range(1, 40), *range(70, 99)]
    assert take.filled_samples == 5 and take.gaps == [pytest.approx((0.39, 0.3))]


def test_a_ring_that_is_not_emptied_loses_its_oldest_frames():
    ring = frames.FrameRing(1)
    for value in range(40):
        ring.put(value)
    kept = [bytes(ring.pop()) for _ in range(ring.waiting)]
    assert [(frame[0], frame[4]) for frame in kept] == [(n, n) for n in range(9, 40)]


def test_a_first_version_take_opens_and_a_newer_one_is_refused():
    take = read_take(FIXTURE.read_bytes(), "take")
    assert counts_of(take) == list(range(-10, 10)) and take.entry == {"subject": "s1"}
    with pytest.raises(InputError, match="newer piezosense"):
        read_take(FIXTURE.read_bytes().replace(b'version": 1', b'version": 3'), "take")


@pytest.mark.parametrize("line", [b"time_s,ac_v", b"[]", HEADER.replace(b": 10,", b": 0,")])
def test_another_kind_of_file_is_refused(line):
    with pytest.raises(InputError, match="not a take"):
        read_take(line + b"\n", "take")


def test_a_take_behind_a_large_divider_has_its_own_count_and_a_newer_version():
    stored = FIXTURE.with_name("take-v2.take").read_bytes()
    layout = Layout(100.0, ("heel.ac_v", "toe.ac_v"), 5, ((-30000, 30000),) * 2, 0.0125)
    assert stored == header(layout, {}) + b"".join(packed([12800, -80] * 10))
    assert b'"format_version": 2' in stored and b'"format_version": 1' in HEADER
    channels = read_take(stored, "take").recording.channels
    assert channels["heel.ac_v"] == pytest.approx([160] * 10)
    assert channels["toe.ac_v"] == pytest.approx([-1] * 10)
