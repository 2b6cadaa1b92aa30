"""Settles the steps and energy of fetched windows, so that the log adds up to the node's counters.

The journal has only each minute's amounts, and the log may have part of a minute already.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from piezosense.radio.beacon.running_totals import share_out
from piezosense.radio.journal.boots import Boot, Journal
from piezosense.radio.journal.gap_rows import GapRows, Part
from piezosense.radio.journal.matching import Run
from piezosense.radio.log.columns import AMOUNTS
from piezosense.radio.log.node_merge import counters_of
from piezosense.radio.log.table import Table


def settle(rows: Table, runs: Sequence[Run], journal: Journal, gaps: Sequence[GapRows]) -> None:
    """Set each part's amounts, and what is `left` of each gap's. `rows` are the node's outline."""
    parts: dict[Boot, list[Part]] = defaultdict(list)
    for part in (part for gap in gaps for part in gap.parts):
        parts[part.stretch.boot].append(part)
    own: dict[Boot, list[Run]] = defaultdict(list)
    for run in runs:
        if run.start.window >= 0:
            own[journal.boots[run.start.boot]].append(run)
    ending: dict[int | None, Boot] = {
        run.first: journal.boots[run.start.boot] for each in own.values() for run in each
    }
    for at, amount in enumerate(AMOUNTS):
        counters = counters_of(rows, amount) if rows.size else np.zeros(0)
        for boot, filled in parts.items():
            known = [part for part in filled if part.amounts[at] is not None]
            _Logged(rows, own[boot], counters, at).settle(known, boot)
        for gap in gaps:
            if gap.gap.after in ending:
                _leave(gap, ending[gap.gap.after], at)


def raise_totals(rows: Table, gaps: Sequence[GapRows]) -> list[dict[str, int]]:
    """What each gap adds to the totals after it. It also sets each gap's own `totals`.

    A node's first total in a log has all that it counted since it booted, though no share has.
    """
    raised: list[dict[str, int]] = [{} for _ in gaps]
    for at, amount in enumerate(AMOUNTS):
        summed = rows.get(f"summed_{amount.share}", np.zeros(0))
        counted = np.flatnonzero(~np.isnan(rows[amount.total]))
        unshared = np.r_[0, rows[amount.total][counted] - summed[counted]]
        in_totals = np.r_[np.diff(unshared).clip(0), 0]
        for gap, more in zip(gaps, raised, strict=True):
            before = gap.gap.before
            index = 0 if before is None else int(np.searchsorted(counted, before, "right"))
            if before is not None and (index or summed[before]):
                gap.totals[at] = int(summed[before] + unshared[index])
            already = int(min(max(gain := gap.gain(at), 0), in_totals[index]))
            in_totals[index] -= already
            more[amount.total] = gain - already
    return raised


class _Logged:
    """What the log has of one boot, for one of `AMOUNTS`."""

    def __init__(self, rows: Table, runs: list[Run], counters: np.ndarray, at: int) -> None:
        self._at, self._amount = at, AMOUNTS[at]
        windows, shares, logged, summed, read = [], [], [np.zeros(1)], [np.zeros(1)], []
        for run in runs:
            own = slice(run.first, run.last + 1)
            steps = rows["window"][own] - rows["window"][run.first]
            running = rows[f"summed_{self._amount.share}"][own]
            windows.append(run.start.window + steps)
            shares.append(np.nan_to_num(rows[self._amount.share][own]))
            logged.append(logged[-1][-1] + steps + 1)
            summed.append(summed[-1][-1] + running - running[0] + shares[-1][0])
            read.append(counters[own])
        self._windows, self._shares = (np.concatenate([[], *each]) for each in (windows, shares))
        # For the boot's start and each row: the windows logged so far, their shares, the counter.
        self._marks = np.c_[
            np.r_[-1, self._windows],
            np.concatenate(logged),
            np.concatenate(summed),
            np.concatenate([[0], *read]),
        ]

    def settle(self, parts: list[Part], boot: Boot) -> None:
        for part in parts:
            if part.end - part.first < len(part.minute.codes):
                self._leave_out_logged(part)
        marks = self._marks[~np.isnan(self._marks[:, 3])]
        counted = boot.counted(self._amount.total)
        if counted is not None and self._marks[-1, 0] < boot.end - 1:
            marks = np.r_[marks, [[boot.end - 1, *self._marks[-1, 1:3], counted]]]
        between: dict[int, list[Part]] = defaultdict(list)
        following = np.searchsorted(marks[:, 0], [part.first for part in parts]).tolist()
        for index, part in zip(following, parts, strict=True):
            between[index].append(part)
        for index, inside in between.items():
            if index < len(marks):
                windows, logged, shared, gain = marks[index] - marks[index - 1]
                if windows == logged + sum(part.end - part.first for part in inside):
                    estimate = sum(part.amounts[self._at] or 0 for part in inside)
                    wraps = round((estimate + shared - gain) / self._amount.modulus)
                    _scale(inside, self._at, int(gain - shared) + wraps * self._amount.modulus)

    def _leave_out_logged(self, part: Part) -> None:
        """Some of the rest of its minute may lie in another gap."""
        minute = part.minute
        logged = self._shares[(minute.first <= self._windows) & (self._windows < minute.end)]
        rest = max((part.amounts[self._at] or 0) - int(logged.sum()), 0)
        missing = max(len(minute.codes) - len(logged), 1)
        part.amounts[self._at] = rest * (part.end - part.first) // missing


def _scale(parts: list[Part], at: int, amount: int) -> None:
    """Make them add up. A whole minute's amount is exact, so it is the last to change."""
    cut = [part for part in parts if part.end - part.first < len(part.minute.codes)]
    exact = sum(part.amounts[at] or 0 for part in parts) - sum(p.amounts[at] or 0 for p in cut)
    if cut and amount >= exact:
        parts, amount = cut, amount - exact
    weights = [part.amounts[at] or 0 for part in parts]
    weights = weights if any(weights) else [part.end - part.first for part in parts]
    for part, share in zip(parts, share_out(max(amount, 0), weights), strict=True):
        part.amounts[at] = share


def _leave(gap: GapRows, boot: Boot, at: int) -> None:
    """What a silence held was counted by the `boot` that ends it. Lost windows keep a part."""
    own = [p for p in gap.parts if p.stretch.boot is boot and p.amounts[at] is not None]
    if (held := gap.held[at]) is None or not own:
        return
    stretch = own[0].stretch
    whole = sum(part.end - part.first for part in own) == stretch.end - stretch.first
    whole &= not stretch.first or stretch.first > boot.first
    gap.left[at] = 0 if whole else max(held - sum(part.amounts[at] or 0 for part in own), 0)
