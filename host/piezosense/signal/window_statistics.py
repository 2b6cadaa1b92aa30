"""The statistics of Khalifa (2015), tables 3.2, 4.3 and 4.4, for many windows at once.

A statistic that a window leaves undefined, such as the skewness of a flat line, is zero.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.signal.peaks import Peaks

MIN_SAMPLES = 4
# A block and what is computed from it stay in the processor's cache.
_BLOCK_SAMPLES = 32_000


class _Block:
    """(window, sample) values, and the work that several statistics share."""

    def __init__(self, values: Floats, rate_hz: float) -> None:
        self.values = np.ascontiguousarray(values, dtype=float)
        self.rate_hz = rate_hz
        self.length = values.shape[1]

    @cached_property
    def mean(self) -> Floats:
        # Taken from the first sample, so that a flat line has no deviation, even by rounding.
        return self.values[:, 0] + (self.values - self.values[:, :1]).mean(axis=1)

    @cached_property
    def deviations(self) -> Floats:
        return self.values - self.mean[:, None]

    @cached_property
    def squares(self) -> Floats:
        return np.square(self.deviations)

    @cached_property
    def variance(self) -> Floats:
        return self.squares.mean(axis=1)

    @cached_property
    def abs_area(self) -> Floats:
        return np.abs(self.values).sum(axis=1)

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self.values, axis=1)

    @cached_property
    def magnitudes(self) -> Floats:
        """Of the Fourier coefficients from the first above 0 Hz up to half the rate."""
        return np.abs(np.fft.rfft(self.deviations, axis=1)[:, 1:])

    @cached_property
    def spectral_energy(self) -> Floats:
        return np.vecdot(self.magnitudes, self.magnitudes)

    @cached_property
    def peaks(self) -> Peaks:
        return Peaks.of_windows(self.values, self.rate_hz)

    def quantile(self, share: float) -> Floats:
        below, part = divmod(share * (self.length - 1), 1)
        low, high = self.ordered[:, int(below)], self.ordered[:, int(below) + 1]
        return low + part * (high - low)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where `bottom` is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


def _skewness(block: _Block) -> Floats:
    return ratio(np.vecdot(block.squares, block.deviations) / block.length, block.variance**1.5)


def _excess_kurtosis(block: _Block) -> Floats:
    normal = block.variance**2
    return ratio(np.vecdot(block.squares, block.squares) / block.length - 3 * normal, normal)


def _mean_crossings_hz(block: _Block) -> Floats:
    above = block.deviations > 0
    return np.count_nonzero(above[:, 1:] != above[:, :-1], axis=1) * block.rate_hz / block.length


def _autocorrelation(block: _Block) -> Floats:
    neighbours = np.vecdot(block.deviations[:, 1:], block.deviations[:, :-1])
    return ratio(neighbours / block.length, block.variance)


def _dominant_frequency_hz(block: _Block) -> Floats:
    cycles = (block.magnitudes.argmax(axis=1) + 1) * (block.variance > 0)
    return cycles * block.rate_hz / block.length


def _spectral_entropy_bits(block: _Block) -> Floats:
    shares = ratio(block.magnitudes, block.magnitudes.sum(axis=1, keepdims=True))
    return -np.vecdot(shares, np.log2(np.where(shares > 0, shares, 1)))


STATISTICS: dict[str, Callable[[_Block], Floats]] = {
    "mean": lambda b: b.mean,
    "variance": lambda b: b.variance,
    "std": lambda b: np.sqrt(b.variance),
    "min": lambda b: b.ordered[:, 0],
    "max": lambda b: b.ordered[:, -1],
    "range": lambda b: b.ordered[:, -1] - b.ordered[:, 0],
    "abs_mean": lambda b: b.abs_area / b.length,
    "variation_percent": lambda b: 100 * ratio(np.sqrt(b.variance), b.mean),
    "skewness": _skewness,
    "kurtosis": _excess_kurtosis,
    "lower_quartile": lambda b: b.quantile(0.25),
    "median": lambda b: b.quantile(0.5),
    "upper_quartile": lambda b: b.quantile(0.75),
    "iqr": lambda b: b.quantile(0.75) - b.quantile(0.25),
    "mean_crossings_hz": _mean_crossings_hz,
    "abs_area": lambda b: b.abs_area,
    "dominant_frequency_ratio": lambda b: ratio(b.magnitudes.max(axis=1), b.magnitudes.sum(axis=1)),
    "spectral_energy": lambda b: b.spectral_energy,
    "spectral_entropy": _spectral_entropy_bits,
    "rms": lambda b: np.sqrt(b.variance + b.mean**2),
    "peak_height_range": lambda b: b.peaks.heights.spread(),
    "peak_gap_range_s": lambda b: b.peaks.gaps_s.spread(),
    "mean_peak_height_change": lambda b: b.peaks.heights.changes.mean(),
    "mean_peak_gap_change_s": lambda b: b.peaks.gaps_s.changes.mean(),
    "max_peak_height_change": lambda b: b.peaks.heights.changes.max(),
    "max_peak_gap_change_s": lambda b: b.peaks.gaps_s.changes.max(),
    "mean_abs_deviation": lambda b: np.abs(b.deviations).mean(axis=1),
    "autocorrelation": _autocorrelation,
    "dominant_frequency_hz": _dominant_frequency_hz,
    "spectrum_mean": lambda b: b.spectral_energy / (b.length // 2),
    "normalised_spectral_entropy": lambda b: _spectral_entropy_bits(b) / np.log2(b.length // 2),
}
AXES_STATISTICS = (
    "total_abs_area",
    "mean_magnitude",
    "correlation_xy",
    "correlation_xz",
    "correlation_yz",
)


def window_statistics(windows: ArrayLike, rate_hz: float, names: Sequence[str]) -> Floats:
    """(window, statistic) from (window, sample). `names` are keys of `STATISTICS`."""
    values = np.asarray(windows)
    require_samples(values.shape[1])
    table = np.empty((len(values), len(names)))
    step = max(1, _BLOCK_SAMPLES // values.shape[1])
    for first in range(0, len(values), step):
        block = _Block(values[first : first + step], rate_hz)
        for column, name in enumerate(names):
            table[first : first + step, column] = STATISTICS[name](block)
    return table


def axes_statistics(windows: ArrayLike) -> Floats:
    """The `AXES_STATISTICS` of (window, axis, sample) acceleration."""
    values = np.asarray(windows, dtype=float)
    axes = [_Block(values[:, axis], 1) for axis in range(3)]
    correlations = [
        ratio(np.vecdot(a.deviations, b.deviations) / a.length, np.sqrt(a.variance * b.variance))
        for a, b in ((axes[0], axes[1]), (axes[0], axes[2]), (axes[1], axes[2]))
    ]
    areas = sum(axis.abs_area for axis in axes)
    return np.column_stack([areas, np.linalg.norm(values, axis=1).mean(axis=1), *correlations])


def require_samples(length: int) -> None:
    if length < MIN_SAMPLES:
        raise InputError(
            f"A window needs {MIN_SAMPLES} samples or more, not {length}. "
            "Raise --window or --sample-rate."
        )
