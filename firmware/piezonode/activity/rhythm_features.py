"""A window's integer features, computed a short slice at a time.

The window is split into a `low` band and the size of what lies above it, its `impacts`, each at
about 12 Hz. A `smooth` copy of the low band is the third trace, and the plan derives more. The
features are the bands' sizes, the traces' correlations, and the peaks of `smooth`'s
autocorrelation. `piezosense.signal.rhythm_features` makes the plan.
"""

from array import array

from piezonode.activity.level import level
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

try:
    from piezonode.activity.kernels_viper import correlate, distance, low_pass, rescale, split
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.activity.kernels import correlate, distance, low_pass, rescale, split

GROUP = const(4)
# Four times a standard trace's mean size, so that one hard heel strike cannot stand for a window.
LIMIT = const(1024)
ECHO_LAGS = const(24)
KEPT_ECHOES = const(12)
# The lags searched for the deepest dip, the step and the stride.
PEAKS = ((1, 10, -1), (3, 10, 1), (8, 23, 1))
SETTLING = const(128)
# A standard trace lies 2^UNIT_BITS from zero on average.
UNIT_BITS = const(8)
GAIN_BITS = const(10)
# Evidence of 2^POLARITY_BITS leaves no doubt of which way round the harvester is wired.
POLARITY_BITS = const(7)
LAG_BIAS = const(128)
_BANDS = const(3)
_FIRST_PRODUCT = const(9)
_SURE_POLARITY = const(1 << POLARITY_BITS)
_STATE_BIAS = const(0x200000)
_LOWEST = const(-32768)
# The turns of an inner loop in one slice.
_SLICE = const(64)
_LONG_SLICE = const(128)


class Features:
    """`data` is one array: the features, then the caller's cells up to `reserved`, then the traces.

    Put a window among those cells, call `begin`, then `work` until it returns False. The window
    must stay as it is while `reading` is true. The 12 cells after the features are written over.
    """

    def __init__(self, plan: "tuple[int, int, bytes, bytes, int]", reserved: int) -> None:
        self._plan = plan
        self._traces = reserved
        length, step, derived, _, _ = plan
        cells = reserved + (_BANDS + len(derived) // 2) * ((length - 2) // step)
        # From a range, the array is allocated once. No cell is read before it is written.
        self.data = array("h", range(_LOWEST, _LOWEST + cells))
        self._sums = array("i", (0, 0, 0, 0))
        self.reading = False
        self._start = 0
        self._slices = self._compute()

    def begin(self, start: int) -> None:
        self._start = start
        self.reading = True

    def work(self) -> bool:
        return next(self._slices)

    def _compute(self) -> "Iterator[bool]":
        # One endless generator, because starting another would allocate.
        data = self.data
        sums = self._sums
        traces = self._traces
        length, step, derived, groups, _ = self._plan
        size = (length - 2) // step
        while True:
            # The filter starts settled on the bias, if there is one.
            count = min(length, SETTLING)
            sums[0] = _STATE_BIAS + 48 * (
                distance(data, self._start, count, _LOWEST) // count + _LOWEST
            )
            yield True
            at = 0
            while at < size:
                count = min(_SLICE // step, size - at)
                split(data, self._start + 2 + at * step, count, traces + at, size, step, sums)
                at += count
                yield True
            self.reading = False

            for trace in range(_BANDS + len(derived) // 2):
                start = traces + trace * size
                if trace >= _BANDS:
                    # A derived trace is two bytes: its source, and its filter's shift.
                    other = traces + derived[2 * (trace - _BANDS)] * size
                    shift = derived[2 * (trace - _BANDS) + 1]
                    # The filter's state is its last output, and starts at zero.
                    data[start] = data[other] >> shift if shift else abs(data[other])
                    for at in range(1, size, _LONG_SLICE):
                        count = min(_LONG_SLICE, size - at)
                        low_pass(data, other + at, count, start + at, 1, shift, 0 if shift else 1)
                        yield True
                    if not shift:
                        continue
                total = _LOWEST * size + size // 2
                for at in range(0, size, _LONG_SLICE):
                    total += distance(data, start + at, min(_LONG_SLICE, size - at), _LOWEST)
                    if at:
                        yield True
                mean = total // size
                total = 1
                for at in range(0, size, _LONG_SLICE):
                    total += distance(data, start + at, min(_LONG_SLICE, size - at), mean)
                    yield True
                if trace < _BANDS:
                    data[trace] = level(total) - (data[0] if trace else 0)
                gain = (size << UNIT_BITS + GAIN_BITS) // total
                for at in range(start, start + size, _SLICE):
                    count = min(_SLICE, start + size - at)
                    rescale(data, at, count, at, mean, gain, LIMIT)
                    yield True

            # A group is two bytes: signed << 6 | first trace << 3 | second trace, and 128 + lag.
            for group in range(len(groups) // 2):
                pair = groups[2 * group]
                lag = groups[2 * group + 1] - LAG_BIAS
                skip = -lag if lag < 0 else 0
                count = size - skip - max(lag + GROUP - 1, 0)
                start = traces + (pair >> 3 & 7) * size + skip
                other = traces + (pair & 7) * size + skip + lag
                sums[0] = sums[1] = sums[2] = sums[3] = 0
                for at in range(0, count, _SLICE):
                    correlate(data, start + at, min(_SLICE, count - at), other + at, sums)
                    yield True
                for at in range(GROUP):
                    data[_FIRST_PRODUCT + GROUP * group + at] = sums[at] // count >> UNIT_BITS
            self._finish(groups)
            yield False

    def _finish(self, groups: bytes) -> None:
        data = self.data
        # Times the polarity, a signed product is the same either way round.
        sign = data[_FIRST_PRODUCT + 2] + data[_FIRST_PRODUCT + GROUP + 2]
        sign = max(-_SURE_POLARITY, min(sign, _SURE_POLARITY))
        for group in range(len(groups) // 2):
            if groups[2 * group] >> 6:
                for at in range(
                    _FIRST_PRODUCT + GROUP * group, _FIRST_PRODUCT + GROUP * (group + 1)
                ):
                    data[at] = data[at] * sign >> POLARITY_BITS
        echoes = _FIRST_PRODUCT + 2 * len(groups) - ECHO_LAGS
        for index in range(len(PEAKS)):
            first, stop, sign = PEAKS[index]
            at = echoes + first
            for other in range(at + 1, echoes + stop):
                if sign * data[other] > sign * data[at]:
                    at = other
            before = sign * data[at - 1]
            best = sign * data[at]
            after = sign * data[at + 1]
            # The lag is in sixteenths, by a parabola through its neighbours.
            offset = 8 * (after - before) // max(2 * best - before - after, 1)
            data[_BANDS + 2 * index] = 16 * (at - echoes) + max(-8, min(offset, 8))
            data[_BANDS + 2 * index + 1] = best
