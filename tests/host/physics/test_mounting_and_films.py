"""A beam that is strapped on, and a triboelectric insole."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import piezosense as ps
from piezosense.data.dataset import Entry, MemoryDataset
from piezosense.data.recording import AXES, Recording
from piezosense.physics.harvesters.triboelectric import TriboelectricOptions, triboelectric_voltage
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer

TIME_S = np.arange(1000) / 100


def take(subject, label, up):
    """It shakes along x alone, with gravity along `up`."""
    channels = {axis: np.full(len(TIME_S), 9.81 * (axis[-1] == up)) for axis in AXES}
    channels["acc_x"] += 5 * np.sin(2 * np.pi * 2 * TIME_S)
    return Entry("take", subject, label), Recording.from_channels(channels, 100, label=label)


@pytest.mark.parametrize(
    ("axis", "expected"), [("wearer", [1, 1, 0, 0, 1]), ("mean", [1, 0, 0, 1, 1])]
)
def test_a_strapped_beam_keeps_the_direction_of_its_wearers_walk(axis, expected):
    takes = [("a", "walking", "x"), ("a", "running", "y"), ("b", "walking", "z")]
    takes += [("b", "running", "x"), ("never walks", "running", "x")]
    worn = ps.simulate(MemoryDataset.of(take(*each) for each in takes), axis=axis)
    assert [worn.load(x).channel("ac_v").std() > 0.01 for x in worn.entries] == expected


@pytest.mark.parametrize("rate_hz", [50, 1000])
def test_films_give_a_pulse_at_each_landing_and_the_opposite_at_each_lift(rate_hz):
    time_s = np.arange(20 * rate_hz) / rate_hz
    force_n = 700.0 * (np.abs(time_s % 1 - 0.5) < 0.3)
    films = TriboelectricOptions(contact_v=2, pulse_ms=60, unevenness=0)
    volts = triboelectric_voltage(force_n, rate_hz, films, np.random.default_rng(0))
    for sign, height_v, at_s in ((1, 2, 0.2), (-1, 1, 0.8)):
        peaks = find_peaks(sign * volts, height=0.1)[0]
        assert time_s[peaks] == pytest.approx(np.arange(20) + at_s, abs=0.03)
        assert sign * volts[peaks] == pytest.approx(height_v, rel=0.1)
    assert np.mean(volts > 1) == pytest.approx(0.06, abs=0.021)


def test_their_pulses_are_uneven_and_a_foot_at_rest_gives_none():
    done = SyntheticWearer.from_seed(2).perform([("still", 10), ("running", 40)])
    volts = add_harvester(done.recording, "triboelectric").channel("ac_v") - 1.65
    assert np.abs(volts[:950]).max() < 0.01
    heights_v = find_peaks(-volts, height=0.05)[1]["peak_heights"]
    assert len(heights_v) == pytest.approx(done.steps / 2, abs=1.5)
    assert 0.2 < np.log(heights_v).std() < 0.45
