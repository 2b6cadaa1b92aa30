"""Time stamps and dates, as loggers, terminals and spreadsheets write them."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.time_zones import clock_change_s, zone_named

DAY_S = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only a change of zone within a file matters, so these are the zones that have a summer time.
_WINTER_HOURS = {"WET": 0, "CET": 1, "MEZ": 1, "EET": 2, "AEST": 10, "NZST": 12, "GMT": 0}
_WINTER_HOURS |= {"EST": -5, "CST": -6, "MST": -7, "PST": -8}
_SUMMER_NAMES = "WEST CEST MESZ EEST AEDT NZDT BST EDT CDT MDT PDT"
_ZONE_HOURS = _WINTER_HOURS | {
    name: hours + 1
    for name, hours in zip(_SUMMER_NAMES.split(), _WINTER_HOURS.values(), strict=True)
}

_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_DATE = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{1,4} days?|20\d{6}"
    r"|(?:\d\d?\.? [^\W\d]{3,9}\.?|[^\W\d]{3,9} \d\d?),? \d{2,4}"
    rf"|{_MONTH} +\d\d?|\d\d? {_MONTH}"
)
_ZONE_NAME = rf"(?-i:UTC|Z|[A-Z]{{1,3}}[SD]T|{'|'.join(_ZONE_HOURS)}|HKT|SGT|MSK|BRT|ICT|WIB)"
_PLACE = r"[a-z]+/[a-z_/-]{3,30}|[a-z. ]{3,40} Time"
_ZONE = (
    rf"(?: ?(?P<zone>{_ZONE_NAME}))?(?: ?(?P<offset>[-+]\d\d:?\d\d|(?<=[TC])[-+]\d\d?|\+\d\d))?"
    rf"(?: ?(?:{_ZONE_NAME}|{_PLACE}|\[[a-z][\w/+-]{{1,40}}\]|\([a-z][a-z /_]{{1,40}}\)))?"
)
_STAMP = re.compile(
    rf"{_WEEKDAY}(?:(?P<date>{_DATE}),?[ T_]+)?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d\d?):(?P<seconds>(?(hours)\d\d?|\d\d))"
    rf"(?:[.,:](?P<fraction>\d+))?(?:\s*(?P<half>[ap])\.?m\b\.?)?"
    rf"{_ZONE}(?: (?P<year>\d{{4}}))?",
    re.IGNORECASE,
)
# A column of dates may also hold a spreadsheet's days since 1900.
_LONE_DATE = re.compile(
    rf"{_WEEKDAY}(?P<date>{_DATE}|[3-5]\d{{4}})(?:[ T]00:00:00)?", re.IGNORECASE
)
_ISO_STAMP = re.compile(r"\d{4}-?\d\d-?\d\dT\d|\d{4}-\d\d-\d\d \d")
_ISO_DATE = re.compile(r"\d{4}-\d\d?-\d\d?")
_EPOCH = datetime(1970, 1, 1)
_MAX_STAMP_LENGTH = 100
# A logger whose clock was never set dates its rows before September 2001.
DATED_S = (1e9, 3e9)
_HOUR_S = 3600
# The smallest change of the clocks is half an hour, less the step between two rows.
_LEAST_JUMP_S = 1500
_CLOCKS_CHANGED = "the clocks in {zone} went {way} before {stamp}, which is no gap or restart."
_AN_HOUR = "the time jumps by an hour at {stamp}. If the clocks changed then, pass --time-zone."
_EITHER_WAY = (
    "the date goes from {before} to {after}, which was read as {days} days. "
    "If day and month are the other way round, write the dates as 2025-03-04."
)

_TIME = r"\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[ap]m\b)?"
_AFTER_TIME = rf"(?: {_ZONE_NAME}\b)?"
# A stamp with spaces in it, where spaces also part the cells.
SPACED_STAMP = (
    rf"(?i:{_WEEKDAY}(?:{_MONTH} +\d\d?,? \d{{4}},?|\d\d? {_MONTH} \d{{4}},?|{_MONTH} +\d\d?) "
    rf"{_TIME}{_AFTER_TIME}(?: 20\d\d(?=[\s,;|]+\S))?|\d{{4}}-\d\d-\d\d \d\d:[^\s]+(?: [ap]m\b)?"
    rf"{_AFTER_TIME}|{_TIME}(?:(?<=m)| {_ZONE_NAME}\b))"
)


def parse_stamp(cell: str) -> float | None:
    """Seconds since 1970 of an ISO stamp, or since midnight of any other. Otherwise None."""
    return _split(cell)[0]


def is_date(cell: str) -> bool:
    """Whether a cell holds a date and no time of day."""
    return bool((match := _LONE_DATE.fullmatch(cell)) and _day_numbers(match["date"]))


@dataclass
class Calendar:
    """Reads a file's stamps in order, and counts the days by which their dates move on.

    04/03 may be in March or April. Of the readings that fit, the one that moves least is taken.
    Where local stamps jump, any change of the clocks in `time_zone` is taken out.
    """

    findings: Findings
    _date: str = ""
    _days: dict[str, int] = field(default_factory=lambda: {"": 0})
    _ruled_out: set[str] = field(default_factory=set)
    time_zone: str | None = None
    _first_stamp: str = ""
    _last_s: float = math.nan
    _clock_changes_s: float = 0.0

    def seconds(self, stamp: str, date_cell: str = "") -> float | None:
        """A stamp's time. `date_cell` is its row's date, if that has a column of its own."""
        if (seconds := self._as_written_s(stamp, date_cell)) is None:
            return None
        if not abs(seconds - self._last_s) < _LEAST_JUMP_S:
            self._first_stamp = self._first_stamp or stamp
            self._clock_changes_s += self._clock_change_s(seconds, stamp)
        self._last_s = seconds
        return seconds - self._clock_changes_s

    def moments(self, seconds: float) -> tuple[datetime | time, ...]:
        """When a time from `seconds` was, in the terms of `Recording.began`."""
        zone = UTC if _has_zone(self._first_stamp) else None
        if dated := self._dated(seconds):
            return tuple(moment.replace(tzinfo=zone) for moment in dated)
        # Stamps that start near zero count the time since the logger started.
        of_day = _HOUR_S <= seconds < DAY_S
        return ((_EPOCH + timedelta(seconds=seconds)).time().replace(tzinfo=zone),) * of_day

    def _dated(self, seconds: float) -> list[datetime]:
        """A time under each reading of the first date that is still possible."""
        first = next((day for day in self._days if day), "")
        numbers = _day_numbers(first) if first else {"ymd": _EPOCH.toordinal()}
        # With points or a month's name, a date that may start with its day does.
        day_first = "dmy" in numbers and re.search(r"[.A-Za-z]", first)
        orders = ("dmy",) if day_first else ("dmy", "mdy", "ymd")
        days = (numbers[order] for order in orders if order in numbers.keys() - self._ruled_out)
        times_s = ((day - _EPOCH.toordinal()) * DAY_S + seconds for day in dict.fromkeys(days))
        return [_EPOCH + timedelta(seconds=at) for at in times_s if DATED_S[0] < at < DATED_S[1]]

    def _clock_change_s(self, seconds: float, stamp: str) -> float:
        pairs = list(zip(self._dated(self._last_s), self._dated(seconds), strict=False))
        if not pairs or _has_zone(stamp):
            return 0
        zone, jump_s = zone_named(self.time_zone), seconds - self._last_s
        change_s = max((clock_change_s(*pair, zone) for pair in pairs), key=abs)
        way = "forward" if change_s > 0 else "back"
        self.findings.note(_CLOCKS_CHANGED, bool(change_s), zone=zone, way=way, stamp=quoted(stamp))
        on_the_hour = abs(abs(jump_s) - _HOUR_S) <= 1 and seconds % _HOUR_S <= 1
        self.findings.note(_AN_HOUR, on_the_hour and not change_s, stamp=quoted(stamp))
        return change_s

    def _as_written_s(self, stamp: str, date_cell: str) -> float | None:
        seconds, day = _split(stamp)
        if seconds is None or day is None:
            return seconds
        if not day and date_cell and (match := _LONE_DATE.fullmatch(date_cell)):
            day = match["date"]
        if day and day != self._date and _day_numbers(day):
            if day not in self._days:
                self._days[day] = (
                    self._days[self._date] + self._days_until(day) if self._date else 0
                )
            self._date = day
        return seconds + self._days[self._date] * DAY_S

    def _days_until(self, day: str) -> int:
        before, after = _day_numbers(self._date), _day_numbers(day)
        moves = {order: after[order] - before[order] for order in before.keys() & after.keys()}
        fitting = {moves[order] for order in moves.keys() - self._ruled_out} or {*moves.values()}
        days = min(fitting, key=lambda days: (abs(days), -days), default=0)
        if len(fitting) > 1 and days != 1:
            self.findings.note(_EITHER_WAY, before=quoted(self._date), after=quoted(day), days=days)
        self._ruled_out |= {order for order in before if moves.get(order) != days}
        return days


def _split(cell: str) -> tuple[float | None, str | None]:
    """A stamp's seconds, and the date that they leave out: "" if it has none, None if it is in."""
    if _ISO_STAMP.match(cell):
        with suppress(ValueError):
            stamp = datetime.fromisoformat(cell)
            epoch = _EPOCH.replace(tzinfo=UTC) if stamp.tzinfo else _EPOCH
            return (stamp - epoch).total_seconds(), None
    if ":" not in cell or len(cell) > _MAX_STAMP_LENGTH or not (match := _STAMP.fullmatch(cell)):
        return None, None
    day, year = match["date"] or "", match["year"]
    if year and not day[:1].isalpha():
        return None, None
    seconds = _time_of_day_s(match) - _offset_s(match["offset"], match["zone"])
    if _ISO_DATE.fullmatch(day) and (number := _day_numbers(day).get("ymd")):
        return (number - _EPOCH.toordinal()) * DAY_S + seconds, None
    return seconds, f"{day} {year}" if year else day


def _has_zone(stamp: str) -> bool:
    """Whether its seconds are in UTC, and not by a local clock."""
    with suppress(ValueError):
        return datetime.fromisoformat(stamp).tzinfo is not None
    match = _STAMP.fullmatch(stamp)
    return bool(match and (match["offset"] or match["zone"] in ("UTC", "Z", *_ZONE_HOURS)))


def _time_of_day_s(match: re.Match[str]) -> float:
    hours, minutes, seconds, fraction, half = match.group(
        "hours", "minutes", "seconds", "fraction", "half"
    )
    if hours is None and fraction is None:
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "p") if half else int(hours or 0)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")


def _offset_s(offset: str | None, zone: str | None) -> float:
    if not offset:
        return _ZONE_HOURS.get(zone or "", 0) * 3600
    digits = offset[1:].replace(":", "")
    return math.copysign(int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60, float(f"{offset[0]}1"))


@lru_cache(maxsize=1024)
def _day_numbers(text: str) -> dict[str, int]:
    """A date's day number, for each order of year, month and day in which it is a date."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"\d+|[^\W\d]+", text.lower())
    if parts[1:] in ([], ["day"], ["days"]):
        return {"days": int(parts[0])}
    # With no year, it may be a leap year or not.
    years = {"": []} if len(parts) == 3 else {"common": ["2001"], "leap": ["2004"]}
    numbers = {}
    for order in ("dmy", "mdy", "ymd"):
        for kind, year in years.items():
            with suppress(ValueError):
                numbers[order + kind] = _day_number(dict(zip(order, parts + year, strict=True)))
    return numbers


def _day_number(parts: dict[str, str]) -> int:
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        raise ValueError(parts)
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
    return date(int(parts["y"]) + 2000 * (len(parts["y"]) == 2), month, int(parts["d"])).toordinal()
