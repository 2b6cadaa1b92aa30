import numpy as np
import pytest

from piezosense.fitness.steps import count_steps
from piezosense.fitness.wear import barely_worn, not_worn
from tests.host.fitness.walks import rest, voltage


def minutes_not_worn(idle, kept=slice(None)):
    start_s = 60.0 * np.arange(len(idle))
    return not_worn(start_s[kept], start_s[kept] + 60, np.array(idle)[kept]).sum()


@pytest.mark.parametrize(("minutes", "expected"), [(0, 0), (89, 0), (90, 90), (480, 480)])
def test_ninety_idle_minutes_are_not_worn_from_their_start(minutes, expected):
    assert minutes_not_worn([False] * 5 + [True] * minutes + [False, True]) == expected


def test_a_sleeper_who_turns_once_in_eighty_minutes_is_a_wearer():
    assert minutes_not_worn(([True] * 79 + [False]) * 6) == 0


def test_a_short_silence_does_not_end_a_stretch_and_a_long_one_does():
    assert minutes_not_worn([True] * 120, np.r_[:60, 63:120]) == 117
    assert minutes_not_worn([True] * 120, np.r_[:60, 70:120]) == 0


def test_windows_that_overlap_count_their_time_once():
    start_s = np.arange(0, 3600, 2.5)
    assert not not_worn(start_s, start_s + 5, np.ones(len(start_s))).any()
    assert not_worn([], [], []).size == 0


def test_a_day_is_barely_worn_only_if_the_node_was_taken_off():
    hours = np.array([(2, 22), (2, 0), (15, 9)])
    assert barely_worn(*(3600 * hours.T)).tolist() == [True, False, False]


@pytest.mark.parametrize(("rate_hz", "noise_v"), [(50, 0.0016), (20, 0.01), (50, 0.0002)])
def test_a_twitch_is_a_stir_and_noise_or_hum_is_not(rate_hz, noise_v):
    time_s = np.arange(1200 * rate_hz) / rate_hz
    volts = rest(1200, noise_v=noise_v, rate_hz=rate_hz) + 0.05 * np.sin(2 * np.pi * 59.97 * time_s)
    twitch = (np.abs(time_s - 701) < 0.5) * np.sin(2 * np.pi * 3 * time_s) * max(8 * noise_v, 0.01)
    assert len(count_steps(voltage(volts, rate_hz=rate_hz)).stir_s) == 0
    stir_s = count_steps(voltage(volts + twitch, rate_hz=rate_hz)).stir_s
    assert len(stir_s) > 0
    assert stir_s == pytest.approx(702, abs=3)
