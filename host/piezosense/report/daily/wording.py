"""Amounts as the page and the terminal show them."""

import math
from collections.abc import Sequence
from datetime import date
from itertools import groupby

NOT_KNOWN = "–"


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return NOT_KNOWN
    return f"{value:,.{decimals}f}{' ' if unit else ''}{unit}"


def amount(value: float | None, unit: str = "") -> str:
    """With one decimal if it is small."""
    return number(value, int(value is not None and 0 < abs(value) < 10), unit)


def percent(part: float, whole: float) -> str:
    """Never 0% for something, or 100% for less than all."""
    if whole <= 0:
        return NOT_KNOWN
    share = 100 * part / whole
    if 0.001 < share < 0.5 or 99.5 <= share < 99.999:
        return "<1%" if share < 1 else ">99%"
    return f"{share:.0f}%"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return NOT_KNOWN
    if round(seconds) < 600:
        minutes, seconds = divmod(round(seconds), 60)
        return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 100:
        return f"{seconds / 3600:,.0f} h"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def micro(value: float | None, unit: str = "J") -> str:
    """Microjoules or microwatts, with the prefix that suits."""
    if value is None or not value >= 1000:
        return amount(value, f"µ{unit}")
    return amount(value / 1e3, f"m{unit}") if value < 1e6 else number(value / 1e6, 2, unit)


def day_list(days: Sequence[date]) -> str:
    """Days in order, with each run as a range: "2 Mar to 6 Mar, 9 Mar"."""
    runs = groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0])
    names = ([f"{day.day} {day:%b}" for _, day in run] for _, run in runs)
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in names)
