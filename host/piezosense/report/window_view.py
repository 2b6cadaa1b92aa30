"""Classified windows on the terminal."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean

from rich.table import Table

from piezosense.report.terminal import text_table
from piezosense.tasks import Window


def window_table(windows: Sequence[Window]) -> Table:
    """One row for each run of windows with one label, with the mean of each of their values."""
    names = list(dict.fromkeys(name for window in windows for name in window.values))
    rows = []
    for (file, label), group in groupby(windows, lambda window: (window.file, window.label)):
        run = list(group)
        values = ([each.values[name] for each in run if name in each.values] for name in names)
        means = [f"{fmean(numbers):.4g}" if numbers else "" for numbers in values]
        times = f"{run[0].start_s:.1f}", f"{run[-1].end_s:.1f}"
        rows.append([file, label, *times, len(run), *means])
    headings = ["file", "label", "from (s)", "to (s)", "windows", *(f"mean {n}" for n in names)]
    return text_table(headings, rows, left=2)
