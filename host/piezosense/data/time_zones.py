"""Time zones by name, and what a change of the clocks does to local stamps."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from piezosense.errors import InputError, warn

TIME_ZONE_HELP = (
    "A time zone such as Europe/Paris, or an offset such as +05:30. Default: this computer's."
)
_OFFSET = re.compile(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?")


def zone_named(name: str | None) -> tzinfo:
    """With no name, this computer's zone."""
    if name is None:
        return _local_zone()
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            f'There is no time zone called "{name}". '
            "Give a name such as Europe/Paris or UTC, or an offset such as +05:30."
        ) from None


def clock_change_s(before: datetime, after: datetime, zone: tzinfo) -> float:
    """How far the clocks went forward between two local times, or back if it is negative."""
    # A time that comes twice is taken for the second only if the stamps fell to reach it.
    earlier = before.replace(tzinfo=zone).timestamp()
    later = after.replace(tzinfo=zone, fold=int(after < before)).timestamp()
    return round((after - before).total_seconds() - (later - earlier))


def _local_zone() -> tzinfo:
    from tzlocal import get_localzone

    try:
        return get_localzone()
    except (LookupError, ValueError, OSError):
        warn("This computer's time zone is not known, so UTC is used. Pass --time-zone.")
        return ZoneInfo("UTC")
