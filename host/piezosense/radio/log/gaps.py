"""The gaps in one node's rows of a log, and putting other rows in their place."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from piezosense.radio.log.columns import AMOUNTS
from piezosense.radio.log.row import FETCHED, LogRow
from piezosense.radio.log.table import Table
from piezosense.radio.log.writer import LogWriter

# The columns that are running totals, each with the one that holds a row's share.
TOTALS = {amount.total: amount.share for amount in AMOUNTS}


@dataclass
class Gap:
    """Indices of a node's rows: those on either side, if any, and the silence between."""

    before: int | None
    after: int | None = None
    silences: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Splice:
    """`rows()` take the place of a gap's silences. `raised` is added to each later total.

    `tables()`, if given, are the same rows in a form that is quicker to write.
    """

    gap: Gap
    rows: Callable[[], Iterable[LogRow]]
    raised: dict[str, int]
    tables: Callable[[], Iterable[Table]] | None = None


class NodeRows:
    """One node's rows as an `Outline`, in `table`. Those near a gap are all there.

    `gaps` include the time before the first row and after the last. A restart ends one gap and
    begins the next, as a window does.
    """

    def __init__(self, log: LogWriter, node: str) -> None:
        self.node, self._log = node, log
        self.table = rows = log.outline_of(node)
        self.last_fetched = int(np.flatnonzero(rows["source"] == FETCHED).max(initial=-1))
        at = np.flatnonzero(~rows.silent)
        before, after = [None, *at.tolist()], [*at.tolist(), None]
        breaks = [*np.flatnonzero(~rows["goes_on"][at]).tolist(), len(at)] if len(at) else [0]
        self.gaps = [self._gap(before[index], after[index]) for index in breaks]

    def __enter__(self) -> "NodeRows":
        return self

    def __exit__(self, *_error: object) -> None:
        pass

    def __len__(self) -> int:
        return self.table.size

    def __getitem__(self, index: int) -> LogRow:
        return self.table.row(index)

    def splice(self, splices: Sequence[Splice], counts: Mapping[int, int] | None = None) -> None:
        """Rewrite the log, whole or not at all. This object is of no more use afterwards.

        `counts` give rows their `boot_count`, by their indices.
        """
        self._log.change(lambda tables: self._spliced(self._counted(tables, counts or {}), splices))

    def _counted(self, tables: Iterable[Table], counts: Mapping[int, int]) -> Iterator[Table]:
        numbers = self.table["number"][list(counts)] if counts else np.zeros(0, int)
        values = np.array(list(counts.values()))
        for table in tables:
            own = np.flatnonzero(table["node"] == self.node)
            if (here := (numbers >= 0) & (numbers < len(own))).any():
                table["boot_count"][own[numbers[here]]], table.written = values[here], b""
            numbers = numbers - len(own)
            yield table

    def _gap(self, before: int | None, after: int | None) -> Gap:
        first = 0 if before is None else before + 1
        return Gap(before, after, list(range(first, len(self) if after is None else after)))

    def _spliced(self, tables: Iterable[Table], splices: Sequence[Splice]) -> Iterator[Table]:
        numbers = self.table.get("number", np.zeros(0, int))
        by_place = {None if s.gap.after is None else int(numbers[s.gap.after]): s for s in splices}
        places = np.array(sorted(place for place in by_place if place is not None), int)
        dropped = numbers[[index for each in splices for index in each.gap.silences]]
        raised = dict.fromkeys(TOTALS, 0)

        def inserted(place: int | None) -> Iterator[Table]:
            if splice := by_place.get(place):
                new = splice.tables() if splice.tables else [Table.of_rows(list(splice.rows()))]
                yield from (self._raised(table, raised) for table in new)
                for name, amount in splice.raised.items():
                    raised[name] += amount

        done = 0
        for table in tables:
            own = np.flatnonzero(table["node"] == self.node)
            here = places[(done <= places) & (places < done + len(own))]
            gone = own[dropped[(done <= dropped) & (dropped < done + len(own))] - done]
            if len(here) or len(gone):
                first, *parts = np.split(np.arange(table.size), own[here - done])
                yield self._raised(table.take(np.setdiff1d(first, gone)), raised)
                for place, part in zip(here.tolist(), parts, strict=True):
                    yield from inserted(place)
                    yield self._raised(table.take(np.setdiff1d(part, gone)), raised)
            else:
                yield self._raised(table, raised)
            done += len(own)
        yield from inserted(None)

    def _raised(self, table: Table, raised: dict[str, int]) -> Table:
        if not any(raised.values()):
            return table
        own = table["node"] == self.node
        return Table(table | {name: table[name] + own * amount for name, amount in raised.items()})
