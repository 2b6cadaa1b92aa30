"""Notices gaps while listening, and decides when to fetch a node's journal for them."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

from piezonode.radio.packet import JOURNAL_FAILING, JOURNAL_ON_AIR
from piezosense.errors import warn
from piezosense.radio.decoding import MAX_NODES, Context
from piezosense.radio.journal.filling import Contact, Filled, fill
from piezosense.radio.log.gaps import TOTALS, NodeRows
from piezosense.radio.log.row import HEARD, SILENCE, LogRow
from piezosense.radio.log.writer import LogWriter

if TYPE_CHECKING:
    from piezosense.radio.journal.fetching import Fetch

# Each fetch costs the node a connection and the log a rewrite. So after one, a shorter gap than
# this waits: the longer, the larger the log, and longest if the connection itself caused it.
_WORTH_FETCHING_S = 60
_LEAST_WAIT_S = 20
_REWRITTEN_BYTES_PER_S = 100_000
_PATIENCE_S = 900
# After this many connections in a row that bring nothing, each wait is twice the last.
_QUICK_TRIES = 4


@dataclass
class _Node:
    """`missed_s` is silence that no fetch has been started for, and `asked_s` that which one has.

    The last fetch began at `tried_s`, the last connection ended at `left_s`, and the last silence
    began at `lost_s`.
    """

    missed_s: float = 0.0
    asked_s: float = 0.0
    left_s: float = -math.inf
    lost_s: float = -math.inf
    tried_s: float = -math.inf
    fetch: "Fetch | None" = None
    pages: int = 0
    failures: int = 0
    next_try_s: float = -math.inf
    raised: dict[str, int] = field(default_factory=lambda: dict.fromkeys(TOTALS, 0))


class GapWatch:
    """Before a node's first row, the log is filled back to `since_s`: by default, to midnight."""

    def __init__(
        self,
        log: LogWriter,
        context: Context,
        finish: Callable[[LogRow], LogRow],
        on_status: Callable[[str], object],
        since_s: float | None = None,
    ) -> None:
        self._log, self._context, self._since_s = log, context, since_s
        self._finish, self._on_status = finish, on_status
        self._nodes: OrderedDict[str, _Node] = OrderedDict()

    def see(self, row: LogRow) -> LogRow:
        """Take a row on its way to the log. Its totals gain what was fetched from before resets."""
        node = self._nodes.get(row.node) or self._nodes.setdefault(row.node, _Node())
        self._nodes.move_to_end(row.node)
        if len(self._nodes) > MAX_NODES:
            self._nodes.popitem(last=False)
        if row.source == SILENCE and row.hop_s:
            node.missed_s, node.lost_s = node.missed_s + row.hop_s, row.end_s - row.hop_s
        totals = {name: getattr(row, name) for name, amount in node.raised.items() if amount}
        raised = {name: n + node.raised[name] for name, n in totals.items() if n is not None}
        return replace(row, **raised) if raised else row

    def due(self, row: LogRow) -> "Fetch | None":
        """What to ask of the node whose row was just logged, if it is time to connect."""
        node, offer = self._nodes.get(row.node), self._context.journals.get(row.node)
        if not node or not offer or row.source != HEARD:
            return None
        if offer.page & JOURNAL_FAILING:
            warn(f"Node {row.node} cannot write its journal. See docs/journal.md.")
        if not (offer.key and offer.page & JOURNAL_ON_AIR):
            self._advise(row, node)
            return None
        # The energy of a gap is not in the log until an advert has carried it.
        settled = row.harvested_uj is None or row.new_harvested_uj is not None
        if not node.fetch and settled and self._is_owed(node, row.end_s):
            self._begin(row, node, offer.key)
        return node.fetch if row.end_s >= node.next_try_s else None

    def visited(self, fetch: "Fetch", now_s: float) -> Filled | None:
        """A connection has ended. If it brought the last of the pages, the log is filled."""
        node = self._nodes.get(fetch.node) or _Node()
        node.failures = 0 if fetch.done or len(fetch.pages) > node.pages else node.failures + 1
        node.pages, node.left_s = len(fetch.pages), now_s
        if node.failures >= _QUICK_TRIES:
            node.next_try_s = now_s + min(10 * 2 ** (node.failures - _QUICK_TRIES), _PATIENCE_S)
        if node.failures == _QUICK_TRIES:
            self._on_status(f"{fetch.node} does not answer a connection. It will be tried again.")
        if not fetch.done:
            return None
        node.fetch = None
        # The board may have had another id under an earlier bundle.
        pages = [page for page in fetch.pages if page.node_id == fetch.pages[-1].node_id]
        contact = Contact(pages, fetch.time_s, since_s=fetch.since_s, until_s=fetch.until_s)
        filled = fill(self._log, fetch.node, contact, self._context.models, self._finish)
        for name, amount in filled.raised.items():
            node.raised[name] += amount
        if filled.windows:
            self._on_status(filled_words(filled))
        return filled

    def close(self) -> None:
        """Say what is left to fetch."""
        for name, node in self._nodes.items():
            missed_s = node.missed_s + node.asked_s * bool(node.fetch)
            if name in self._context.journals and missed_s >= _LEAST_WAIT_S:
                self._on_status(
                    f"The log still lacks {_span(missed_s)} of {name}. `piezosense sync` fetches "
                    "it, as does the next `listen` that has the node's key."
                )

    def _is_owed(self, node: _Node, now_s: float) -> bool:
        if node.tried_s == -math.inf or node.missed_s >= _WORTH_FETCHING_S:
            return True
        if not node.missed_s:
            return False
        wait_s = max(self._log.path.stat().st_size / _REWRITTEN_BYTES_PER_S, _LEAST_WAIT_S)
        waited_s = now_s - node.tried_s
        return waited_s > _PATIENCE_S or (waited_s > wait_s and node.lost_s > node.left_s)

    def _begin(self, row: LogRow, node: _Node, key: bytes) -> None:
        from piezosense.radio.journal.fetching import Fetch

        since_s = self._first_gap_s(row, node.tried_s)
        node.asked_s, node.missed_s = node.missed_s, 0
        node.tried_s, node.pages = row.end_s, 0
        if since_s is not None:
            node.fetch = Fetch(row.node, key, since_s, row.end_s)

    def _first_gap_s(self, row: LogRow, tried_s: float) -> float | None:
        """When the oldest gap begins that has not been tried. A fetched row shows what has."""
        midnight = datetime.fromtimestamp(row.end_s).replace(hour=0, minute=0, second=0)
        since_s = midnight.timestamp() if self._since_s is None else self._since_s
        with NodeRows(self._log, row.node) as rows:
            for gap in rows.gaps:
                if gap.after is None or gap.after <= rows.last_fetched + 1:
                    continue
                if (end_s := rows[gap.after].end_s) > tried_s:
                    if gap.before is not None:
                        return rows[gap.before].end_s
                    if end_s > since_s:
                        return since_s
            if rows.last_fetched < 0 and tried_s == -math.inf and rows[0].end_s > since_s:
                return since_s
        return None

    def _advise(self, row: LogRow, node: _Node) -> None:
        if node.missed_s >= _WORTH_FETCHING_S:
            network = row.task == "body"
            self._on_status(
                f"{row.node} was not heard for {_span(node.missed_s)}, and gives its journal only "
                f"over the cable. Stop `listen`, plug {'one of its boards' if network else 'it'} "
                "in and run `piezosense sync` with this log."
                + " A node built with --encrypt has its gaps filled over the air."
                * (not network)
            )
            node.missed_s = 0


def filled_words(filled: Filled) -> str:
    unsure = f", {_span(filled.uncertain_s)} of it at an uncertain time" * bool(filled.uncertain_s)
    return f"Fetched {_span(filled.fetched_s)} from the journal of {filled.node}{unsure}."


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
