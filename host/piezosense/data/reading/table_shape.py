"""How a table's lines part into rows and cells, and what its first rows hold."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from piezosense.data.reading.cells import (
    ANY_UNIT,
    MISSING,
    is_value,
    parse_number,
    split_line,
)
from piezosense.data.reading.serial_lines import (
    Shape,
    form_of,
    named_values,
    split_stamp,
)
from piezosense.data.reading.stamps import is_date, parse_stamp

WITH_UNIT = re.compile(rf"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*({ANY_UNIT})")


@dataclass(frozen=True)
class Layout:
    """`names` and `units` are empty if the file has no such row.

    Rows start at `first_line`, and have up to `width` cells. If the file is `stamped`, a serial
    monitor's time of day counts as one more, after those. If it is `keyed`, values follow names.
    `suffixes` has the unit of each column that writes it after every value. Lines of each of
    `shapes` in turn make one row. A `marked` file says that it is in piezosense's own format.
    `unit_columns` gives, for a column of values, the column that has each value's unit.
    """

    delimiter: str
    stamped: bool = False
    keyed: bool = False
    suffixes: Mapping[int, str] = field(default_factory=dict)
    decimal: str | None = None
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    first_line: int = 1
    width: int = 0
    sample: tuple[list[str], ...] = ()
    shapes: tuple[Shape, ...] = ()
    marked: bool = False
    unit_columns: Mapping[int, int] = field(default_factory=dict)

    def split(self, line: str) -> tuple[str, list[str]]:
        """A line's serial monitor stamp, if any, and its cells."""
        stamp, line = split_stamp(line) if self.stamped else ("", line)
        cells = self._placed(line) if self.shapes else split_line(line, self.delimiter)
        for index, suffix in self.suffixes.items():
            if index < len(cells) and (match := WITH_UNIT.fullmatch(cells[index])):
                cells[index] = match[1] if match[2] == suffix else cells[index]
        return stamp, cells

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, list[str]]]:
        """Each row's first line number, stamp and cells."""
        rows = ((number, *self.split(line)) for number, line in lines)
        return _joined(rows) if len(self.shapes) > 1 else rows

    def starts_row(self, line: str) -> bool:
        cells = self.split(line)[1]
        return bool(cells and cells[0]) and any(map(is_value, cells))

    def cells(self, index: int) -> list[str]:
        """A column's first cells, less the missing ones."""
        cells = (row[index] for row in self.sample if index < len(row))
        return [cell for cell in cells if cell.lower() not in MISSING]

    def numbers(self, index: int) -> list[float]:
        numbers = (parse_number(cell, self.decimal or ".") for cell in self.cells(index))
        return [number for number in numbers if number is not None]

    def holds_stamps(self, index: int) -> bool:
        cells = self.cells(index)[:9]
        stamps = sum(parse_stamp(cell) is not None for cell in cells)
        return stamps * 2 > len(cells) and index != self.date_column

    @cached_property
    def date_column(self) -> int | None:
        """The first column of dates, if another has the times of day."""
        firsts = [self.cells(index)[:9] for index in range(self.width)]
        # A number is a date only under that name.
        named = {index for index, name in enumerate(self.names) if "date" in name.lower()}
        dated = [
            bool(cells) and all(map(is_date, cells)) and (index in named or not cells[0].isdigit())
            for index, cells in enumerate(firsts)
        ]
        timed = (cells and not dated[i] and ":" in cells[0] for i, cells in enumerate(firsts))
        return dated.index(True) if any(dated) and (self.stamped or any(timed)) else None

    def _placed(self, line: str) -> list[str]:
        """A line of another shape stays one cell, so that its values land in no wrong column."""
        names, values = (
            named_values(line, self.delimiter) if self.keyed else (form_of(line), [line.strip()])
        )
        before = 0
        for shape in self.shapes:
            if any(names) and names == shape[: len(names)]:
                return [""] * before + values
            before += len(shape)
        return [f"{line.strip()} "] if line.strip() else []


def _joined(
    parts: Iterable[tuple[int, str, list[str]]],
) -> Iterator[tuple[int, str, list[str]]]:
    """Rows from lines that each fill the next few columns. A remark between them parts none."""
    row: tuple[int, str, list[str]] | None = None
    for number, stamp, cells in parts:
        if not cells or cells[0].endswith(" "):
            yield number, stamp, cells
        elif row and len(cells) > len(row[2]) and not any(cells[: len(row[2])]):
            row[2].extend(cells[len(row[2]) :])
        else:
            yield from [row] if row else []
            row = number, stamp, cells
    yield from [row] if row else []
