"""What the page says about each day of each node."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from piezosense.report.daily import wording
from piezosense.report.daily.charts import Axis, BarChart, bar_chart, lane_path
from piezosense.report.daily.summary import LogSummary, NodeSummary, label_times, time_column
from piezosense.report.daily.tables import with_means
from piezosense.tasks import UNKNOWN

# A day with less than this in the log is drawn by the minute, and any other by the hour.
_BY_MINUTE_UP_TO = 90
# Less than this is the rounding of a log's times.
_LEAST_S = 0.5


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    note: str


@dataclass(frozen=True)
class Activity:
    """One label's day. `lane` is its outline in the timeline, and `cells` its row of the table."""

    label: str
    percent: float
    lane: str
    cells: dict[str, str]


@dataclass(frozen=True)
class DayView:
    date: datetime
    axis: Axis
    span: str
    received: bool
    tiles: list[Tile]
    activities: list[Activity]
    charts: list[BarChart]


def day_views(summary: LogSummary, node: NodeSummary) -> list[DayView]:
    days = with_means(node.days)
    edges_s = days["start_s"].to_numpy(), days["end_s"].to_numpy()
    by_label = {label: with_means(part.shares(*edges_s)) for label, part in node.by_label.items()}
    views = []
    for index, day in days.iterrows():
        bins, period = _bins(node, day)
        axis = Axis(bins["start_s"].iloc[0], bins["end_s"].iloc[-1], summary.zone)
        start_s = max(day["start_s"], node.track.start_s[0])
        end_s = node.track.end_s[-1]
        until = axis.clock(end_s) if end_s < day["end_s"] else "24:00"
        parts = {label: table.loc[index] for label, table in by_label.items()}
        views.append(
            DayView(
                date=datetime.fromtimestamp(day["start_s"], summary.zone),
                axis=axis,
                span=f"{axis.clock(start_s)} to {until}",
                received=day["heard_s"] + day["recovered_s"] > 0,
                tiles=_tiles(day),
                activities=list(_activities(node, day, parts, axis)),
                charts=list(_charts(axis, with_means(bins), period)),
            )
        )
    return views


def _bins(node: NodeSummary, day: pd.Series) -> tuple[pd.DataFrame, str]:
    def within(table: pd.DataFrame) -> pd.DataFrame:
        first, last = table["start_s"].searchsorted([day["start_s"], day["end_s"]])
        return table.iloc[first:last]

    minutes = within(node.minutes)
    return (minutes, "minute") if len(minutes) <= _BY_MINUTE_UP_TO else (within(node.hours), "hour")


def _tiles(day: pd.Series) -> list[Tile]:
    logged_s, unknown_s = day["logged_s"], day[time_column(UNKNOWN)]
    received_s = day["heard_s"] + day["recovered_s"]
    steps_note = wording.number(day["cadence_spm"], unit="a minute on the move")
    if np.isnan(day["cadence_spm"]):
        steps_note = "not counted by this node" if np.isnan(day["steps"]) else "no cadence"
    energy_note = wording.micro(day["harvested_uj"] / max(logged_s, _LEAST_S), "W") + " on average"
    if np.isnan(day["harvested_uj"]):
        energy_note = "no capacitor reading"
    signal = [] if np.isnan(day["rssi_dbm"]) else [f"at {day['rssi_dbm']:.0f} dBm"]
    if day["degraded_s"]:
        signal.append(f"{wording.percent(day['degraded_s'], received_s)} degraded")
    if not received_s and np.isnan(day["steps"]):
        steps_note = energy_note = "nothing received"
    return [
        Tile("Steps", wording.number(day["steps"]), steps_note),
        _calorie_tile(day),
        Tile("Harvested", wording.micro(day["harvested_uj"]), energy_note),
        Tile("Unknown", wording.duration(unknown_s), f"of {wording.duration(logged_s)} logged"),
        Tile("Received", wording.percent(received_s, logged_s), ", ".join(signal)),
    ]


def _calorie_tile(day: pd.Series) -> Tile:
    if not np.isnan(day["kcal"]):
        note = f"in {wording.duration(day['kcal_s'])}, with rest"
        return Tile("Calories", wording.amount(day["kcal"], "kcal"), note)
    if not np.isnan(day["calorie_index"]):
        return Tile("Calorie index", wording.number(day["calorie_index"], 2), "a mean; not kcal")
    return Tile("Calories", wording.NOT_KNOWN, "needs --weight and a known activity")


def _activities(
    node: NodeSummary, day: pd.Series, parts: dict[str, pd.Series], axis: Axis
) -> Iterator[Activity]:
    columns = label_times(node.track, node.by_label, *axis.columns())
    for label in node.labels:
        seconds = day[time_column(label)]
        if seconds < _LEAST_S and (label == UNKNOWN or not seconds):
            continue
        shares = columns[time_column(label)] / (columns["end_s"] - columns["start_s"])
        cells = {"Time": wording.duration(seconds)}
        cells["Share"] = wording.percent(seconds, day["logged_s"])
        cells |= _amount_cells(day, parts.get(label, day * np.nan), seconds, label)
        percent = round(100 * seconds / day["logged_s"], 2)
        yield Activity(label, percent, lane_path(shares.to_numpy()), cells)


def _amount_cells(day: pd.Series, part: pd.Series, seconds: float, label: str) -> dict[str, str]:
    cells = {}
    if not np.isnan(day["steps"]):
        cells["Steps"] = wording.number(part["steps"])
        cells["Cadence"] = wording.number(part["cadence_spm"])
    if not np.isnan(day["kcal"]):
        cells["kcal"] = wording.amount(part["kcal"])
    if not np.isnan(day["harvested_uj"]):
        strides = part["steps"] / 2 if part["steps"] > 0 and label != "still" else np.nan
        cells["Harvested"] = wording.micro(part["harvested_uj"])
        cells["Power"] = wording.micro(part["harvested_uj"] / seconds, "W")
        cells["A stride"] = wording.micro(part["harvested_uj"] / strides)
    return cells


def _charts(axis: Axis, bins: pd.DataFrame, period: str) -> Iterator[BarChart]:
    steps, silent = bins["steps"], bins["steps_in_silence"]
    energy_mj, logged_s = bins["harvested_uj"] / 1000, bins["logged_s"].clip(lower=1e-3)
    received = {
        "% heard": 100 * bins["heard_s"] / logged_s,
        "% recovered from later adverts": 100 * bins["recovered_s"] / logged_s,
    }
    charts = [
        ("Steps", "steps", {"steps": steps - silent, "made out of reach, spread evenly": silent}),
        ("Cadence", "cadence", {"steps a minute": bins["cadence_spm"]}),
        ("Calories", "calories", {"kcal": bins["kcal"]}),
        ("Calorie index", "calories", {"not kcal": bins["calorie_index"]}),
        ("Harvested energy", "energy", {"mJ": energy_mj}),
        ("Reception", "reception", received),
    ]
    for name, kind, parts in charts:
        unit, first = next(iter(parts.items()))
        if first.notna().any():
            title = f"{name} by {period}" + ("" if len(parts) > 1 else f" ({unit})")
            yield bar_chart(title, kind, axis, bins, parts, wording.amount)
