"""How far a walk lies from the enrolled wearer's, in integers and in short slices."""

from array import array

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Sequence

try:
    from piezonode.gait.stride_kernels_viper import SPEED, weigh_row
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.gait.stride_kernels import SPEED, weigh_row

# The square root of `distance` is this for a usual walk of the wearer's.
USUAL = const(256)
# With 61 features these keep each sum under 2^30.
MAX_DEVIATION = const(2047)
MAX_WEIGHT = const(4095)
MAX_TERM = const(4095)
# A turn can spoil this many windows in a row, and the walker is still the same.
MAX_LAPSES = const(2)


class WearerMatch:
    """`weights` holds the rows of a lower triangle, each weight plus `MAX_WEIGHT` in two bytes."""

    def __init__(self, centre: "Sequence[int]", weights: bytes, shift: int, votes: int) -> None:
        self.distance = 0
        self._centre, self._weights, self._shift, self._votes = centre, weights, shift, votes
        self._mean = array("h", bytearray(2 * len(centre)))
        self._seen = self._lapses = 0
        self._row = len(centre)

    def add(self, features: "Sequence[int]") -> None:
        """Take a window of walking into the running mean. Then `work` until it returns False."""
        self._seen = seen = min(self._seen + 1, self._votes)
        mean, centre = self._mean, self._centre
        for index in range(len(mean)):
            deviation = max(-MAX_DEVIATION, min(features[index] - centre[index], MAX_DEVIATION))
            mean[index] += (deviation - mean[index] + (seen >> 1)) // seen
        self._lapses = self._row = self.distance = 0

    def lapse(self) -> None:
        """Note a window with no walking. After a few, whoever walks next starts afresh."""
        if self._lapses < MAX_LAPSES:
            self._lapses += 1
        else:
            self._seen = 0

    def work(self) -> bool:
        start = self._row
        self._row = min(start + SPEED, len(self._mean))
        for row in range(start, self._row):
            term = min(abs(weigh_row(self._weights, row, self._mean)) >> self._shift, MAX_TERM)
            self.distance += term * term
        return self._row > start
