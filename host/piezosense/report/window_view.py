"""Classified windows on the terminal."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from statistics import fmean

from rich.table import Table

from piezosense.report.terminal import text_table
from piezosense.tasks import Window

Summary = Callable[[list[float]], float]

# Each value's heading, and how a run of windows sums it up. Any other is shown as its mean.
_COLUMNS: dict[str, tuple[str, Summary]] = {
    "new_steps": ("steps", sum),
    "kcal": ("kcal", sum),
    "cadence_spm": ("cadence", fmean),
    "steps": ("steps so far", itemgetter(-1)),
    "harvested_uj": ("µJ so far", itemgetter(-1)),
}
_SLACK_S = 1e-3
_JSON_ONLY = ("kcal_per_minute",)


def window_table(windows: Sequence[Window]) -> Table:
    """One row for each run of windows with one label. The file is named if there are several."""
    names = dict.fromkeys(
        name for each in windows for name in each.values if name not in _JSON_ONLY
    )
    columns = {name: _COLUMNS.get(name, (name.replace("_", " "), fmean)) for name in names}
    rows = []
    for run in _runs(windows):
        file, label = run[0].file, run[0].label
        times = f"{run[0].start_s:.1f}", f"{run[-1].end_s:.1f}"
        cells = (_cell(run, name, summary) for name, (_, summary) in columns.items())
        rows.append([file, label, *times, len(run), *cells])
    headings = ["file", "label", "from (s)", "to (s)", "windows"]
    headings += [heading for heading, _ in columns.values()]
    first = 0 if len({window.file for window in windows}) > 1 else 1
    return text_table(headings[first:], [row[first:] for row in rows], left=2 - first)


def _runs(windows: Sequence[Window]) -> list[list[Window]]:
    """Windows with time between them, such as two events, are not of one run."""
    runs: list[list[Window]] = []
    for window in windows:
        last = runs[-1][-1] if runs else None
        same = last and (last.file, last.label) == (window.file, window.label)
        if last and same and window.start_s <= last.end_s + _SLACK_S:
            runs[-1].append(window)
        else:
            runs.append([window])
    return runs


def _cell(run: Sequence[Window], name: str, summary: Summary) -> str:
    values = [window.values[name] for window in run if name in window.values]
    if not values:
        return ""
    value = summary(values)
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
