"""The one reader of a log, even one that is still being written or that a spreadsheet has saved."""

import sys
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from piezosense.data.reading.findings import Findings
from piezosense.data.reading.input_file import input_file
from piezosense.data.reading.named_table import Row, open_table
from piezosense.data.reading.options import ReadOptions
from piezosense.data.spellings import Spellings
from piezosense.output import PathLike
from piezosense.radio.log.columns import (
    AMOUNTS,
    COLUMNS,
    COLUMNS_BY_VERSION,
    FIELD_TYPES,
    HEADERS,
    LOG_VERSION,
    WORDS,
    refuse_newer,
)
from piezosense.radio.log.plain import in_one_version, plain_table
from piezosense.radio.log.row import HEARD, LogRow
from piezosense.radio.log.table import FIELDS, Table

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = ("time_utc", "node", "label", "hop_s", "log_version")
_CHUNK_ROWS = 5_000
_BLOCK_BYTES = 2**19
_LINE_BYTES = 4096
_VERSIONS = {header: version for version, header in HEADERS.items()}
_CUT_SHORT = "{count} row{s} cut short and left out, the first on line {line}."
_NEGATIVE = "{count} negative amount{s} left out, the first on line {line} in column {name}."


class LogReader:
    """Iterate it for the rows, as tables of bounded size in the file's order.

    Afterwards, `version` is that of a log which is all as it was written, and otherwise None.
    `left_out` says whether the file holds anything that the tables do not, such as a user's column.
    Of `options`, the encoding and the decimal mark apply. Columns that are not `wanted` may be
    missing, and are not checked.
    """

    def __init__(
        self, path: PathLike, options: ReadOptions | None = None, wanted: Collection[str] = FIELDS
    ) -> None:
        self.version: int | None = None
        self.left_out = False
        self._file, self._options, self._wanted = input_file(path), options, wanted
        self._findings = Findings(self._file.name)

    def __iter__(self) -> Iterator[Table]:
        options = self._options
        line = 1 if options and (options.encoding or options.decimal) else (yield from self._fast())
        if line is not None:
            self.version = None
            yield from self._slow(line)
        self.left_out |= bool(self._findings.messages())
        self._findings.warn()

    def _fast(self) -> Generator[Table, None, int | None]:
        """For as long as the lines are as they were written. Returns the first line left."""
        with self._file.open() as raw:
            self.version = version = _VERSIONS.get(raw.readline(_LINE_BYTES))
            if not version:
                return 1
            line = 2
            while block := raw.read(_BLOCK_BYTES) + raw.readline(_LINE_BYTES):
                whole, end, rest = block.rpartition(b"\n")
                whole += end
                commas = len(COLUMNS_BY_VERSION[version]) - 1
                cut_short = rest.strip() and rest.count(b",") < commas and not raw.read(1)
                if (rest and not cut_short) or not (table := self._plain(whole, version)):
                    return line
                yield self._checked(table, range(line, line + table.size))
                line += whole.count(b"\n")
                if cut_short:
                    self._findings.note(_CUT_SHORT, line=line)
                    break
        return None

    def _plain(self, block: bytes, version: int) -> Table | None:
        if table := plain_table(block, version, self._wanted):
            table.written = block if version == LOG_VERSION else b""
            return table
        self.version = None
        return plain_table(in_one_version(block), LOG_VERSION, self._wanted)

    def _slow(self, first_line: int) -> Iterator[Table]:
        table = open_table(self._file, _REQUIRED, appended=True, options=self._options)
        self.left_out |= any(name and name not in COLUMNS for name in table.names)
        self.left_out |= any(line.strip() for line in table.preamble)
        rows = (row for row in table.rows if row.line >= first_line and self._is_whole(row))
        last_line = max(first_line - 1, len(table.preamble) + 1)
        for chunk in iter(lambda: list(islice(rows, _CHUNK_ROWS)), []):
            lines = [row.line for row in chunk]
            # Such as the halves of a row that a line break has spoilt.
            self.left_out |= lines[-1] - last_line > len(lines)
            last_line = lines[-1]
            yield self._checked(_table(chunk, self._file.name), lines)

    def _is_whole(self, row: Row) -> bool:
        """A row with no version is one whose writer was stopped before its last cell."""
        if not (version := row.text("log_version")):
            self._findings.note(_CUT_SHORT, line=row.line)
        return bool(version)

    def _checked(self, table: Table, lines: Sequence[int]) -> Table:
        for name in (amount.share for amount in AMOUNTS if amount.share in table):
            if (negative := table[name] < 0).any():
                first = lines[int(negative.argmax())]
                self._findings.note(_NEGATIVE, negative.sum(), line=first, name=name)
                table[name][negative], table.written = np.nan, b""
        return table


def read_log_frame(path: PathLike, options: ReadOptions | None = None) -> "pd.DataFrame":
    """One column for each field of `LogRow`, in the file's order. An unknown number is NaN.

    Of `options`, the encoding and the decimal mark apply.
    """
    return _whole_log(path, options).frame()


def log_frames(path: PathLike, options: ReadOptions | None = None) -> Iterator["pd.DataFrame"]:
    """`read_log_frame` in parts of bounded size, with each label as its row spells it."""
    return (table.frame() for table in LogReader(path, options) if table.size)


def read_log(path: PathLike) -> Iterator[LogRow]:
    """The rows of a log, in the file's order."""
    yield from _whole_log(path, None).rows()


def _whole_log(path: PathLike, options: ReadOptions | None) -> Table:
    table = Table.joined([Table.of(0), *LogReader(path, options)])
    labels, spell = table["label"].tolist(), Spellings.of_labels()
    spell.learn(found := dict.fromkeys(labels))
    table["label"][:] = list(map({label: spell(label) for label in found}.get, labels))
    return table


def _table(rows: Sequence[Row], name_of_file: str) -> Table:
    cells = [row.cells for row in rows]
    versions = _numbers(rows, [each["log_version"] for each in cells], "log_version")
    refuse_newer(versions.max(initial=0), name_of_file)
    table = Table(end_s=np.array([_time_s(row) for row in rows]).round(3))
    for name, kind in FIELD_TYPES.items():
        texts = [each.get(name, HEARD * (name == "source")) for each in cells]
        if name in WORDS:
            texts = _words(rows, texts, name)
        if kind is str:
            table[name] = np.array(list(map(sys.intern, texts)), object)
        else:
            numbers = _numbers(rows, texts, name)
            table[name] = numbers > 0 if kind is bool else numbers
    for index in np.flatnonzero(~(table["hop_s"] >= 0)).tolist():
        raise rows[index].error("hop_s", "is not a length in seconds. Correct or remove the row.")
    return table


def _words(rows: Sequence[Row], texts: list[str], name: str) -> list[str]:
    """Each cell as the log spells it. Any other word would be left out of every total."""
    spellings = {word.casefold(): word for word in WORDS[name]}
    if set(texts) <= set(WORDS[name]):
        return texts
    for row, text in zip(rows, texts, strict=True):
        if text.casefold() not in spellings:
            choices = ", ".join(filter(None, WORDS[name]))
            raise row.error(name, f"is not one of {choices}. Correct or remove the row.")
    return [spellings[text.casefold()] for text in texts]


def _numbers(rows: Sequence[Row], texts: Sequence[str], name: str) -> Any:
    # Where the decimal mark is a comma, a point separates thousands, and float() would misread it.
    if not rows or rows[0].decimal != ",":
        with suppress(ValueError):
            numbers = np.array([float(text) if text else np.nan for text in texts], dtype=float)
            if not np.isinf(numbers).any():
                return numbers
    # The slow way reads decimal commas, and names the line of a cell that is no number.
    return np.array([row.number(name) for row in rows], dtype=float)


def _time_s(row: Row) -> float:
    text = row.text("time_utc")
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    import pandas as pd

    # It also takes a month, a day or an hour of one digit.
    if pd.isna(stamp := pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce")):
        raise row.error(
            "time_utc", "is not a time such as 2026-03-01T09:30:00Z. Correct or remove the row."
        )
    return stamp.timestamp()
