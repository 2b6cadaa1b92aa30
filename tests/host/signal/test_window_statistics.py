"""Each statistic against its definition, worked out for one window at a time by other means."""

import cmath
import math
import statistics
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal, stats

from piezosense.errors import InputError
from piezosense.signal.feature_sets import FEATURE_SETS, without_bias
from piezosense.signal.window_statistics import STATISTICS, axes_statistics, window_statistics

# Our name for each statistic that TSFEL has too, and its function there.
IN_TSFEL = {
    "mean": "calc_mean",
    "variance": "calc_var",
    "std": "calc_std",
    "min": "calc_min",
    "max": "calc_max",
    "range": "pk_pk_distance",
    "skewness": "skewness",
    "kurtosis": "kurtosis",
    "median": "calc_median",
    "iqr": "interq_range",
    "rms": "rms",
    "mean_abs_deviation": "mean_abs_deviation",
}

RATE_HZ = 20.0


def magnitudes(x):
    turns = range(1, len(x) // 2 + 1)
    return [
        abs(sum(value * cmath.exp(-2j * math.pi * k * n / len(x)) for n, value in enumerate(x)))
        for k in turns
    ]


def quartiles(x):
    return statistics.quantiles(x, n=4, method="inclusive")


def heights(x):
    return [x[index] for index in signal.find_peaks(x)[0]] or [0]


def gaps(x):
    return changes(signal.find_peaks(x)[0] / RATE_HZ)


def changes(values):
    return [abs(b - a) for a, b in pairwise(values)] or [0]


def deviations(x):
    return [value - statistics.fmean(x) for value in x]


DEFINITIONS = {
    "mean": statistics.fmean,
    "variance": statistics.pvariance,
    "std": statistics.pstdev,
    "min": min,
    "max": max,
    "range": lambda x: max(x) - min(x),
    "abs_mean": lambda x: statistics.fmean(map(abs, x)),
    "variation_percent": lambda x: 100 * stats.variation(x),
    "skewness": stats.skew,
    "kurtosis": stats.kurtosis,
    "lower_quartile": lambda x: quartiles(x)[0],
    "median": statistics.median,
    "upper_quartile": lambda x: quartiles(x)[2],
    "iqr": stats.iqr,
    "mean_crossings_hz": lambda x: (
        sum(a * b < 0 for a, b in pairwise(deviations(x))) / (len(x) / RATE_HZ)
    ),
    "abs_area": lambda x: sum(map(abs, x)),
    "dominant_frequency_ratio": lambda x: max(magnitudes(x)) / sum(magnitudes(x)),
    "spectral_energy": lambda x: sum(each**2 for each in magnitudes(x)),
    "spectral_entropy": lambda x: stats.entropy(magnitudes(x), base=2),
    "rms": lambda x: math.hypot(*x) / math.sqrt(len(x)),
    "peak_height_range": lambda x: max(heights(x)) - min(heights(x)),
    "peak_gap_range_s": lambda x: max(gaps(x)) - min(gaps(x)),
    "mean_peak_height_change": lambda x: statistics.fmean(changes(heights(x))),
    "mean_peak_gap_change_s": lambda x: statistics.fmean(changes(gaps(x))),
    "max_peak_height_change": lambda x: max(changes(heights(x))),
    "max_peak_gap_change_s": lambda x: max(changes(gaps(x))),
    "mean_abs_deviation": lambda x: statistics.fmean(map(abs, deviations(x))),
    "autocorrelation": lambda x: (
        sum(a * b for a, b in pairwise(deviations(x))) / sum(a * a for a in deviations(x))
    ),
    "dominant_frequency_hz": lambda x: (np.argmax(magnitudes(x)) + 1) * RATE_HZ / len(x),
    "spectrum_mean": lambda x: statistics.fmean(each**2 for each in magnitudes(x)),
    "normalised_spectral_entropy": lambda x: stats.entropy(magnitudes(x), base=len(x) // 2),
}
OF_PEAKS = [name for name in DEFINITIONS if "peak" in name]


def lopsided(*shape):
    return np.random.default_rng(shape).gamma(2, size=shape) - 1.3


def by_definition(windows, names):
    return np.array([[DEFINITIONS[name](x) for name in names] for x in windows.tolist()])


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("length", [4, 37, 50])
def test_each_statistic_follows_its_definition(name, length):
    windows = lopsided(5, length)
    found = window_statistics(windows, RATE_HZ, [name])
    np.testing.assert_allclose(found, by_definition(windows, [name]), rtol=1e-9, atol=1e-12)


@given(arrays(float, st.tuples(st.integers(1, 6), st.integers(4, 30)), elements=st.integers(0, 3)))
def test_peaks_with_flat_tops_are_those_that_scipy_finds(windows):
    found = window_statistics(windows, RATE_HZ, OF_PEAKS)
    np.testing.assert_allclose(found, by_definition(windows, OF_PEAKS), atol=1e-12)


@given(arrays(np.int16, st.tuples(st.integers(1, 4), st.integers(4, 40))))
def test_every_statistic_is_finite_for_any_counts(counts):
    assert np.isfinite(window_statistics(counts * 0.0008, RATE_HZ, list(STATISTICS))).all()


def test_a_flat_line_has_a_level_and_nothing_else():
    found = window_statistics(np.full((1, 50), 0.1), RATE_HZ, list(STATISTICS))[0]
    levels = "mean min max abs_mean lower_quartile median upper_quartile abs_area rms"
    assert [name for name, value in zip(STATISTICS, found, strict=True) if value] == levels.split()


def test_a_sine_has_its_textbook_values():
    sine = 2 * np.sin(2 * np.pi * 2 * np.arange(100) / RATE_HZ + 0.1)
    expected = {"rms": 2**0.5, "kurtosis": -1.5, "dominant_frequency_hz": 2, "spectral_entropy": 0}
    found = window_statistics([sine], RATE_HZ, list(expected))[0]
    assert found == pytest.approx(list(expected.values()), abs=1e-9)


def test_a_window_is_the_same_alone_or_among_many():
    windows = lopsided(700, 100)
    together = window_statistics(windows, RATE_HZ, list(STATISTICS))
    alone = window_statistics(windows[-1:], RATE_HZ, list(STATISTICS))
    np.testing.assert_allclose(together[-1:], alone, rtol=1e-12)


def test_values_equal_tsfels():
    tsfel = pytest.importorskip("tsfel")
    windows = lopsided(10, 250)
    theirs = [[getattr(tsfel, name)(x) for name in IN_TSFEL.values()] for x in windows]
    np.testing.assert_allclose(window_statistics(windows, 50, list(IN_TSFEL)), theirs, rtol=1e-9)


def test_statistics_across_axes_follow_their_definitions():
    windows = lopsided(4, 3, 30)
    for (x, y, z), found in zip(windows.tolist(), axes_statistics(windows), strict=True):
        area = sum(map(abs, x + y + z))
        magnitude = statistics.fmean(map(math.hypot, x, y, z))
        correlations = [statistics.correlation(*pair) for pair in ((x, y), (x, z), (y, z))]
        assert found == pytest.approx([area, magnitude, *correlations])


@pytest.mark.parametrize(
    ("features", "count"),
    [("original", 19), ("vibration", 7), ("thesis", 26), ("power", 12), ("accelerometer", 83)],
)
def test_the_sets_have_the_thesiss_sizes(features, count):
    chosen = FEATURE_SETS[features]
    assert len(set(chosen.names(RATE_HZ, 40))) == count
    assert chosen.compute(lopsided(2, chosen.sensors.channels, 40), RATE_HZ).shape == (2, count)


def test_each_column_of_both_is_the_statistic_that_its_name_says():
    windows = lopsided(1, 4, 40)
    names = FEATURE_SETS["both"].names(RATE_HZ, 40)
    found = dict(zip(names, FEATURE_SETS["both"].compute(windows, RATE_HZ)[0], strict=True))
    volts, x, y, z = windows[0]
    assert found["max"] == pytest.approx(max(volts) - stats.trim_mean(volts, 0.25))
    assert found["acc_y_median"] == pytest.approx(statistics.median(y))
    assert found["acc_correlation_xz"] == pytest.approx(statistics.correlation(x, z))


def test_power_is_in_microwatts_across_750_kilohms():
    volts = 1.65 + np.array([[0, 0, 0, -3.0, 0, 0, 1.5, 0]])
    assert FEATURE_SETS["max-power"].compute(volts, RATE_HZ)[0] == pytest.approx([12.0])


def test_the_boards_bias_changes_nothing():
    volts = lopsided(3, 50)
    np.testing.assert_allclose(without_bias(volts + 1.65), without_bias(volts), atol=1e-12)


def test_windows_that_are_too_short_or_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="4 samples or more, not 3"):
        window_statistics(lopsided(2, 3), RATE_HZ, ["mean"])
    with pytest.raises(InputError, match=r"\(window, 3, sample\)"):
        FEATURE_SETS["accelerometer"].compute(lopsided(2, 40), RATE_HZ)
