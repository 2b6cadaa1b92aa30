"""Tells the time in which nobody wore the node from a wearer's rest.

The rule is that of Choi et al. (2011): 90 minutes in a row with no movement. They let brief
movements pass as artefacts. Here none does, because a sleeper who turns over is a wearer.
"""

from array import array

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.data.recording import Floats

NOT_WORN_AFTER_S = 90 * 60
# The usual least wear of a valid day (Troiano et al., 2008).
VALID_DAY_S = 10 * 3600
# In a longer silence a wearer may well have moved unseen.
LONGEST_UNSEEN_S = 5 * 60

_BLOCK_S = 2.0
# The level at rest is the lower quartile of this many blocks, which is ten minutes.
_REFERENCE_BLOCKS = 300
# From block to block, steady noise or hum stays well within this ratio and this margin.
_STIR_RATIO, _STIR_COUNTS = 1.5, 1.0


def not_worn(start_s: ArrayLike, end_s: ArrayLike, idle: ArrayLike) -> NDArray[np.bool_]:
    """Which of a node's windows, given in order of time, were not worn.

    A window is `idle` if it has a resting label, no step and no other sign of movement. Leave out
    the lost windows, unless steps show that the wearer moved in them.
    """
    start_s, end_s, idle = np.asarray(start_s), np.asarray(end_s), np.asarray(idle, dtype=bool)
    unseen_s = start_s - np.r_[start_s[:1], end_s[:-1]]
    stretch = np.cumsum(~idle | (unseen_s > LONGEST_UNSEEN_S))
    seen_s = (end_s - start_s + unseen_s.clip(None, 0)).clip(0) * idle
    return idle & (np.bincount(stretch, seen_s)[stretch] >= NOT_WORN_AFTER_S)


def barely_worn(worn_s: ArrayLike, not_worn_s: ArrayLike) -> NDArray[np.bool_]:
    """Which days to leave out of a mean: the node was taken off, and worn for under ten hours."""
    return (np.asarray(not_worn_s) > 0) & (np.asarray(worn_s) < VALID_DAY_S)


class Stirs:
    """Notes when a signal stands out from its level at rest, however faintly.

    A sleeper's twitch is `still` to a model, but a table makes none.
    """

    def __init__(self, rate_hz: float) -> None:
        self._length = round(_BLOCK_S * rate_hz)
        self._unused = np.empty(0)
        self._time_s, self._levels = array("d"), array("d")

    def add(self, time_s: Floats, counts: NDArray[np.integer]) -> None:
        held = len(self._unused)
        joined = np.r_[self._unused, counts]
        whole = len(joined) - len(joined) % self._length
        self._unused = joined[whole:]
        self._levels.extend(joined[:whole].reshape(-1, self._length).std(axis=1))
        self._time_s.extend(time_s[np.arange(self._length, whole + 1, self._length) - held - 1])

    def times_s(self) -> Floats:
        levels = np.array(self._levels)
        if not len(levels):
            return levels
        parts = np.array_split(levels, max(1, len(levels) // _REFERENCE_BLOCKS))
        at_rest = np.repeat([np.quantile(part, 0.25) for part in parts], list(map(len, parts)))
        # The fewer samples a block has, the more its level varies by chance.
        ratio = _STIR_RATIO + 5 / np.sqrt(self._length)
        return np.array(self._time_s)[levels > ratio * at_rest + _STIR_COUNTS]
