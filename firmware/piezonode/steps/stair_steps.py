"""Counts steps from the capacitor alone: it climbs one stair a stride (Ma et al., 2022)."""

from piezonode.compat import const
from piezonode.steps.rhythm import StepCounter

# A dip of less than 20 mV is noise, and more on a noisy ADC. Beyond that it is leakage or a drain.
_DIP_COUNTS = const(24)
_DRAIN_COUNTS = const(248)
_MAX_COUNTS = const(32767)


class ChargingCurrent:
    """`gain` times each rise of the capacitor to a new height."""

    def __init__(self, gain: int) -> None:
        self._gain = gain
        self._height = 2 * _MAX_COUNTS
        # Sixteen times the mean fall between two samples. Charging never falls, so that is noise.
        self._falls = self._last = 0

    def sample(self, cap: int) -> int:
        fall, self._last = self._last - cap, cap
        if 0 < fall <= _DRAIN_COUNTS:
            self._falls += fall - (self._falls >> 4)
        rise = cap - self._height
        # From peak to peak, noise is about eight mean falls.
        dip = max(_DIP_COUNTS, self._falls >> 1)
        if rise > 0 or -rise > dip + _DRAIN_COUNTS:
            self._height = cap
        elif -rise > dip:
            # Leakage lowers the height no further than the top of the noise.
            self._height = cap + dip
        return min(max(rise, 0) * self._gain, _MAX_COUNTS)


class StairCounter:
    """Follows the rhythm of the charging current."""

    def __init__(self, gain: int, rhythm: tuple) -> None:
        self._current = ChargingCurrent(gain)
        self.rhythm = StepCounter(*rhythm)
        self.steps = 0

    def sample(self, signal: int, cap: int) -> bool:
        """As `StepCounter.sample`; `signal` is not used."""
        counted = self.rhythm.sample(self._current.sample(cap), cap)
        self.steps = self.rhythm.steps
        return counted
