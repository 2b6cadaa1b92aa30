"""Version 2 of the board's features, which the models of release 0.2.0 read."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.signal.rhythm_features import Derived, Group, TracePlan

TRACES = ("low", "smooth", "impacts", "low_size", "smooth_size")


class RhythmPlan(TracePlan):
    version = "v2"
    DERIVED = (Derived("low_size", "low"), Derived("smooth_size", "smooth"))
    GROUPS = (
        Group("impacts", "smooth", 2),
        Group("low_size", "low", -2),
        Group("low", "low", 0),
        Group("impacts", "impacts", 1),
        Group("impacts", "impacts", 5),
        Group("impacts", "smooth_size", -6),
        Group("low_size", "low_size", 1),
        Group("smooth_size", "low_size", -6),
    )


PLAN = RhythmPlan


def rhythm_features(windows: ArrayLike, rate_hz: float) -> NDArray[np.int32]:
    """(window, feature) from (window, sample) counts. `RhythmPlan.names` names the columns."""
    windows = np.asarray(windows)
    return RhythmPlan(rate_hz, windows.shape[1]).compute(windows)
