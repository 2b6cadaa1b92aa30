"""How the step counter of 0.2.0 found the stride and the pace, from the autocorrelation.

Time is in ticks of 60 ms. A lag is in sixteenths of a tick, and an echo of 256 is a perfect one.
"""

from piezonode.compat import TYPE_CHECKING, const
from piezosense.old_names.step_echoes_v1 import power

if TYPE_CHECKING:
    from array import array

LAGS = const(40)
BLOCK_TICKS = const(8)
# A pace is in these parts of a step for each block.
WHOLE_STEP = const(4096)
_PACE_TIMES_LAG = const(BLOCK_TICKS * 16 * WHOLE_STEP)
# The lag of one step at 220 a minute, and of one foot's stride at 216.
_SHORTEST_STEP = const(73)
_SHORTEST_FOOT = const(148)
# A cycle up to this long may be half of a stride, so it must repeat almost as well as two do.
_LONGEST_HALF = const(190)
# How usual a step is, by its length in ticks: 60 to 220 a minute, and mostly 80 to 130.
_USUAL = b"\0\0\0\0\x1a\x21\x2a\x38\x40\x40\x40\x40\x40\x40\x3c\x38\x34\x30\x24\x18\x11\x0d\x0c"
_USUAL_TICKS = const(23)
_NO_SCORE = const(-(1 << 29))
# 16 + 16·cos, round a turn in 32 parts.
_COSINE = b"\x20\x20\x1f\x1d\x1b\x19\x16\x13\x10\x0d\n\x07\x05\x03\x01\0\0\0\x01\x03\x05\x07\n\x0d\x10\x13\x16\x19\x1b\x1d\x1f\x20"  # noqa: E501


def echo_at(echoes: "array[int]", lag: int) -> int:
    """The echo between two ticks, by a parabola through the nearest three."""
    tick = lag + 8 >> 4
    part = lag - (tick << 4)
    before = echoes[tick - 1]
    after = echoes[tick + 1]
    middle = echoes[tick]
    return middle + (part * (16 * (after - before) + part * (after + before - 2 * middle)) >> 9)


def score_harmonics(echoes: "array[int]", stride: int, first: int, scores: "list[int]") -> None:
    """Score two ways to part `stride`: into `first` steps, and into one more.

    A good harmonic is strong, usual, and repeats after two cycles. On a wrist the arm's swing, once
    a stride, is often stronger than the step.
    """
    least = echoes[0] >> 6
    for steps in range(first, first + 2):
        lag = stride // steps
        ticks = lag + 8 >> 4
        if lag < _SHORTEST_STEP or ticks >= _USUAL_TICKS:
            scores[steps - 1] = _NO_SCORE
            continue
        repeat = echo_at(echoes, 2 * stride // steps if steps > 1 else stride)
        scores[steps - 1] = (
            (power(echoes, (steps << 17) // stride, _COSINE) >> 12)
            * _USUAL[ticks]
            * ((repeat if repeat > least else least) + 3 * least >> 4)
        )


def body_pace(scores: "list[int]", stride: int) -> int:
    """The pace of the harmonic that scored best."""
    return (scores.index(max(scores)) + 1) * _PACE_TIMES_LAG // stride


def foot_pace(echoes: "array[int]", stride: int, age: int) -> int:
    """Two steps for each of the shortest cycle, unless it is so short that it is of both feet.

    The movement is `age` blocks old.
    """
    # An insole may feel the other foot faintly, and then it repeats better after two cycles.
    if stride < 8 * (LAGS - 2):
        stride *= 2
    whole = _grown(echoes, stride, age)
    for cycles in range(6, 0, -1):
        cycle = stride // cycles
        sixteenths = 13 if cycle > _LONGEST_HALF else 15
        if cycles == 1 or (
            cycle >= _SHORTEST_STEP and 16 * _grown(echoes, cycle, age) > sixteenths * whole
        ):
            break
    return (1 + (cycle >= _SHORTEST_FOOT)) * cycles * _PACE_TIMES_LAG // stride


def _grown(echoes: "array[int]", lag: int, age: int) -> int:
    """An echo as it will be. Early in a walk, one at a long lag has had less time to build."""
    built = max(16 * BLOCK_TICKS * age - lag, 64)
    return echo_at(echoes, lag) * (built + 1024) // built


def step_lag(pace: int) -> int:
    return _PACE_TIMES_LAG // pace
