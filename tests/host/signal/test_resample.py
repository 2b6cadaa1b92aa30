from dataclasses import replace
from itertools import count, islice, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from piezosense.data.recording import Recording, Span, join
from piezosense.errors import InputError
from piezosense.signal.resample import resample, resample_stream

RATES_HZ = [(100, 50), (128, 50), (25, 50), (100.007, 50), (8000, 1000), (100, 0.2)]


def noise(samples):
    return np.random.default_rng(0).normal(0, 0.3, samples)


def at_rate(values, from_hz, to_hz, name="ac_v"):
    return resample(Recording.from_channels({name: values}, from_hz), to_hz).channels[name]


@pytest.mark.parametrize(("up", "down"), [(1, 2), (25, 64), (2, 1)])
def test_away_from_the_ends_it_matches_scipy(up, down):
    expected = resample_poly(noise(3000), up, down)
    np.testing.assert_allclose(at_rate(noise(3000), down, up)[30:-30], expected[30:-30], atol=2e-3)


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES_HZ)
def test_a_slow_wave_on_a_bias_comes_through_right_to_the_ends(from_hz, to_hz):
    def wave(time_s):
        return 1.65 + np.sin(2 * np.pi * min(from_hz, to_hz) / 50 * time_s + 1)

    result = at_rate(wave(np.arange(40_000) / from_hz), from_hz, to_hz)
    assert len(result) == np.ceil(40_000 * to_hz / from_hz)
    np.testing.assert_allclose(result, wave(np.arange(len(result)) / to_hz), atol=0.005)


def test_a_tone_above_the_new_nyquist_rate_is_removed():
    tone = np.sin(2 * np.pi * 40 * np.arange(2000) / 100)
    assert np.abs(at_rate(tone, 100, 50)[20:-20]).max() < 0.005


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES_HZ)
def test_a_bias_changes_nothing_else(from_hz, to_hz):
    assert set(at_rate(np.full(999, 1.65), from_hz, to_hz)) == {1.65}
    biased, plain = (at_rate(noise(999) + bias, from_hz, to_hz) for bias in (1.65, 0))
    np.testing.assert_allclose(biased - 1.65, plain, rtol=0, atol=1e-14)


@given(
    st.sampled_from(RATES_HZ), st.sets(st.integers(1, 89_999), max_size=6), st.integers(1, 89_999)
)
def test_how_the_input_is_cut_changes_no_bit(rates_hz, cuts, gap_at):
    from_hz, to_hz = rates_hz
    time_s = np.arange(90_000) / from_hz + 20 * (np.arange(90_000) >= gap_at)
    whole = Recording(time_s, {"ac_v": noise(90_000), "cap_v": noise(90_000)}, from_hz)
    pieces = [whole.rows(*edges) for edges in pairwise([0, *sorted(cuts), 90_000])]
    expected, result = resample(whole, to_hz), join(resample_stream(pieces, to_hz))
    assert np.array_equal(result.time_s, expected.time_s)
    for name, values in expected.channels.items():
        assert np.array_equal(result.channels[name], values)


def test_an_endless_stream_gives_output_as_it_goes():
    chunks = (
        Recording((first + np.arange(50_000)) / 100, {"ac_v": noise(50_000)}, 100)
        for first in count(0, 50_000)
    )
    assert 70_000 < len(join(islice(resample_stream(chunks, 50), 3))) <= 75_000


@pytest.mark.parametrize("to_hz", [7, 40, 128])
def test_a_discharge_neither_rings_nor_is_split(to_hz):
    cap_v = 3.08 + 0.92 * (np.arange(3000) % 307) / 307
    steps = np.diff(result := at_rate(cap_v, 100, to_hz, "rear.cap_v"))
    assert cap_v.min() <= result.min() and result.max() <= cap_v.max()
    assert np.count_nonzero(steps < 0) == 9
    assert steps[steps < 0].max() < -0.85


def test_an_end_of_the_bridge_stays_above_ground():
    assert at_rate(np.maximum(noise(999), 0), 100, 40, "a_v").min() >= 0


def test_a_gap_shorter_than_the_new_period_is_still_a_gap():
    time_s = np.arange(6000) / 100 + (np.arange(6000) >= 2800)
    result = resample(Recording(time_s, {"cap_v": time_s}, 100), 0.2)
    assert [segment.time_s.tolist() for segment in result.segments()] == [
        [0, 5, 10, 15, 20, 25],
        [34, 39, 44, 49, 54, 59],
    ]
    np.testing.assert_allclose(result.channels["cap_v"], result.time_s)


def test_labels_and_origin_carry_over():
    spans = (Span(0, 4, "still"), Span(4, 9.99, "walking"))
    recording = replace(
        Recording.from_channels({"ac_v": noise(999)}, 100, origin="modelled"), labels=spans
    )
    result = resample(recording, 30)
    assert (result.labels, result.origin, result.rate_hz) == (spans, "modelled", 30)


def test_one_sample_is_enough():
    assert at_rate(np.array([2.0]), 25, 50).tolist() == [2, 2]


@pytest.mark.parametrize(("samples", "from_hz"), [(9, 0.001), (600_000, 0.1), (9, 1e9)])
def test_a_change_past_the_limits_is_refused(samples, from_hz):
    with pytest.raises(InputError, match="over the limit"):
        at_rate(np.zeros(samples), from_hz, 50)
