"""Tables whose columns are known by name, such as an index or a log, one row at a time."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice

from piezosense.data import limits
from piezosense.data.reading.cells import decimal_mark, parse_number, split_line, trimmed
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.input_file import InputFile, input_file
from piezosense.data.reading.options import DECIMAL_MARKS, DELIMITERS, ReadOptions
from piezosense.data.reading.text import TextBlock, text_blocks
from piezosense.data.spreadsheet import restore
from piezosense.errors import InputError
from piezosense.output import PathLike

_SAMPLE_ROWS = 200
_CUT_SHORT = "{count} row{s} cut short and left out, the first on line {line}."


class NoHeaderError(InputError):
    """A file lacks the columns that were asked for, so it is likely of another kind."""


@dataclass(frozen=True)
class Row:
    """One row. `cells` has every column, by its name in lower_snake_case."""

    file: str
    line: int
    cells: Mapping[str, str]
    decimal: str | None = "."

    def text(self, name: str) -> str:
        """A cell without outer spaces; empty if the table has no such column."""
        return self.cells.get(name, "")

    def number(self, name: str) -> float | None:
        """A cell's finite number, or None if it is empty or marked as missing."""
        number = parse_number(self.text(name), self.decimal)
        if number is None and parse_number(self.text(name)) is not None:
            raise self.error(name, "may have a decimal comma or thousands. Pass --decimal.")
        if number is None or math.isinf(number):
            raise self.error(name, "is not a number. Correct it, or leave it empty.")
        return None if math.isnan(number) else number

    def error(self, name: str, cause: str) -> InputError:
        """An error about one cell. `cause` carries on from 'line 3: "x" in column age'."""
        return InputError(
            f"{self.file}, line {self.line}: {quoted(self.text(name))} in column {name} {cause}"
        )


@dataclass(frozen=True)
class Table:
    """`header` is as the file spells it, and `names` as rows have it. `rows` can be read once."""

    header: tuple[str, ...]
    names: tuple[str, ...]
    preamble: tuple[str, ...]
    rows: Iterator[Row]


def read_rows(
    path: PathLike | InputFile, required: Collection[str], *, appended: bool = False
) -> Iterator[Row]:
    """The rows of `open_table`."""
    return open_table(path, required, appended=appended).rows


def open_table(
    path: PathLike | InputFile,
    required: Collection[str],
    *,
    appended: bool = False,
    synonyms: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
) -> Table:
    """A table whose header is the first line that has every `required` name.

    An `appended` table is one that a program adds whole lines to, so that a line which is short of
    cells was cut short. It is left out with a warning.
    """
    file, options = input_file(path), options or ReadOptions()
    findings = Findings(file.name)
    blocks = text_blocks(file, options, findings)
    first = next(blocks)
    preamble, line, delimiter, header = _find_header(first, file.name, required, synonyms or {})
    names = _names(header, synonyms or {})
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"{file.name} has two columns for {twice}. Remove or rename one.")
    blocks = chain([first.from_line(line + 1)], blocks)
    split = _whole_rows(blocks, delimiter, len(names), findings) if appended else None
    cells = (row for row in split or _cells(blocks, delimiter, file.name) if row[1] != header)
    rows = _rows(cells, names, delimiter, DECIMAL_MARKS.get(options.decimal or ""), findings)
    return Table(tuple(header), names, preamble, rows)


def snake_case(name: str) -> str:
    """A name such as " Weight (kg)" as weight_kg."""
    folded = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", folded).strip("_")


def _names(header: Iterable[str], synonyms: Mapping[str, str]) -> tuple[str, ...]:
    """A synonym stands for a name that no other column has."""
    names = [snake_case(cell) for cell in header]
    for index, name in enumerate(names):
        if name in synonyms and synonyms[name] not in names:
            names[index] = synonyms[name]
    return tuple(names)


def _find_header(
    block: TextBlock, name: str, required: Collection[str], synonyms: Mapping[str, str]
) -> tuple[tuple[str, ...], int, str, list[str]]:
    lines = list(islice(block.lines(), limits.MAX_PREAMBLE_LINES + 1))
    # Spaces come last, as a title may have a required name among its words.
    for delimiters in (",;\t|", DELIMITERS["space"]):
        for index, (number, line) in enumerate(lines):
            for delimiter in sorted(delimiters, key=line.count, reverse=True):
                header = split_line(line, delimiter)
                limits.require_within(name, len(header), limits.MAX_COLUMNS, "columns")
                if set(required) <= set(_names(header, synonyms)):
                    return tuple(text for _, text in lines[:index]), number, delimiter, header
    raise NoHeaderError(
        f"{name} has no header with the column{'s' * (len(required) > 1)} {', '.join(required)}. "
        "Check that it is the right file."
    )


def _cells(
    blocks: Iterable[TextBlock], delimiter: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. A quoted cell may run over several lines."""
    lines = chain.from_iterable(block.lines() for block in blocks)
    for number, line in lines:
        if delimiter == " " or '"' not in line:
            yield number, split_line(line, delimiter)
            continue
        # The reader asks for the marker only if the file ends inside a quote.
        following = chain([line], (f" {text}" for _, text in lines), ["\0"])
        try:
            cells = next(csv.reader(following, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = ["\0"]
        if cells[-1].endswith("\0"):
            raise InputError(f"{name}, line {number}: a quote is never closed. Close or remove it.")
        yield number, trimmed(cells)


def _whole_rows(
    blocks: Iterable[TextBlock], delimiter: str, width: int, findings: Findings
) -> Iterator[tuple[int, list[str]]]:
    for block in blocks:
        for number, line in block.lines():
            unended = number == block.first_line + block.line_ends
            short = unended and line.count(delimiter) < width - 1
            if (short or line.count('"') % 2) and line.strip():
                findings.note(_CUT_SHORT, line=number)
            else:
                yield number, split_line(line, delimiter)


def _rows(
    split: Iterator[tuple[int, list[str]]],
    names: tuple[str, ...],
    delimiter: str,
    decimal: str | None,
    findings: Findings,
) -> Iterator[Row]:
    filled = ((number, cells) for number, cells in split if cells and cells[0][:2] != "# ")
    sample = list(islice(filled, _SAMPLE_ROWS))
    decimal = decimal or decimal_mark((cell for _, cells in sample for cell in cells), delimiter)
    for number, cells in chain(sample, filled):
        if len(cells) > len(names):
            raise InputError(
                f"{findings.name}, line {number} has {len(cells)} cells, but the header has "
                f"{len(names)}. Put quotes around any cell that holds the separator."
            )
        padded = chain(map(restore, cells), [""] * (len(names) - len(cells)))
        yield Row(findings.name, number, dict(zip(names, padded, strict=True)), decimal)
    findings.warn()
