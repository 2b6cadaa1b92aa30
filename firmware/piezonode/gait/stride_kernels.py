"""The inner loops of the gait mode. `stride_kernels_viper` has the same functions as machine code.

`ring` holds 1024 samples, and places in it count on past its end.
"""

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

# How many times as much a slice of work may hold as it does in bytecode.
SPEED = const(1)
_MASK = const(1023)
_SMOOTHING = const(6)
_COMPARED = const(345)
_COMPARE_STEP = const(3)
_MAX_WEIGHT = const(4095)


def smooth_stretch(
    ring: "array[int]", first: int, start: int, stop: int, smooth: "array[int]"
) -> None:
    """Write an eighth of each sum of six samples, for a window that begins at `first`."""
    total = 0
    for index in range(first + start, first + start + _SMOOTHING - 1):
        total += ring[index & _MASK]
    for index in range(start, stop):
        total += ring[(first + index + _SMOOTHING - 1) & _MASK]
        smooth[index] = total >> 3
        total -= ring[(first + index) & _MASK]


def mismatch_at(smooth: "array[int]", lag: int) -> int:
    total = 0
    for index in range(0, _COMPARED, _COMPARE_STEP):
        gap = smooth[index] - smooth[index + lag]
        total += gap if gap > 0 else -gap
    return total >> 3


def sweep(
    ring: "array[int]",
    start: int,
    stop: int,
    spacing: int,
    second: int,
    level: int,
    sums: "array[int]",
) -> None:
    """Go through a stretch's first or `second` differences, and bring three `sums` up to date.

    With a `level` of -1 they are the total size and the peak each way. Otherwise the last two add
    up what lies beyond that level each way.
    """
    total, high, low = sums[0], sums[1], sums[2]
    for index in range(start, stop):
        middle = ring[(index - spacing) & _MASK]
        response = ring[index & _MASK] - middle
        if second:
            response += ring[(index - 2 * spacing) & _MASK] - middle
        if level < 0:
            total += response if response > 0 else -response
            if response > high:
                high = response
            elif -response > low:
                low = -response
        elif response > level:
            high += response - level
        elif -response > level:
            low -= response + level
    sums[0], sums[1], sums[2] = total, high, low


def weigh_row(weights: bytes, row: int, mean: "array[int]") -> int:
    """A row of a lower triangle times `mean`. Each weight is two bytes, and 4095 too high."""
    at, total = row * (row + 1), 0
    for index in range(row + 1):
        total += ((weights[at] | weights[at + 1] << 8) - _MAX_WEIGHT) * mean[index]
        at += 2
    return total
