"""Version 4 of the board's features, which the starters read."""

from piezosense.signal import features_v3
from piezosense.signal.rhythm_features import Group


class Plan(features_v3.Plan):
    """Version 3, and the rhythm of the impacts, which tells a clap or a bounced ball from a run."""

    version = "v4"
    GROUPS = (
        *features_v3.Plan.GROUPS,
        Group("impacts", "impacts", 1),
        Group("impacts", "impacts", 5),
        Group("low", "low", 1),
        Group("impacts", "smooth", 2),
    )


PLAN = Plan
