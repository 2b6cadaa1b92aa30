"""Version 3 of the board's features."""

from typing import ClassVar

from piezosense.signal.rhythm_features import Derived, Group, TracePlan


class Plan(TracePlan):
    """A beam's voltage follows jerk, so `smooth` is like acceleration, and `slow` like velocity.

    The groups were chosen one by one, for how much each helps to tell stairs from level walks.
    """

    version = "v3"
    DERIVED = (
        Derived("low_size", "low"),
        Derived("smooth_size", "smooth"),
        Derived("slow", "smooth", shift=2),
        Derived("slow_size", "slow"),
    )
    GROUPS: ClassVar[tuple[Group, ...]] = (
        Group("impacts", "smooth_size", -5),
        Group("low", "smooth_size", -5),
        Group("impacts", "low_size", 5),
        Group("impacts", "low_size", -2),
        Group("slow", "slow", 5),
        Group("smooth", "slow_size", -7),
        Group("low", "smooth_size", 2),
        Group("impacts", "slow_size", -3),
        Group("low_size", "smooth_size", -8),
        Group("low_size", "low", -2),
    )


PLAN = Plan
