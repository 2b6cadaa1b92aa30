"""Which part of a log is reported, and by which clock."""

from dataclasses import dataclass
from datetime import date, datetime, tzinfo

from piezosense.data.time_zones import TIME_ZONE_HELP, zone_named
from piezosense.errors import InputError
from piezosense.fitness.step_settings import PLACEMENTS
from piezosense.options import option, require_choice


@dataclass(frozen=True)
class ReportOptions:
    """By default, every node and every day, in this computer's time zone."""

    time_zone: str | None = option(None, TIME_ZONE_HELP)
    nodes: tuple[str, ...] = option((), "Report only this node. Repeat for more.", flag="--node")
    first_day: str | None = option(None, "The first day, such as 2026-03-01.", flag="--from")
    last_day: str | None = option(None, "The last day.", flag="--to")
    encoding: str | None = option(None, "Code page of text that is not Unicode, such as cp1251.")
    decimal: str | None = option(None, "The decimal mark, if it is in doubt: point or comma.")
    start: str | None = option(None, "When a recording began, such as 2026-03-01T09:30.")
    site: str | None = option(None, "Which harvester to use, in recordings that have several.")
    placement: str | None = option(
        None, "Where recordings were worn, such as insole. Default: the index's, or the model's."
    )

    def __post_init__(self) -> None:
        require_choice("--placement", self.placement, [x for x in PLACEMENTS if x != "auto"])

    def start_s(self) -> float | None:
        """`start` in Unix time. It is local time unless it has an offset."""
        if self.start is None:
            return None
        try:
            moment = datetime.fromisoformat(self.start)
        except ValueError:
            moment = datetime.min
        if not 1972 <= moment.year < 2200:
            raise InputError(f'--start is "{self.start}". Give a time such as 2026-03-01T09:30.')
        return moment.replace(tzinfo=moment.tzinfo or self.zone()).timestamp()

    def days(self) -> tuple[date, date]:
        """The first and the last day that may be reported."""
        return _day("--from", self.first_day, date.min), _day("--to", self.last_day, date.max)

    def zone(self) -> tzinfo:
        return zone_named(self.time_zone)


def _day(flag: str, text: str | None, default: date) -> date:
    try:
        return default if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f'{flag} is "{text}". Give a date such as 2026-03-01.') from None
