"""The local maxima of many windows at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """A list of numbers for each of `count` windows, end to end. An empty list sums up as zero."""

    values: Floats
    window: NDArray[np.intp]
    count: int

    @cached_property
    def changes(self) -> "Series":
        """The size of the step from each number to the next."""
        within = self.window[1:] == self.window[:-1]
        return Series(np.abs(np.diff(self.values))[within], self.window[1:][within], self.count)

    def mean(self) -> Floats:
        return self._reduce(np.add) / np.maximum(self._lengths, 1)

    def max(self) -> Floats:
        return self._reduce(np.maximum)

    def spread(self) -> Floats:
        return self.max() - self._reduce(np.minimum)

    @cached_property
    def _lengths(self) -> NDArray[np.intp]:
        return np.bincount(self.window, minlength=self.count)

    def _reduce(self, operation: np.ufunc) -> Floats:
        result, filled = np.zeros(self.count), self._lengths > 0
        starts = np.cumsum(self._lengths) - self._lengths
        result[filled] = operation.reduceat(self.values, starts[filled])
        return result


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each peak's height, and the time from each to the next."""

    heights: Series
    gaps_s: Series

    @classmethod
    def of_windows(cls, windows: Floats, rate_hz: float) -> "Peaks":
        """A peak is a rise and then a fall. A flat top, as an ADC gives, is one at its middle."""
        slopes = np.diff(windows, axis=1)
        window, place = np.nonzero(slopes)
        rising = slopes[window, place] > 0
        tops = np.flatnonzero(rising[:-1] & ~rising[1:] & (window[:-1] == window[1:]))
        window, place = window[tops], (place[tops] + 1 + place[tops + 1]) // 2
        times_s = Series(place / rate_hz, window, len(windows))
        return cls(Series(windows[window, place], window, len(windows)), times_s.changes)
