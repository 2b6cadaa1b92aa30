"""Runs the firmware's calorie features over a recording."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from piezonode.calories.intensity import MAX_WINDOW_SAMPLES, Effort
from piezosense.data.recording import Recording
from piezosense.errors import InputError
from piezosense.signal.counts import Counts
from piezosense.signal.windows import WindowBlock, stream_windows

FEATURES = ("voltage", "integral", "double_integral", "root_voltage", "root_integral")
RATE_LIMITS_HZ = (10, 500)
_BIAS_S, _LEAK_S = 0.64, 0.16


class EffortArguments(NamedTuple):
    """Those of `piezonode.calories.intensity.Effort`."""

    length: int
    bias_shift: int
    leak_shift: int


def effort_arguments(rate_hz: float, window_s: float) -> EffortArguments:
    length, (low_hz, high_hz) = round(window_s * rate_hz), RATE_LIMITS_HZ
    if not low_hz <= rate_hz <= high_hz:
        raise InputError(
            f"Calories need a rate of {low_hz} to {high_hz} Hz, not {rate_hz:g}. "
            "Record faster, or train with another --sample-rate."
        )
    if length > MAX_WINDOW_SAMPLES:
        raise InputError(
            f"A window of {length} samples is over the limit of {MAX_WINDOW_SAMPLES}. "
            "Train with a lower --window or --sample-rate."
        )
    bias_shift, leak_shift = (round(math.log2(each_s * rate_hz)) for each_s in (_BIAS_S, _LEAK_S))
    return EffortArguments(length, bias_shift, leak_shift)


def feature_blocks(
    chunks: Iterable[Recording],
    rate_hz: float,
    window_s: float,
    signal: Callable[[Recording], NDArray[Any]],
) -> Iterator[tuple[WindowBlock, Counts]]:
    """Windows that do not overlap, with their features. `signal` gives (sample, channel) values
    with the harvester's counts first.
    """
    arguments = effort_arguments(rate_hz, window_s)
    effort = Effort(*arguments)
    for block in stream_windows(chunks, rate_hz, arguments[0], arguments[0], signal):
        if block.after_gap:
            effort = Effort(*arguments)
        yield block, window_features(effort, block.samples[:, 0].astype(np.int64).ravel().tolist())


def window_features(effort: Effort, samples: Iterable[int]) -> Counts:
    """A row for each window that the samples complete."""
    return np.array([effort.features.tolist() for each in samples if effort.sample(each)])
