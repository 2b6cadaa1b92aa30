"""Many rows of a log, as one array for each column."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from piezosense.radio.log.columns import FIELD_TYPES, LOG_VERSION, cell_text
from piezosense.radio.log.row import SILENCE, LogRow

if TYPE_CHECKING:
    import pandas as pd

FIELDS = ("end_s", *FIELD_TYPES)
_DTYPES = {str: object, bool: bool}


class Table(dict[str, np.ndarray]):
    """The columns are named as the fields of `LogRow`. A number that is not known is NaN.

    `written` is the rows' own text, if they were read from a log that has it as `lines` gives it.
    """

    written = b""

    @classmethod
    def of(cls, size: int, **columns: Any) -> "Table":
        """Each column is an array, or one value for all rows. The rest have their defaults."""
        blank, table = LogRow(0, ""), cls()
        for name in FIELDS:
            value = columns.get(name, getattr(blank, name))
            table[name] = np.empty(size, _DTYPES.get(FIELD_TYPES.get(name, float), float))
            table[name][:] = np.nan if value is None else value
        return table

    @classmethod
    def of_rows(cls, rows: Sequence[LogRow]) -> "Table":
        return cls.of(len(rows), **{name: [getattr(row, name) for row in rows] for name in FIELDS})

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        """With the columns of the first."""
        return cls({name: np.concatenate([each[name] for each in tables]) for name in tables[0]})

    @property
    def size(self) -> int:
        return len(self["end_s"])

    @property
    def start_s(self) -> np.ndarray:
        """When the time that each row accounts for begins."""
        return (self["end_s"] - self["hop_s"]).round(3)

    @property
    def restarts(self) -> np.ndarray:
        """Which rows mark the start of a boot."""
        return (self["source"] == SILENCE) & ~np.isnan(self["boot"])

    @property
    def silent(self) -> np.ndarray:
        """Which rows are neither a window nor the start of a boot."""
        return (self["source"] == SILENCE) & np.isnan(self["boot"])

    def take(self, rows: Any) -> "Table":
        return Table({name: column[rows] for name, column in self.items()})

    def only(self, names: Iterable[str]) -> "Table":
        return Table({name: self[name] for name in names})

    def by_node(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each node's name, and the indices of its rows."""
        for node in dict.fromkeys(self["node"].tolist()):
            yield node, np.flatnonzero(self["node"] == node)

    def rows(self) -> Iterator[LogRow]:
        kinds = {name: FIELD_TYPES.get(name, float) for name in FIELDS if name in self}
        for values in zip(*(self[name].tolist() for name in kinds), strict=True):
            cells = zip(kinds.items(), values, strict=True)
            known: dict[str, Any] = {n: kind(x) if x == x else None for (n, kind), x in cells}
            yield LogRow(**known)

    def row(self, index: int) -> LogRow:
        return next(self.take([index]).rows())

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(
            {name: pd.Series(self[name], dtype=self[name].dtype) for name in FIELDS}
        )

    def lines(self) -> bytes:
        """The rows in today's format."""
        if self.written or not self.size:
            return self.written
        moments = np.rint(self["end_s"] * 1000).astype("datetime64[ms]")
        times = np.datetime_as_string(moments, timezone="UTC").tolist()
        cells = (_texts(self[name]) for name in FIELD_TYPES)
        rows = zip(times, *cells, repeat(f"{LOG_VERSION}\n"), strict=False)
        return "".join(map(",".join, rows)).encode(errors="replace")


def _texts(column: np.ndarray) -> Iterable[str]:
    """Each value is put into words once, however often it occurs."""
    if column.dtype == object:
        words = column.tolist()
        return map({word: cell_text(word) for word in set(words)}.__getitem__, words)
    values, codes = np.unique(column, return_inverse=True)
    if len(values) == 1:
        return repeat(cell_text(values.item()))
    whole = len(values) > 100 and (values == values.round()).all() and abs(values).max() < 1e15
    texts = map(str, values.astype(int).tolist()) if whole else map(cell_text, values.tolist())
    return np.array(list(texts), object)[codes].tolist()
