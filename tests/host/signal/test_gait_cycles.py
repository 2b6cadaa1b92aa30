import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.signal.cycle_features import kernel_features, statistical_features
from piezosense.signal.gait_cycles import (
    denoise,
    dtw_distance,
    feels_both_feet,
    find_walks,
    gait_cycles,
)


def strikes(stride_s, seconds=30.0, other_foot=0.0, speed_up=0.0, seed=0):
    """A pulse at each heel strike, in counts about a DC offset, as (sample, 1)."""
    time_s = np.arange(round(seconds * 100)) / 100
    phase = (time_s + speed_up * time_s**2 / seconds / 2) / stride_s
    pulses = (np.exp(6 * np.cos(2 * np.pi * (phase - shift)) - 6) for shift in (0, 0.5))
    signal = 400 * (next(pulses) + other_foot * next(pulses))
    return (2048 + signal + np.random.default_rng(seed).normal(0, 8, len(signal)))[:, None]


@given(st.floats(0.82, 1.55), st.sampled_from([0.0, 0.7]))
def test_any_cadence_is_found_with_no_setting(stride_s, other_foot):
    (walk,) = find_walks(strikes(stride_s, other_foot=other_foot))
    assert feels_both_feet([walk]) == bool(other_foot)
    cycles = gait_cycles(walk, both_feet=bool(other_foot))
    assert np.median(cycles.duration_s) == pytest.approx(stride_s, rel=0.01)
    assert len(cycles) >= (30 / stride_s - 3) * (2 if other_foot else 1)
    assert cycles.shapes.shape[1:] == (1, 130)


def test_cycles_start_at_the_strikes_while_the_walker_speeds_up():
    (walk,) = find_walks(strikes(1.3, 60, speed_up=0.4), start_s=100)
    start_s = gait_cycles(walk, both_feet=False).start_s[1:-1] - 100
    phase = (start_s + 0.4 * start_s**2 / 120) / 1.3
    assert len(phase) > 48
    assert np.abs(phase - np.rint(phase)).max() < 0.02


def test_five_brisk_steps_give_their_strides():
    (walk,) = find_walks(strikes(0.9, seconds=2.25, other_foot=0.7))
    assert gait_cycles(walk, both_feet=True).duration_s == pytest.approx([0.9] * 3, rel=0.03)


def test_a_stumble_is_dropped_and_its_neighbours_are_kept():
    signal = strikes(1.0)
    signal[1030:1070, 0] += 400 * np.sin(np.arange(40) * np.pi / 10)
    (walk,) = find_walks(signal)
    every, kept = (gait_cycles(walk, both_feet=False, drop_odd=drop) for drop in (False, True))
    assert set(np.rint(every.start_s)) - set(np.rint(kept.start_s)) == {10}


def test_no_cycle_comes_from_a_pause():
    signal = strikes(1.0, 60)
    signal[2000:4000, 0] = 2048 + np.random.default_rng(1).normal(0, 8, 2000)
    cycles = [gait_cycles(walk, both_feet=False) for walk in find_walks(signal)]
    start_s = np.concatenate([each.start_s for each in cycles])
    assert len(start_s) > 32
    assert not ((start_s > 20.5) & (start_s < 38.5)).any()


@pytest.mark.parametrize("kind", ["flat", "noise", "drift", "machine", "mains", "short"])
def test_what_is_not_walking_gives_no_walk(kind):
    rng, time_s = np.random.default_rng(0), np.arange(6000) / 100
    signal = {
        "flat": np.full(6000, 2048.0),
        "noise": rng.normal(0, 200, 6000),
        "drift": np.cumsum(rng.normal(0, 10, 6000)),
        "machine": 300 * np.sin(2 * np.pi * 7.3 * time_s),
        "mains": 300 * np.sin(2 * np.pi * 40 * time_s),
        "short": strikes(1.0)[:3, 0],
    }[kind]
    assert find_walks(signal[:, None]) == []


def test_denoising_keeps_2_hz_in_place_and_removes_25_hz_and_the_offset():
    slow, fast = (np.sin(2 * np.pi * hz * np.arange(2000) / 100)[:, None] for hz in (2, 25))
    assert denoise(7 + slow + fast)[500:-500] == pytest.approx(slow[500:-500], abs=0.03)


def test_dtw_forgives_a_small_shift_and_not_a_change_of_height():
    pulse = np.zeros(130)
    pulse[60] = 3
    assert dtw_distance(pulse, np.roll(pulse, 4)) == 0
    assert dtw_distance(pulse, 2 * pulse) == 3


def test_no_feature_sees_the_dc_offset():
    low, high = (
        gait_cycles(find_walks(strikes(1.1) + offset)[0], both_feet=False) for offset in (0, 900)
    )
    assert kernel_features(low) == pytest.approx(kernel_features(high), abs=1e-6)
    assert statistical_features(low) == pytest.approx(statistical_features(high), abs=1e-6)
    assert statistical_features(low).shape[1] == 22


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (5, 30), (40, 40), (33, 21)])
def test_the_warping_distance_is_the_textbook_recurrence(rows, columns):
    first, second = (np.random.default_rng(size).normal(size=size) for size in (rows, columns + 1))
    second = second[1:]
    cost = {(-1, -1): 0.0}
    for row in range(rows):
        for column in range(columns):
            if -8 - max(rows - columns, 0) < column - row < 8 + max(columns - rows, 0):
                before = (row - 1, column), (row, column - 1), (row - 1, column - 1)
                least = min(cost.get(cell, np.inf) for cell in before)
                cost[row, column] = least + (first[row] - second[column]) ** 2
    assert dtw_distance(first, second) == pytest.approx(cost[rows - 1, columns - 1] ** 0.5)
