"""The geometry of the page's charts. Positions are percentages, so the page can be any width."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Self

import numpy as np
import pandas as pd

from piezosense.data.recording import Floats
from piezosense.report.daily.track import received_s
from piezosense.report.daily.wording import number

TIMELINE_COLUMNS = 360
LANE_HEIGHT = 20
_MOST_TICKS = 6
_SIXTIETHS = (1, 2, 5, 10, 15, 30)
_TICK_STEPS_S = (
    *_SIXTIETHS,
    *(60 * n for n in _SIXTIETHS),
    *(3600 * n for n in (1, 2, 3, 4, 6, 12)),
)
# Every time zone's offset is a multiple of this.
_ZONE_STEP_S, _DAY_S = 900, 86_400
_OWN_PAINTS = ("var(--first)", "var(--second)")


@dataclass(frozen=True)
class Tick:
    percent: float
    text: str


@dataclass(frozen=True)
class Axis:
    """A stretch of time, with ticks at round times of the local clock."""

    start_s: float
    end_s: float
    zone: tzinfo

    @classmethod
    def of_table(cls, table: pd.DataFrame, zone: tzinfo) -> Self:
        return cls(table["start_s"].iloc[0], table["end_s"].iloc[-1], zone)

    def percent(self, time_s: float) -> float:
        return round(100 * (time_s - self.start_s) / (self.end_s - self.start_s), 3)

    def clock(self, time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, self.zone):%H:%M}"

    @property
    def ticks(self) -> list[Tick]:
        length_s = self.end_s - self.start_s
        step_s = next((each for each in _TICK_STEPS_S if length_s <= each * _MOST_TICKS), _DAY_S)
        grid_s = math.gcd(step_s, _ZONE_STEP_S)
        grid = range(math.ceil(self.start_s / grid_s) * grid_s, math.floor(self.end_s) + 1, grid_s)
        moments = (datetime.fromtimestamp(time_s, self.zone) for time_s in grid)
        on_step = [
            at for at in moments if (3600 * at.hour + 60 * at.minute + at.second) % step_s == 0
        ]
        # A change of the clocks may skip the round times.
        if len(on_step) < 2:
            on_step = [datetime.fromtimestamp(at, self.zone) for at in (self.start_s, self.end_s)]
        form = "%H:%M:%S" if step_s < 60 else "%H:%M"
        return [
            Tick(self.percent(at.timestamp()), at.strftime(form))
            for at in on_step[:: math.ceil(len(on_step) / (_MOST_TICKS + 1))]
        ]

    def columns(self) -> tuple[Floats, Floats]:
        """The start and the end of each column of a timeline."""
        edges_s = np.linspace(self.start_s, self.end_s, TIMELINE_COLUMNS + 1)
        return edges_s[:-1], edges_s[1:]


class DateAxis(Axis):
    """Whole days, with ticks in the middle of days, Mondays, or the firsts of months."""

    def clock(self, time_s: float) -> str:
        day = datetime.fromtimestamp(time_s, self.zone)
        return f"{day.day} {day:%b}"

    @property
    def ticks(self) -> list[Tick]:
        first = datetime.fromtimestamp(self.start_s, self.zone).date()
        days = [first + timedelta(n) for n in range(round((self.end_s - self.start_s) / _DAY_S))]
        by_month = len(days) > 100
        if len(days) > 14:
            days = [day for day in days if (day.day == 1 if by_month else day.weekday() == 0)]
        return [self._tick(day, by_month) for day in days[:: math.ceil(len(days) / _MOST_TICKS)]]

    def _tick(self, day: date, by_month: bool) -> Tick:
        noon_s = datetime.combine(day, time(12), self.zone).timestamp()
        return Tick(self.percent(noon_s), f"{day:%b %Y}" if by_month else self.clock(noon_s))


def lane_path(shares: Floats) -> str:
    """An SVG path that fills each column to its share, from 0 to 1, and visibly if at all."""
    heights = np.where(shares > 0.01, np.maximum(np.round(shares * LANE_HEIGHT), 2), 0).astype(int)
    changes = np.flatnonzero(np.diff(heights, prepend=0))
    outline = "".join(f"H{column}V{LANE_HEIGHT - heights[column]}" for column in changes)
    return f"M0 {LANE_HEIGHT}{outline}H{len(shares)}V{LANE_HEIGHT}Z"


@dataclass(frozen=True)
class Bar:
    """`parts` are heights, from the bottom up. A bar that is not `known` is hatched."""

    left: float
    width: float
    parts: tuple[float, ...]
    known: bool
    text: str


@dataclass(frozen=True)
class BarChart:
    """`legend` names the parts of a bar, if it has several, and `paints` are their CSS colours."""

    title: str
    kind: str
    top: str
    middle: str
    bars: list[Bar]
    legend: tuple[str, ...]
    paints: tuple[str, ...] = _OWN_PAINTS


def bar_chart(
    title: str,
    kind: str,
    axis: Axis,
    table: pd.DataFrame,
    parts: dict[str, pd.Series],
    describe: Callable[[float], str] = number,
    paints: tuple[str, ...] = _OWN_PAINTS,
) -> BarChart:
    """A bar for each period of `table`. `describe` words a value, and `kind` picks the colours."""
    values = np.column_stack(list(parts.values()))
    top = _round_up(float(np.nansum(values, axis=1).max()))
    heard = (received_s(table) > 0).tolist()
    bars = []
    for start_s, end_s, row, known in zip(
        table["start_s"], table["end_s"], values.tolist(), heard, strict=True
    ):
        heights = tuple(round(100 * value / top, 1) if value > 0 else 0.0 for value in row)
        words = _words(list(parts), row, describe) if known or any(heights) else "nothing received"
        left = axis.percent(start_s)
        width = round(axis.percent(end_s) - left, 3)
        bars.append(Bar(left, width, heights, known, f"{axis.clock(start_s)}: {words}"))
    shown = paints != _OWN_PAINTS or any(any(bar.parts[1:]) for bar in bars)
    return BarChart(
        title, kind, f"{top:,g}", f"{top / 2:,g}", bars, tuple(parts) if shown else (), paints
    )


def _words(names: Sequence[str], row: Sequence[float], describe: Callable[[float], str]) -> str:
    pairs = enumerate(zip(names, row, strict=True))
    return ", ".join(f"{describe(value)} {name}" for at, (name, value) in pairs if value or not at)


def _round_up(value: float) -> float:
    """The next round number that also halves to one."""
    if not value > 0:
        return 1
    power = 10.0 ** math.floor(math.log10(value))
    return next(each * power for each in (1, 2, 3, 4, 6, 8, 10) if each * power >= value * 0.999)
