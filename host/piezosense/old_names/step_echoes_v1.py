"""The inner loops of the step counter of 0.2.0.

`step_cadence_v1` gives the units. With a trace within ±180, eight echoes fit in 16 bits.
"""

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

_SHORTEST_STRIDE_TICKS = const(10)
_LONGEST_STRIDE_TICKS = const(37)
_TAPER_TICKS = const(24)


def measure(
    data: "array[int]", start: int, lag: int, stop: int, recent: "array[int]", echoes: "array[int]"
) -> None:
    """Compare the eight ticks at `start` with their past, at each lag from `lag` up to `stop`.

    `recent` gets these echoes, and `echoes` keeps eight times their running mean.
    """
    tick_0, tick_1 = data[start], data[start + 1]
    tick_2, tick_3 = data[start + 2], data[start + 3]
    tick_4, tick_5 = data[start + 4], data[start + 5]
    tick_6, tick_7 = data[start + 6], data[start + 7]
    while lag < stop:
        at = start - lag
        recent[lag] = echo = (
            tick_0 * data[at]
            + tick_1 * data[at + 1]
            + tick_2 * data[at + 2]
            + tick_3 * data[at + 3]
            + tick_4 * data[at + 4]
            + tick_5 * data[at + 5]
            + tick_6 * data[at + 6]
            + tick_7 * data[at + 7]
        ) >> 7
        echoes[lag] += echo - (echoes[lag] >> 3)
        lag += 1


def find_stride(echoes: "array[int]", last: int) -> int:
    """The lag of the strongest echo. A short one is favoured, and so is one near the `last`."""
    best = -(1 << 28)
    stride = last
    middle = echoes[_SHORTEST_STRIDE_TICKS - 1]
    after = echoes[_SHORTEST_STRIDE_TICKS]
    for tick in range(_SHORTEST_STRIDE_TICKS, _LONGEST_STRIDE_TICKS + 1):
        before = middle
        middle = after
        after = echoes[tick + 1]
        if before <= middle > after:
            slope = after - before
            part = 8 * slope // (2 * middle - before - after)
            lag = 16 * tick + part
            score = (middle + (slope * part >> 6)) * (114 - tick + 7 * (-20 < lag - last < 20))
            if score > best:
                best = score
                stride = lag
    return stride


def power(echoes: "array[int]", turn: int, cosine: bytes) -> int:
    """The power at `turn` 8192ths of a cycle a tick. `cosine` is 16 + 16·cos, in 32 parts."""
    total = echoes[0] * 8 * _TAPER_TICKS
    for tick in range(1, _TAPER_TICKS):
        total += echoes[tick] * (cosine[turn * tick + 128 >> 8 & 31] - 16) * (_TAPER_TICKS - tick)
    return total
