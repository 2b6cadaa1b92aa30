"""What every set of a board's features shares: its limits, and the twins of its kernels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.rhythm_features import GAIN_BITS, UNIT_BITS
from piezosense.errors import InputError

# (time, window): each step of a filter is then one operation on adjacent memory.
Trace = NDArray[np.int32]

MIN_RATE_HZ, MAX_RATE_HZ = 5, 400
MIN_SAMPLES = 10
# Sums over a longer window could reach 2^30.
MAX_SAMPLES = 2000
# Small enough for the traces to stay in the processor's cache.
_BATCH_SAMPLES = 256_000


@dataclass(frozen=True)
class Filter:
    """Trace `source`, rectified or not, through a low-pass that moves 2^-shift of the way."""

    source: int
    shift: int
    rectify: bool


def require_board_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A board's features need {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not "
            f"{rate_hz:g}. Change --sample-rate."
        )


def in_batches(
    windows: NDArray[np.integer], count: int, describe: Callable[[Trace], list[NDArray[np.int32]]]
) -> NDArray[np.int32]:
    """(window, feature), where `describe` gives `count` features for a batch of windows."""
    features = np.empty((len(windows), count), dtype=np.int32)
    batch = _BATCH_SAMPLES // windows.shape[1]
    for first in range(0, len(windows), batch):
        signal = np.ascontiguousarray(windows[first : first + batch].astype(np.int32).T)
        features[first : first + batch] = np.transpose(describe(signal))
    return features


def standardise(trace: Trace, limit: int) -> tuple[Trace, NDArray[np.int32]]:
    """The trace about its mean at a standard size, and the level that it had."""
    count = len(trace)
    centred = trace - (trace.sum(axis=0, dtype=np.int32) + count // 2) // count
    spread = np.abs(centred).sum(axis=0, dtype=np.int32) + 1
    centred *= (count << UNIT_BITS + GAIN_BITS) // spread
    centred >>= GAIN_BITS
    halvings = np.maximum(np.frexp(spread)[1] - 6, 0)
    return centred.clip(-limit, limit, out=centred), 32 * halvings + (spread >> halvings)


def low_pass(source: Trace, how: Filter, step: int) -> Trace:
    trace = np.abs(source) if how.rectify else source.copy()
    if how.shift:
        state = np.zeros_like(trace[0])
        for row in trace:
            row -= state
            row >>= how.shift
            row += state
            state = row
    return trace[step - 1 :: step]
