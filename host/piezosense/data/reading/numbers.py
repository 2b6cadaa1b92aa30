"""Text into columns of numbers: by Arrow where the rows are regular, else cell by cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.reading.advice import UnclearError
from piezosense.data.reading.cells import MISSING, is_value, parse_number, parse_stamp
from piezosense.data.reading.column_names import Meaning, meaning_of
from piezosense.data.reading.columns import Column, Columns
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.last_line import without_cut_line
from piezosense.data.reading.stamps import Calendar
from piezosense.data.reading.table_shape import Layout
from piezosense.data.reading.text import TextBlock
from piezosense.data.reading.units import SECONDS, meter_unit, size_in
from piezosense.data.recording import Floats

_REMARKS = "{count} line{s} of text among the samples left out, the first on row {line}: {text}."
_SURVEYED_BYTES = 2**18
SKIPPED = "{count} bad row{s} treated as missing, the first on row {line}."


@dataclass(frozen=True, eq=False)
class SampleBlock:
    """Numbers by column index, NaN where missing. A row's label is `labels[label_codes[row]]`."""

    numbers: dict[int, Floats]
    label_codes: NDArray[np.int32] | None = None
    labels: Sequence[str] = ()

    def __len__(self) -> int:
        return len(next(iter(self.numbers.values())))


@dataclass(frozen=True)
class SampleParser:
    layout: Layout
    columns: Columns
    skip_bad_rows: bool
    findings: Findings
    time_zone: str | None = None

    def parse(self, blocks: Iterable[TextBlock]) -> Iterator[SampleBlock]:
        """The blocks that hold any rows."""
        for block in self._whole_rows(blocks) if len(self.layout.shapes) > 1 else blocks:
            block = without_cut_line(block, self.layout, self.findings)
            if block.data and len(parsed := self._by_arrow(block) or self._by_cell(block)):
                time, fraction = self.columns.time, self.columns.fraction
                if time and fraction:
                    parts_s = parsed.numbers[fraction.index] * SECONDS[fraction.meaning.unit or "s"]
                    parsed.numbers[time.index] = parsed.numbers[time.index] + parts_s
                yield parsed

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.findings, time_zone=self.time_zone)

    def _whole_rows(self, blocks: Iterable[TextBlock]) -> Iterator[TextBlock]:
        """The blocks cut again, so that the lines of one row are in one block."""
        rest = TextBlock(b"", 0, 0)
        for block in blocks:
            data, ends = rest.data + block.data, rest.line_ends + block.line_ends
            block = TextBlock(data, block.first_line - rest.line_ends, ends)
            last = block.from_line(block.first_line + max(0, ends - 4 * len(self.layout.shapes)))
            starts = [number for number, line in last.lines() if self.layout.starts_row(line)]
            # A few rows go along, so that a last line has others to be compared with.
            rest = block.from_line(starts[0]) if starts else TextBlock(b"", 0, 0)
            yield TextBlock(
                data[: len(data) - len(rest.data)], block.first_line, ends - rest.line_ends
            )
        yield rest

    def _by_arrow(self, block: TextBlock) -> SampleBlock | None:
        """None if any row needs a closer look."""
        if self.layout.stamped or self.layout.shapes or self.layout.suffixes:
            return None
        table = self._arrow_table(block.data)
        rows = block.line_ends + (not block.data.endswith(b"\n"))
        if table is None or table.num_rows != rows:
            return None
        numbers = {
            item.index: _floats(table[str(item.index)])
            for item in self.columns.numeric
            if not item.stamps
        }
        for item, source in self._with_own_units():
            coded = table[str(source)].chunk(0)
            sizes = self._sizes(item, coded.dictionary.to_pylist())
            if np.isnan(sizes).any():
                return None
            numbers[item.index] = numbers[item.index] * sizes[_view(coded.indices, np.int32)]
        if (time := self.columns.time) and time.stamps:
            stamps, dates = (
                [] if index is None else [cell.strip() for cell in table[str(index)].to_pylist()]
                for index in (time.index, self.layout.date_column)
            )
            numbers = {time.index: self._times(stamps, dates)[0]} | numbers
        if not self.columns.label:
            return _unless_blank(SampleBlock(numbers))
        coded = table[str(self.columns.label.index)].chunk(0)
        codes = _view(coded.indices, np.int32)
        return _unless_blank(SampleBlock(numbers, codes, coded.dictionary.to_pylist()))

    def _with_own_units(self) -> list[tuple[Column, int]]:
        """The columns that have a unit on each row, and where."""
        numeric = {item.index: item for item in self.columns.numeric}
        sources = self.layout.unit_columns.items()
        return [
            (numeric[at], source)
            for at, source in sources
            if at in numeric and source not in numeric
        ]

    def _sizes(self, column: Column, cells: list[str]) -> Floats:
        """What brings values in these units to the column's first, as a meter changes its range."""
        first = self.layout.units[column.index]
        sizes = {cell: size_in(meter_unit(cell), first) for cell in set(cells)}
        return np.array([sizes[cell] for cell in cells])

    def _arrow_table(self, data: bytes) -> Any:
        import pyarrow as pa
        from pyarrow import csv

        delimiter = self.layout.delimiter
        cells = data[: data.find(b"\n") % (len(data) + 1)].count(delimiter.encode()) + 1
        width = max(cells, self.layout.width)
        # Cells past the header's last must be empty, as a trailing separator leaves them.
        types = {str(index): pa.null() for index in range(self.layout.width, width)}
        for item in self.columns.numeric:
            types[str(item.index)] = pa.string() if item.stamps else pa.float64()
        if self.layout.date_column is not None:
            types.setdefault(str(self.layout.date_column), pa.string())
        for _, source in self._with_own_units():
            types[str(source)] = pa.dictionary(pa.int32(), pa.string())
        if self.columns.label:
            types[str(self.columns.label.index)] = pa.dictionary(pa.int32(), pa.string())
        try:
            return csv.read_csv(
                pa.py_buffer(data),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(data) + 1,
                    column_names=[*map(str, range(width))],
                ),
                csv.ParseOptions(delimiter=delimiter),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point="," if self.layout.decimal == "," else ".",
                ),
            ).combine_chunks()
        except pa.ArrowInvalid:
            return None

    def _by_cell(self, block: TextBlock) -> SampleBlock:
        lines, rows = self._rows(block)
        numbers = {}
        faults: dict[int, Column] = {}
        for item in self.columns.numeric:
            cells = [row[item.index] for row in rows]
            if item.stamps:
                dated = self.layout.date_column
                dates = [] if dated is None else [row[dated] for row in rows]
                numbers[item.index], bad = self._times(cells, dates)
            else:
                numbers[item.index], bad = _parsed(cells, self.layout.decimal)
            # What a column that is not needed holds is not ours to judge.
            if self.columns.is_needed(item):
                faults |= dict.fromkeys(bad, item)
        for item, source in self._with_own_units():
            sizes = self._sizes(item, [row[source] for row in rows])
            unfit = np.flatnonzero(np.isnan(sizes) & ~np.isnan(numbers[item.index]))
            for at in unfit.tolist() if self.columns.is_needed(item) else ():
                was, now = self.layout.units[item.index], quoted(rows[at][source])
                self._bad_row(
                    lines[at], f"column {item.title} changes its unit from {was} to {now}."
                )
            numbers[item.index] = numbers[item.index] * sizes
        keep = np.ones(len(rows), dtype=bool)
        for index in sorted(faults):
            keep[index] = not self._is_remark(lines[index], rows[index])
            if keep[index]:
                self._bad_cell(lines[index], rows[index], faults[index])
        numbers = {index: values[keep] for index, values in numbers.items()}
        if not self.columns.label:
            return SampleBlock(numbers)
        seen: dict[str, int] = {}
        codes = [seen.setdefault(row[self.columns.label.index], len(seen)) for row in rows]
        return SampleBlock(numbers, np.array(codes, dtype=np.int32)[keep], list(seen))

    def _times(self, stamps: list[str], dates: list[str]) -> tuple[Floats, list[int]]:
        """The stamps in seconds, and the rows where there is something else."""
        times = list(map(self.calendar.seconds, stamps, dates or [""] * len(stamps)))
        unread = (row for row, time in enumerate(times) if time is None)
        return np.array(times, dtype=float), [r for r in unread if stamps[r].lower() not in MISSING]

    def _rows(self, block: TextBlock) -> tuple[list[int], list[list[str]]]:
        """Each row's line number, and its cells, the serial monitor's stamp last."""
        lines, rows, width = [], [], self.layout.width
        for number, stamp, cells in self.layout.rows(block.lines()):
            if not cells or (cells[0].startswith("#") and not cells[0].upper().startswith("#N")):
                continue
            if self.layout.shapes and cells[0].endswith(" "):
                self.findings.note(_REMARKS, line=number, text=quoted(cells[0].strip()))
                continue
            if len(cells) > width:
                if self._is_remark(number, cells):
                    continue
                self._bad_row(number, f"it has {len(cells)} cells, where the others have {width}.")
                cells = []
            lines.append(number)
            rows.append([*cells, *[""] * (width - len(cells)), stamp])
        return lines, rows

    def _is_remark(self, line: int, cells: list[str]) -> bool:
        """A repeated header, a message at a restart or a footer; but a lone "n/a" is a sample."""
        words = [cell for cell in cells[: self.layout.width + 1] if cell]
        words = [cell for cell in words if not (self.layout.stamped and parse_stamp(cell))]
        if not words or any(map(is_value, words[:2] if self.layout.width > 1 else words[:1])):
            return False
        if self.layout.width == 1 and len(words) == 1 and tuple(words) != self.layout.names:
            return False
        self.findings.note(_REMARKS, line=line, text=quoted(" ".join(words)))
        return True

    def _bad_cell(self, line: int, row: list[str], column: Column) -> None:
        cell = f"{quoted(row[column.index])} in column {column.title}"
        if not column.stamps and parse_number(row[column.index]) is not None:
            raise UnclearError(
                f"{self.findings.name}, row {line}: {cell} may have a decimal comma or thousands.",
                {"decimal": "comma"},
                {"decimal": "point"},
            )
        self._bad_row(line, f"{cell} is not a {'time' if column.stamps else 'number'}.")

    def _bad_row(self, line: int, cause: str) -> None:
        if not self.skip_bad_rows:
            where = f"{self.findings.name}, row {line}"
            raise UnclearError(
                f"{where}: {cause}", {"skip_bad_rows": True}, by_hand="Remove the row."
            )
        self.findings.note(SKIPPED, line=line)


def first_values(block: TextBlock, layout: Layout) -> dict[int, Floats]:
    """Each column of numbers in a block, by index. A clean file's names leave no need of them."""
    if layout.names and all(meaning_of(name).exact for name in layout.names):
        return {}
    indexes = [i for i in range(layout.width) if len(layout.numbers(i)) * 2 > len(layout.cells(i))]
    if layout.stamped or layout.shapes:
        # These are read cell by cell, which is slow.
        block = block.start(_SURVEYED_BYTES)
    columns = Columns(None, tuple(Column(index, "", Meaning()) for index in indexes))
    parts = [*SampleParser(layout, columns, True, Findings("")).parse([block])] if indexes else []
    return {i: np.concatenate([part.numbers[i] for part in parts]) for i in indexes if parts}


def _parsed(cells: list[str], decimal: str | None) -> tuple[Floats, list[int]]:
    """A column's numbers, and the rows where it holds something else."""
    if decimal != "," and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=float), []
        except ValueError:
            pass
    parsed = [parse_number(cell, decimal) for cell in cells]
    return np.array(parsed, dtype=float), [row for row, item in enumerate(parsed) if item is None]


def _floats(chunks: Any) -> Floats:
    array = chunks.chunk(0)
    values = _view(array, np.float64)
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return np.where(valid[: len(array)], values, np.nan)


def _view(array: Any, dtype: type) -> NDArray[Any]:
    # Arrow's own conversion imports pandas, which takes longer than reading most files.
    return np.frombuffer(array.buffers()[1], dtype, count=len(array))


def _unless_blank(block: SampleBlock) -> SampleBlock | None:
    """A row with no first number may be blank, or have a stamp that is wrong."""
    return None if np.isnan(next(iter(block.numbers.values()))).any() else block
