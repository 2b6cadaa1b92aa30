"""A log of any length in little memory: each node's rows, without most of those that just go on."""

from collections.abc import Iterable

import numpy as np

from piezosense.radio.log.columns import AMOUNTS
from piezosense.radio.log.table import Table

# The same windows are kept in every log, so that two logs can be compared.
_KEPT_ONE_IN = 256
# A spreadsheet may round times to the second.
_ROUNDING_S = 1.001


def goes_on(rows: Table) -> np.ndarray:
    """Whether each row is the window after the row before, with no time between them."""
    window, silent = rows["window"], rows.silent | rows.restarts
    apart_s = rows.start_s[1:] - rows["end_s"][:-1]
    slack_s = np.maximum(rows["hop_s"][1:] / 2, _ROUNDING_S)
    numbered = ~np.isnan(rows["boot"] + window)
    follows = np.where(
        numbered[1:] | numbered[:-1],
        (np.diff(window) == 1) & (abs(apart_s) < slack_s) & numbered[1:] & numbered[:-1],
        apart_s > -rows["hop_s"][1:] / 2,
    )
    return np.r_[False, follows & ~silent[1:] & ~silent[:-1]][: rows.size]


class Outline:
    """It keeps `near` rows on either side of each break, and a sample of the rest.

    The rows gain columns: `number` is a row's place among its node's, `goes_on` is as that function
    has it, and `summed_new_steps` and `summed_new_harvested_uj` add up the node's shares so far.
    """

    def __init__(self, near: int = 1, tables: Iterable[Table] = ()) -> None:
        self._near = near
        self._settled: dict[str, list[Table]] = {}
        # The last rows, which a break may yet follow.
        self._tails: dict[str, Table] = {}
        for table in tables:
            self.add(table)

    def add(self, table: Table) -> None:
        for node, at in table.by_node():
            rows = self._after_tail(table.take(at), self._tails.get(node))
            breaks = np.r_[0, np.cumsum(~rows["goes_on"])]
            places = np.arange(rows.size)
            first = np.maximum(places - self._near + 1, 0)
            rows["kept"] |= breaks[np.minimum(places + self._near + 1, rows.size)] > breaks[first]
            settled = places < rows.size - self._near
            self._settled.setdefault(node, []).append(rows.take(settled & rows["kept"]))
            self._tails[node] = rows.take(~settled)
            if len(self._settled[node]) > 16:
                self._settled[node] = [Table.joined(self._settled[node])]

    def nodes(self) -> dict[str, Table]:
        return {
            node: Table.joined([*self._settled[node], tail]) for node, tail in self._tails.items()
        }

    @staticmethod
    def _after_tail(rows: Table, tail: Table | None) -> Table:
        rows["number"] = np.arange(rows.size) + (tail["number"][-1] + 1 if tail else 0)
        for name in (amount.share for amount in AMOUNTS):
            before = tail[f"summed_{name}"][-1] if tail else 0
            rows[f"summed_{name}"] = before + np.nancumsum(rows[name])
        rows["kept"] = rows["window"] % _KEPT_ONE_IN == 0
        for name in ("boot_count", "uncertain_time"):
            changes = np.diff(np.nan_to_num(rows[name].astype(float), nan=-1), prepend=-2) != 0
            rows["kept"] |= changes | np.roll(changes, -1)
        for amount in AMOUNTS:
            rows["kept"][np.flatnonzero(~np.isnan(rows[amount.total]))[-1:]] = True
        rows["goes_on"] = np.zeros(rows.size, bool)
        joined = Table.joined([tail, rows]) if tail else rows
        joined["goes_on"][-rows.size :] = goes_on(joined)[-rows.size :]
        return joined
