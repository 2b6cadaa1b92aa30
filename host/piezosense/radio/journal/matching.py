"""Finds where a log's rows fall in a journal.

A boot's number may not say: a plain advert has it modulo 16, and an erased board counts afresh.
So each place that rows could have is weighed by its labels, its steps and the time that has passed,
and the cheapest sequence of places wins (the Viterbi algorithm). Only the steps can rule a place
out, since labels get corrected and clocks get set.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from piezonode.radio.packet import BOOT_COUNT_MASK
from piezosense.radio.beacon.packet import SEQUENCE_MODULUS
from piezosense.radio.journal.boots import UNSAVED_S, Boot, Journal, Place, slack_s
from piezosense.radio.log.gaps import NodeRows
from piezosense.radio.log.row import PLAIN_BOOTS, RECOVERED, LogRow
from piezosense.tasks import UNKNOWN

# How many boots after the journal's last may have been heard, though too short to be written.
_UNWRITTEN_BOOTS = 8
# The count of an earlier firmware comes round after this many boots.
_COUNTED_BOOTS = 256
_COMPARED_ROWS = 48
_KEPT_PATHS = 96

# The costs. What counts is their order: a place whose number fits beats having none, even with
# corrected labels or a changed clock, and loses to a boot that left no block if either is wrong.
_FITS, _WHOLE_NUMBER, _STEPS_AGREE, _LABELS_AGREE = -1, -4, -2, -2
_LABELS_DIFFER, _OUTLIVES_ITS_BOOT = 3.5, 3
_LEFT_NO_BLOCK, _UNEXPLAINED, _NOWHERE = 0.5, 2.8, 3
_CLOCK_CHANGED, _CLOCK_CHANGED_FAR, _OUT_OF_ORDER = 2, 3.7, 3.7
# More than summer time.
_FAR_S = 4000
# Of two places that fit equally, the earlier.
_LATER = 1e-6


@dataclass(frozen=True)
class Run:
    """Consecutive windows of the log, or a restart, from row `first` to row `last`.

    `start` and `end` are the places of those rows. They are `inside` a boot, or else between two.
    """

    first: int
    last: int
    start: Place
    end: Place
    inside: bool


@dataclass(frozen=True)
class _Path:
    cost: float
    run: Run | None = None
    before: "_Path | None" = None


def located_runs(rows: NodeRows, journal: Journal, time_s: float, *, live: bool) -> list[Run]:
    """The runs that have a place, in the journal's order.

    The journal is as it was at `time_s`. If `live`, its last window ended then.
    """
    by_number: dict[int, set[int]] = defaultdict(set)
    for index, boot in enumerate(journal.boots):
        for number in range(boot.number_at(0), boot.number_at(boot.end + SEQUENCE_MODULUS) + 1):
            by_number[number].add(index)
    end_s, hop_s = rows.table["end_s"], rows.table["hop_s"]

    def step_cost(before: Run | None, place: Place, now_s: float, *, tied: bool) -> float:
        if not before:
            return 0
        if place < before.end or (place == before.end and place.window >= 0):
            return _OUT_OF_ORDER
        ran_s = journal.running_s(place) - journal.running_s(before.end)
        same_boot = tied and before.inside and place.boot == before.end.boot
        if same_boot:
            ran_s = (place.window - before.end.window) * journal.boots[place.boot].profile.hop_s
        over_s = ran_s - max(now_s - end_s[before.last], 0)
        if over_s > _FAR_S + slack_s(ran_s, 0) and not same_boot:
            return _CLOCK_CHANGED_FAR
        over_s = abs(over_s) if same_boot else over_s
        return _CLOCK_CHANGED * (over_s > slack_s(ran_s, hop_s[before.last]))

    paths = [_Path(0)]
    for before, after in pairwise(rows.gaps):
        assert before.after is not None and after.before is not None
        extended = [_Path(path.cost + _NOWHERE, path.run, path.before) for path in paths]
        for cost, run in _candidates(rows, before.after, after.before, journal, by_number):
            costs = [
                path.cost + step_cost(path.run, run.start, end_s[run.first], tied=run.inside)
                for path in paths
            ]
            best = int(np.argmin(costs))
            extended.append(_Path(costs[best] + cost + _LATER * run.start.boot, run, paths[best]))
        extended.sort(key=lambda path: path.cost)
        paths = [path for path in extended if path.cost < extended[0].cost + 4 * _NOWHERE]
        del paths[_KEPT_PATHS:]
    newest = (
        Place(journal.end.boot - 1, journal.boots[-1].end - 1) if journal.boots else journal.end
    )

    def total_cost(path: _Path) -> float:
        ahead = path.run and path.run.end >= newest
        return path.cost + (0 if ahead else step_cost(path.run, newest, time_s, tied=live))

    runs, path = [], min(paths, key=total_cost)
    while path.run and path.before:
        runs.append(path.run)
        path = path.before
    return sorted(runs, key=lambda run: (run.start, run.first))


def apart(runs: list[Run]) -> list[Run]:
    """Without any run that lies within another."""
    kept: list[Run] = []
    for run in runs:
        if not kept or run.end > kept[-1].end or (run.end == kept[-1].end and run.end.window < 0):
            kept.append(run)
    return kept


def _candidates(
    rows: NodeRows, first: int, last: int, journal: Journal, by_number: dict[int, set[int]]
) -> Iterator[tuple[float, Run]]:
    table = rows.table
    picked = np.unique(np.linspace(first, last, _COMPARED_ROWS).astype(int))
    sample = list(table.take(picked).rows())
    # In an earlier log, a recovered row has the boot number of the advert that it came in.
    named = next((row for row in sample if row.source != RECOVERED), sample[-1])
    if named.boot is None:
        return
    count = np.fmax.reduce(table["boot_count"][first : last + 1])
    count = None if np.isnan(count) else int(count)
    cost: float | None
    for index in by_number[named.boot]:
        boot = journal.boots[index]
        if named.window is None:
            # `sync` cannot tell that an earlier firmware's count is about to come round.
            same = boot.count in (count, count and (count - 1) % _COUNTED_BOOTS + 1)
            if same and boot.number_at(0) == named.boot and not boot.since:
                cost = _FITS + _WHOLE_NUMBER * (count == boot.count)
                yield cost, Run(first, last, Place(index, -1), Place(index, -1), inside=True)
        else:
            whole = boot.encrypted or count is not None
            for window in boot.windows_like(replace(named, boot_count=count)):
                shift = window - named.window
                start, end = (int(table["window"][at]) + shift for at in (first, last))
                if (cost := _evidence(sample, shift, boot)) is not None:
                    place = _rejoined(journal, Place(index, end))
                    over_s = (end - journal.boots[place.boot].end) * boot.profile.hop_s
                    outlives = over_s > UNSAVED_S and not journal.lacks_blocks_before(index + 1)
                    cost += _WHOLE_NUMBER if whole else _OUTLIVES_ITS_BOOT * outlives
                    run = Run(first, last, Place(index, max(start, 0)), place, inside=True)
                    yield cost + _LATER * bool(shift), run
    short = (sample[-1].window or 0) * sample[-1].hop_s < UNSAVED_S
    for index in range(len(journal.boots) + 1):
        if (cost := _between_cost(journal, index, named.boot, count, short=short)) is not None:
            yield cost, Run(first, last, Place(index, -1), Place(index, -1), inside=False)


def _evidence(sample: list[LogRow], shift: int, boot: Boot) -> float | None:
    """The cost of taking these rows for a boot's, or None if the node's steps rule it out."""
    names, agreed, differed, stepped = set(boot.profile.labels.values()) - {UNKNOWN}, [], 0, False
    for row in sample:
        window = (row.window or 0) + shift
        if (
            row.node_steps is not None
            and not boot.encrypted
            and (steps := boot.steps_around(window))
        ):
            if (row.node_steps - steps[0]) % SEQUENCE_MODULUS > steps[1] - steps[0]:
                return None
            stepped |= steps[0] > 0
        for minute in boot.between(window, window + 1) if row.label in names else ():
            if (label := boot.profile.labels.get(minute.codes[window - minute.first])) == row.label:
                agreed.append(label)
            else:
                differed += label in names
    labels: float = _LABELS_AGREE * (len(set(agreed)) > 1)
    if differed:
        labels = _LABELS_DIFFER * max(differed / (differed + len(agreed)), 0.5)
    return _FITS + _STEPS_AGREE * stepped + labels


def _rejoined(journal: Journal, place: Place) -> Place:
    """A window's place in the last part of its epoch that it reaches."""
    number = journal.boots[place.boot].pages[0].boot
    for index, boot in enumerate(journal.boots[place.boot + 1 :][:PLAIN_BOOTS], place.boot + 1):
        if 0 < boot.since <= place.window and boot.pages[0].boot == number:
            place = Place(index, place.window)
    return place


def _between_cost(
    journal: Journal, index: int, number: int, count: int | None, *, short: bool
) -> float | None:
    """The cost of a boot of this number just before the one at `index`, or None if none fits."""
    if not index:
        oldest = journal.boots[0].pages[0] if journal.boots else None
        has_all = oldest and not oldest.number and oldest.boot == 1
        return _UNEXPLAINED if has_all else _LEFT_NO_BLOCK
    before = journal.boots[index - 1]
    last = before.number_at(before.end - 1) if before.encrypted else before.pages[0].boot
    wide = max(last, count or 0, journal.boots[-1].pages[0].boot) > _COUNTED_BOOTS
    modulus = (
        SEQUENCE_MODULUS if before.encrypted else BOOT_COUNT_MASK + 1 if wide else _COUNTED_BOOTS
    )
    skipped = _UNWRITTEN_BOOTS if count is None and not before.encrypted else _COUNTED_BOOTS // 2
    if index < len(journal.boots):
        following = journal.boots[index].pages[0]
        if following.encrypted != before.encrypted or following.boot == last:
            return None
        skipped = (following.boot - last - 1) % modulus
        short |= journal.lacks_blocks_before(index)
    if count is None and not before.encrypted:
        modulus = PLAIN_BOOTS
    if ((number if count is None else count) - last - 1) % modulus >= skipped:
        return None
    if modulus != PLAIN_BOOTS:
        return _LEFT_NO_BLOCK + _WHOLE_NUMBER
    return _LEFT_NO_BLOCK if short else _UNEXPLAINED
