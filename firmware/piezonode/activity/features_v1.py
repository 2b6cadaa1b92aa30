"""The integer features of version 0.1.0's models, computed a short slice at a time.

The window and five filtered copies of it, the traces, are each centred and brought to a standard
size, which takes out bias and gain. The features are the sizes that they had, their correlations
at fixed lags, and the stride. `piezosense.signal.features_v1` lists them and makes the plan.
"""

from array import array

from piezonode.activity.level import level
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

try:
    from piezonode.activity.kernels_viper import distance, dot, low_pass, rescale
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.activity.kernels import distance, dot, low_pass, rescale

SLICE = const(128)
# A standard trace lies 2^UNIT_BITS from zero on average.
UNIT_BITS = const(8)
GAIN_BITS = const(10)
# Clipping keeps one hard heel strike from standing for the whole window.
SIGNAL_LIMIT = const(1536)
TRACE_LIMIT = const(640)
SURE_POLARITY = const(128)
_LOWEST = const(-32768)


class Features:
    """`data` is one array: the features, then the caller's cells up to `reserved`, then the traces.

    Put a window among those cells, call `begin`, then `work` until it returns False. The
    window must stay as it is while `reading` is true.
    """

    def __init__(self, plan: "tuple[int, int, bytes, bytes, int]", reserved: int) -> None:
        length, step, filters, _, _ = self._plan = plan
        # The cell before each filtered trace holds its filter's first state.
        self._places = [reserved]
        end = reserved + length
        for _index in range(len(filters) // 3):
            self._places.append(end + 1)
            end += 1 + length // step
        # From a range, the array is allocated once. No cell is read before it is written.
        self.data = array("h", range(_LOWEST, _LOWEST + end))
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
        places = self._places
        length, step, filters, products, count = self._plan
        traces = len(places)
        short = length // step
        while True:
            for trace in range(traces):
                place = places[trace]
                start = place if trace else self._start
                size = short if trace else length
                if trace:
                    source = filters[3 * trace - 3]
                    taken = short if source else length
                    every = 1 if source else step
                    data[place - 1] = 0
                    for at in range(0, taken, SLICE):
                        low_pass(
                            data,
                            places[source] + at,
                            min(SLICE, taken - at),
                            place + at // every,
                            every,
                            filters[3 * trace - 2],
                            filters[3 * trace - 1],
                        )
                        yield True

                total = _LOWEST * size
                for at in range(0, size, SLICE):
                    total += distance(data, start + at, min(SLICE, size - at), _LOWEST)
                    yield True
                sign = 1 if trace else _starting_sign(data, start, size, total)
                mean = sign * ((sign * total + size // 2) // size)
                total = 1
                for at in range(0, size, SLICE):
                    total += distance(data, start + at, min(SLICE, size - at), mean)
                    yield True
                data[trace] = level(total)
                gain = sign * ((size << UNIT_BITS + GAIN_BITS) // total)
                limit = TRACE_LIMIT if trace else SIGNAL_LIMIT
                for at in range(0, size, SLICE):
                    rescale(data, start + at, min(SLICE, size - at), place + at, mean, gain, limit)
                    yield True
                self.reading = False

            # Each product is two bytes: signed << 6 | first trace << 3 | second trace, and the lag.
            data[count - 1] = _LOWEST
            for index in range(len(products) // 2):
                pair = products[2 * index]
                lag = products[2 * index + 1]
                start = places[pair >> 3 & 7]
                place = places[pair & 7] + lag
                size = (short if pair else length) - lag
                total = 0
                for at in range(0, size, SLICE):
                    total += dot(data, start + at, min(SLICE, size - at), place + at)
                    yield True
                total = total // size >> UNIT_BITS
                if traces + index < count - 2:
                    data[traces + index] = total
                elif total > data[count - 1]:
                    data[count - 2] = lag
                    data[count - 1] = total

            # Times the polarity, a signed product is the same either way round.
            sign = max(-SURE_POLARITY, min(data[traces] + data[traces + 1], SURE_POLARITY))
            for index in range(count - 2 - traces):
                if products[2 * index] >> 6:
                    data[traces + index] = data[traces + index] * sign // SURE_POLARITY
            yield False


def _starting_sign(data: "array[int]", start: int, size: int, total: int) -> int:
    """Which way a window first leaves its mean. Turned to start upwards, it rounds one way only."""
    for at in range(start, start + min(size, SLICE)):
        if data[at] * size != total:
            return 1 if data[at] * size > total else -1
    return 1
