"""Daily means, and which days are whole enough to be in them."""

from datetime import date, datetime, tzinfo

import numpy as np
import pandas as pd

from piezosense.fitness.wear import VALID_DAY_S, barely_worn
from piezosense.report.daily import wording
from piezosense.report.daily.track import received_s

# Days with less than this are short trials, which differ in length far more than days of wear do.
_TRIAL_S = 3600
_SHARE_OF_A_DAY, _SHARE_OF_A_TRIAL = 0.5, 0.1
_AMOUNTS = ("steps", "steps_in_silence", "kcal", "harvested_uj")


def counted_days(days: pd.DataFrame) -> pd.Series:
    """Which of a node's days its means cover: those with ten hours, or half of what is usual."""
    worn_s = _worn_s(days)
    counted = (worn_s > 0) & (worn_s >= _least_s(days))
    well_worn = counted & ~barely_worn(worn_s, days["not_worn_s"])
    return well_worn if well_worn.any() else counted


def daily_means(days: pd.DataFrame, counted: pd.Series | None = None) -> pd.Series:
    """From `with_means`. How the time was received is a mean of every day."""
    counted = counted_days(days) if counted is None else counted
    means = days.mean()
    of_the_wearer = [name for name in days if name in _AMOUNTS or name.startswith("time_")]
    means[of_the_wearer] = days.loc[counted, of_the_wearer].mean()
    return means


def dates_of(days: pd.DataFrame, zone: tzinfo) -> list[date]:
    return [datetime.fromtimestamp(each, zone).date() for each in days["start_s"]]


def means_note(days: pd.DataFrame, zone: tzinfo) -> str:
    """Says which days the means cover, and why they leave out the others."""
    counted = counted_days(days)
    barely = barely_worn(_worn_s(days), days["not_worn_s"])
    if not counted.any():
        return "There are no daily means, as nothing was received while it was worn."
    covered = f"{counted.sum()} of the" if not counted.all() else "all"
    note = [f"Daily means cover {covered} {len(days)} days: {_listed(days[counted], zone)}."]
    hours = f"{VALID_DAY_S // 3600} h"
    if (barely & counted).any():
        note.append(f"It was worn for under {hours} on each, so these are not whole days.")
    for left_out, cause in (
        (~counted & barely, f"worn for under {hours}"),
        (~counted & ~barely, f"with under {wording.duration(_least_s(days))} received"),
    ):
        if left_out.any():
            note.append(f"Left out, {cause}: {_listed(days[left_out], zone)}.")
    return " ".join(note)


def _listed(days: pd.DataFrame, zone: tzinfo) -> str:
    return wording.day_list(dates_of(days, zone))


def _worn_s(days: pd.DataFrame) -> pd.Series:
    return (received_s(days) - days["not_worn_s"]).round(3)


def _least_s(days: pd.DataFrame) -> float:
    # A median by time, which no number of nearly empty days can lower.
    worn_s = np.sort(_worn_s(days))
    usual_s = worn_s[np.searchsorted(worn_s.cumsum(), worn_s.sum() / 2)]
    return min(
        VALID_DAY_S, usual_s * (_SHARE_OF_A_DAY if usual_s >= _TRIAL_S else _SHARE_OF_A_TRIAL)
    )
