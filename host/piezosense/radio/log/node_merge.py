"""Merges one node's rows: a row for each window, silence only where there is none, right shares."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from piezosense.radio.beacon.running_totals import share_out
from piezosense.radio.log.columns import AMOUNTS, Amount
from piezosense.radio.log.ordering import order_of, says_something
from piezosense.radio.log.row import FETCHED, HEARD, SILENCE
from piezosense.radio.log.table import Table

_SHARES = tuple(amount.share for amount in AMOUNTS)
_TOTALS = tuple(amount.total for amount in AMOUNTS)
CHANGED = ("end_s", "hop_s", "uncertain_time", "boot_count", *_SHARES, *_TOTALS)
USED = (
    *CHANGED,
    *("label", "source", "window", "boot", "model_id"),
    *(amount.counter for amount in AMOUNTS),
)
# A spreadsheet may round times to the second.
_ROUNDING_S = 1.001
_TOUCHING_S = 0.0015
# Two listeners' times for a window are taken as they are, if they differ by less than this many.
_NEAR_HOPS = 4


def counters_of(rows: Table, amount: Amount) -> np.ndarray:
    """The node's own counter at the end of each row, where that is known."""
    # A heard row repeats the last energy that was sent, and then has no share of it.
    stale = np.isnan(rows[amount.share]) & (amount.total != "steps")
    return np.where(stale, np.nan, rows[amount.counter])


class NodeMerge:
    """`rows` have the columns in `USED`, in the order in which they were read.

    Slot `n` is the time before the `n`th window that is kept; the last slot follows them all.
    """

    def __init__(self, rows: Table) -> None:
        self._rows = rows
        windows = np.flatnonzero(~rows.silent)
        own = rows.take(windows)
        order = order_of(own)
        worse = (
            np.isnan(own["new_steps"]) & (own["source"] != HEARD),
            own["source"] == FETCHED,
            own["source"] != HEARD,
            ~says_something(own["label"]) & (own["label"] != "unknown"),
            own["uncertain_time"],
        )
        by_rank = np.lexsort((own["end_s"], *worse, order.rank))
        _, firsts, copies = np.unique(order.rank[by_rank], return_index=True, return_counts=True)
        best = by_rank[firsts]
        self._at, self._boots, self._copied = windows[best], order.boot[best], copies > 1
        self.doubles = len(windows) - len(best)
        self._kept = kept = own.take(best)
        kept["end_s"] = (kept["end_s"] + order.shift_s[best]).round(3)
        kept["uncertain_time"] &= ~order.borrowed[best]
        if self.doubles:
            kept["boot_count"] = np.fmax.reduceat(own["boot_count"][by_rank], firsts)
            self._retime()
            self._shift_silences(windows, order.shift_s)
        self._slot_from_s = np.r_[-np.inf, kept["end_s"]]
        self._slot_to_s = np.r_[kept.start_s, np.inf]
        self._fitting: dict[int, list[int]] = defaultdict(list)
        self._remade: dict[int, dict[str, float]] = {}
        self._place_silences()

    @property
    def changes_nothing(self) -> bool:
        sequence, _ = self._sequence()
        return not self._remade and np.array_equal(sequence, np.arange(self._rows.size))

    def result(self) -> tuple[Table, Table]:
        """The rows that came, with their new values, and the new silences.

        Both have a `place` in the node's order, which is -1 for a row that is left out, and
        `reached_s`, the latest time so far in that order.
        """
        rows, silences = self._rows, self._new_silences()
        for name in CHANGED:
            rows[name][self._at] = self._kept[name]
        sequence, slots = self._sequence()
        everything = Table.joined([rows.only(USED), silences])
        merged = everything.take(sequence)
        if self.doubles or self._remade:
            doubted = np.r_[self._copied, False][slots] | np.isin(slots, list(self._remade))
            # A listener's first row has no share, and a gap's energy may come in a later row.
            doubted |= merged["hop_s"] == 0
            doubted |= (merged["source"] == HEARD) & np.isnan(merged["new_steps"])
            boots = np.r_[self._boots, -1][slots]
            for amount in AMOUNTS:
                _make_add_up(merged, amount, boots, doubted)
        for amount in AMOUNTS:
            _count_totals(merged, amount)
        for name in CHANGED:
            everything[name][sequence] = merged[name]
        everything["place"], everything["reached_s"] = np.full((2, everything.size), -1.0)
        everything["place"][sequence] = np.arange(len(sequence))
        everything["reached_s"][sequence] = np.maximum.accumulate(merged["end_s"])
        everything["window_s"] = everything["hop_s"]
        return everything.take(slice(rows.size)), everything.take(slice(rows.size, None))

    def _retime(self) -> None:
        """Rows from different listeners neither overlap nor leave slivers between them."""
        kept, end_s = self._kept, self._kept["end_s"]
        boots = np.split(np.arange(kept.size), np.flatnonzero(np.diff(self._boots)) + 1)
        for way, listed in ((1, boots), (-1, boots[::-1])):
            for beside, boot in pairwise(listed):
                earlier, later = (beside, boot)[::way]
                over_s = end_s[earlier[-1]] - end_s[later[0]] + kept["hop_s"][later[0]]
                if over_s > 0 and kept["uncertain_time"][boot].all():
                    end_s[boot] = (end_s[boot] + way * over_s).round(3)
        follows = (np.diff(kept["window"]) == 1) & (self._copied[1:] | self._copied[:-1])
        follows &= abs(np.diff(end_s)) < _NEAR_HOPS * kept["hop_s"][1:]
        for index in np.flatnonzero(follows & (np.diff(end_s) <= 0)).tolist():
            while index + 1 < kept.size and follows[index] and end_s[index + 1] <= end_s[index]:
                end_s[index + 1] = round(end_s[index] + 0.001, 3)
                index += 1
        kept["hop_s"][1:][follows] = np.diff(end_s)[follows].round(3)

    def _shift_silences(self, windows: np.ndarray, shift_s: np.ndarray) -> None:
        """Each goes onto the same clock as the window that it touches, or was read after."""
        rows, silent = self._rows, np.flatnonzero(self._rows.silent)
        start_s, end_s = rows.start_s[silent], rows["end_s"][silent]
        near = (np.searchsorted(windows, silent) - 1).clip(0)
        as_read = rows["end_s"][windows[near]] == start_s
        for ours, theirs in ((end_s, rows.start_s[windows]), (start_s, rows["end_s"][windows])):
            by_time = np.argsort(theirs)
            found = by_time[np.searchsorted(theirs, ours, sorter=by_time).clip(0, len(windows) - 1)]
            near = np.where((theirs[found] == ours) & ~as_read, found, near)
        rows["end_s"][silent] = (end_s + shift_s[near]).round(3)

    def _place_silences(self) -> None:
        """A silence stays as it is if it lies in a slot, and overlaps no other there."""
        rows, from_s, to_s = self._rows, self._slot_from_s, self._slot_to_s
        start_s, end_s = rows.start_s, rows["end_s"]
        windows, silences = np.flatnonzero(~rows.silent), np.flatnonzero(rows.silent)
        slots = np.full(rows.size, -2)
        slots[self._at] = np.arange(len(self._at))
        # The slots of the windows that were read before and after each silence.
        around = np.r_[-1, slots[windows], len(self._at)]
        as_read = np.searchsorted(windows, silences)
        skips = (np.diff(self._kept["window"]) > 1) | (np.diff(self._boots) != 0)
        skips |= to_s[1:-1] - from_s[1:-1] > _ROUNDING_S
        gaps = np.flatnonzero(np.r_[True, skips, True][: len(from_s)])
        by_time = np.argsort(from_s, kind="stable")

        def holds(slot: Any, at: int) -> Any:
            return (from_s[slot] - _ROUNDING_S <= start_s[at]) & (
                end_s[at] <= to_s[slot] + _ROUNDING_S
            )

        for at, before, after in zip(
            silences.tolist(), around[as_read], around[as_read + 1], strict=True
        ):
            slot, instant = before + 1, not rows["hop_s"][at]
            # Where the clock was set back, a slot ends before it begins.
            if slot >= 0 and (holds(slot, at) or (slot == after and to_s[slot] < from_s[slot])):
                self._fitting[int(slot)].append(at)
                continue
            apart_s = np.minimum(abs(from_s[gaps] - start_s[at]), abs(to_s[gaps] - end_s[at]))
            inside, touches = holds(gaps, at), apart_s < _TOUCHING_S
            found = [*gaps[touches & (inside | instant)], *gaps[inside]]
            if instant and not rows["new_steps"][at] > 0:
                # It holds energy that came late, and may lie between any two windows.
                found.append(
                    by_time[from_s.searchsorted(end_s[at] + _TOUCHING_S, sorter=by_time) - 1]
                )
            if found:
                self._fitting[int(found[0])].append(at)
            else:
                self._spread(at, gaps[(from_s[gaps] < end_s[at]) & (start_s[at] < to_s[gaps])])
        for slot, ats in list(self._fitting.items()):
            if to_s[slot] >= from_s[slot]:
                ats.sort(key=lambda at: (end_s[at], start_s[at]))
            overlap = (start_s[ats[1:]] < end_s[ats[:-1]] - _ROUNDING_S) & (
                to_s[slot] >= from_s[slot]
            )
            copies = len({(start_s[at], end_s[at]) for at in ats}) < len(ats)
            if slot in self._remade or overlap.any() or copies:
                for at in self._fitting.pop(slot):
                    self._remake(slot, at, {name: rows[name][at] for name in _SHARES})

    def _spread(self, at: int, slots: np.ndarray) -> None:
        """Other logs have windows in this silence. What they leave goes to its last slot."""
        rows, kept = self._rows, self._kept
        end_s, middles_s = rows["end_s"][at], kept["end_s"] - kept["hop_s"] / 2
        inside = (end_s - rows["hop_s"][at] < middles_s) & (middles_s < end_s)
        self._copied |= inside
        self.doubles += not len(slots)
        for slot in slots.tolist():
            left = {name: rows[name][at] - np.nansum(kept[name][inside]) for name in _SHARES}
            self._remake(slot, at, left if slot == slots[-1] else {})

    def _remake(self, slot: int, at: int, amounts: dict[str, float]) -> None:
        """Listeners that missed the same windows each hold the same amounts for them."""
        remade = self._remade.setdefault(slot, dict.fromkeys(("from_s", "to_s", *_SHARES), np.nan))
        end_s = self._rows["end_s"][at]
        remade["from_s"] = np.fmin(remade["from_s"], end_s - self._rows["hop_s"][at])
        remade["to_s"] = np.fmax(remade["to_s"], end_s)
        for name, amount in amounts.items():
            remade[name] = np.fmax(remade[name], np.maximum(amount, 0))

    def _new_silences(self) -> Table:
        slots = np.array(list(self._remade), int)
        columns = {
            name: np.array([each[name] for each in self._remade.values()])
            for name in ("from_s", "to_s", *_SHARES)
        }
        from_s, to_s = self._slot_from_s[slots], self._slot_to_s[slots]
        end_s = np.where(np.isinf(to_s), columns.pop("to_s"), to_s)
        hop_s = (end_s - np.where(np.isinf(from_s), columns.pop("from_s"), from_s)).clip(0).round(3)
        return Table.of(len(slots), end_s=end_s, hop_s=hop_s, source=SILENCE, **columns)

    def _sequence(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows' indices in order, and their slots. New silences are numbered after the rest."""
        silences = [(slot, at) for slot, ats in self._fitting.items() for at in ats]
        silences += [(slot, self._rows.size + new) for new, slot in enumerate(self._remade)]
        slots, ats = np.array(silences, int).reshape(-1, 2).T
        return np.insert(self._at, slots, ats), np.insert(np.arange(len(self._at)), slots, slots)


def _make_add_up(rows: Table, amount: Amount, boots: np.ndarray, doubted: np.ndarray) -> None:
    """Between two readings of the node's counter, make `doubted` shares add up to its gain."""
    shares, counters = rows[amount.share], counters_of(rows, amount)
    ends = np.flatnonzero(~np.isnan(counters) & (boots >= 0))
    first_of_boot = np.diff(boots[ends], prepend=-1) != 0
    boot_starts = np.flatnonzero(np.diff(boots, prepend=-2))
    starts = np.where(
        first_of_boot,
        boot_starts[np.searchsorted(boot_starts, ends, "right") - 1],
        np.roll(ends, 1) + 1,
    )
    gains = counters[ends] - np.where(first_of_boot, 0, np.roll(counters[ends], 1))

    def between(values: np.ndarray) -> np.ndarray:
        summed = np.r_[0, np.nancumsum(values)]
        return summed[ends + 1] - summed[starts]

    held = between(shares)
    gains += np.rint((held - gains) / amount.modulus) * amount.modulus
    # What a node counted before anyone heard it is in no row.
    windows = np.flatnonzero(~(silent := rows.silent))
    firsts = windows[np.searchsorted(windows, starts)]
    from_start = (rows["window"][firsts] == 0) | rows.restarts[firsts]
    silences_held = np.r_[0, np.cumsum(silent & (shares > 0))]
    from_start |= silences_held[firsts] > silences_held[starts]
    # A silence that gave way had a part of the gain that ends just after it.
    in_doubt = between(doubted) > 0
    in_doubt |= np.roll(in_doubt, 1)
    wrong = (held != gains) & (gains >= 0) & in_doubt & (from_start | ~first_of_boot)
    for start, end, gain in zip(starts[wrong], ends[wrong] + 1, gains[wrong], strict=True):
        part = shares[start:end]
        silences = np.flatnonzero(silent[start:end])
        lacking = gain - np.nansum(part)
        if len(silences) and (left := np.nan_to_num(part[silences[-1]]) + lacking) >= 0:
            part[silences[-1]] = left
            continue
        part[silences] = 0
        weights = np.nan_to_num(part).astype(int).tolist()
        weights = weights if any(weights) else [0] * (len(part) - 1) + [1]
        known = ~np.isnan(part) | (np.array(weights) > 0)
        part[known] = np.array(share_out(int(gain), weights))[known]


def _count_totals(rows: Table, amount: Amount) -> None:
    """Each total is the first one, and the shares since."""
    totals, summed = rows[amount.total], np.nancumsum(rows[amount.share])
    if len(at := np.flatnonzero(~np.isnan(totals))):
        totals[at] = summed[at] + max(totals[at[0]] - summed[at[0]], 0)
