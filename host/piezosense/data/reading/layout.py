"""Finds how a table of samples is laid out, from its first lines."""

import re
from collections import Counter
from dataclasses import replace
from itertools import filterfalse, islice

from piezosense.data import limits
from piezosense.data.reading.advice import UnclearError
from piezosense.data.reading.cells import (
    MISSING,
    decimal_mark,
    is_value,
    parse_number,
    split_line,
)
from piezosense.data.reading.column_names import LABEL, TIME, VOLTAGES, meaning_of
from piezosense.data.reading.findings import Findings
from piezosense.data.reading.options import DECIMAL_MARKS, DELIMITERS, ReadOptions
from piezosense.data.reading.preamble import rate_in
from piezosense.data.reading.serial_lines import (
    NAME_BEFORE_NUMBER,
    alternating_forms,
    form_of,
    has_names,
    named_values,
    split_stamp,
    usual_shapes,
)
from piezosense.data.reading.table_shape import WITH_UNIT, Layout
from piezosense.data.reading.text import TextBlock
from piezosense.data.reading.units import AMPERES, SECONDS, VOLTS, meter_unit, unit_named
from piezosense.errors import InputError

FORMAT_VERSION = 1

_Lines = list[tuple[int, str]]
_FIRST_LOOK_LINES, _BODY_LINES = 40, 24
_SPACED_NUMBERS = re.compile(r"\s*[-+]?[\d,:]+(?:[eE][-+]?\d+)? +[-+]?\d")
_POINT = "{cell} was read with a decimal point. If it means thousands, pass --decimal comma."
_UNIT_NAME = re.compile(r"(?i)(?<![a-z])units?(?![a-z])")
_VERSION = re.compile(r"#\s*piezosense-recording\s+(\d{1,9})")


def find_layout(block: TextBlock, options: ReadOptions, findings: Findings) -> Layout:
    """The layout of the table that starts in a file's first block."""
    name, lines = findings.name, _sample_lines(block)
    if not lines:
        raise InputError(f"{name} is empty but for blank lines. Copy or record it again.")
    if (version := _VERSION.match(lines[0][1])) and int(version[1]) > FORMAT_VERSION:
        raise InputError(
            f"{name} has recording format {version[1]}, from a newer piezosense; this one reads "
            f"up to {FORMAT_VERSION}. Upgrade piezosense."
        )
    body = [line for _, line in lines if re.search(r"\d", line)][-_BODY_LINES:]
    layout = _with_suffixes(replace(_dialect(body, options, lines), marked=bool(version)), body)
    rows = [cells for *_, cells in layout.rows(enumerate(body))]
    limits.require_within(name, max(map(len, rows), default=0), limits.MAX_COLUMNS, "columns")
    if not (numeric := _numeric_columns(rows)):
        raise UnclearError(
            f"{name} has no rows of numbers in its first {limits.MAX_PREAMBLE_LINES} lines.",
            *({"delimiter": mark} for mark in DELIMITERS if mark != "space"),
            by_hand="Check that it is a whole recording.",
        )
    layout = _suffixes_as_units(_with_header(layout, lines, numeric))
    layout = _with_unit_columns(_with_sample(layout, lines, name, options), numeric)
    return _with_decimal_mark(layout, options, findings)


def stated_rate_hz(block: TextBlock, first_line: int = _FIRST_LOOK_LINES) -> float | None:
    """The rate that a file gives up to its `first_line` of samples, if it does."""
    return rate_in(preamble_of(block, first_line))


def preamble_of(block: TextBlock, first_line: int) -> str:
    return "".join(f"{line}\n" for _, line in islice(block.lines(), first_line - 1))


def _sample_lines(block: TextBlock) -> _Lines:
    """Lines up to some way into the rows of numbers, without the blank ones."""
    lines: _Lines = []
    run = 0
    filled = (item for item in block.lines() if item[1].strip(' \t,;"|'))
    for number, line in islice(filled, limits.MAX_PREAMBLE_LINES + _FIRST_LOOK_LINES):
        lines.append((number, line))
        run = run + 1 if re.match(r"""[\s,;"]*[-+.]?\d""", line) else 0
        if run == _FIRST_LOOK_LINES:
            break
    return lines


def _dialect(body: list[str], options: ReadOptions, lines: _Lines) -> Layout:
    def most(flags: list[object]) -> bool:
        return sum(map(bool, flags)) * 2 >= max(1, len(flags))

    stamped = most([split_stamp(line)[0] for line in body])
    texts = [split_stamp(line)[1] if stamped else line for line in body]
    texts = [line for line in texts if re.search(r"\d", line)]
    body = [re.sub(r'"[^"]*"', "0", NAME_BEFORE_NUMBER.sub("", line)) for line in texts]
    found = next((mark for mark in "\t;|," if most([mark in line for line in body])), " ")
    # With "0,01 1,65" or a lone "1,65", the commas are decimal marks.
    if found == "," and (options.decimal == "comma" or most([*map(_has_decimal_commas, body)])):
        found = " " if most([re.search(r"\d,\d", line) for line in body]) else found
    delimiter = DELIMITERS.get(options.delimiter or "", found)
    keyed, columns = has_names(texts, delimiter), options.columns or ""
    if not keyed and not alternating_forms(texts):
        # A --columns may count the stamp as a column.
        width = max((len(split_line(line, delimiter)) for line in texts), default=0)
        return Layout(delimiter, stamped and not ("=" in columns and _last_named(columns) > width))
    # The file's first lines show where a row starts, and its later ones what is usual.
    every = (split_stamp(line)[1] if stamped else line for _, line in lines)
    shapes = [named_values(line, delimiter)[0] if keyed else form_of(line) for line in every]
    late = {named_values(line, delimiter)[0] if keyed else form_of(line) for line in texts}
    usual = usual_shapes(filter(late.__contains__, shapes))
    # A --columns may count each word of a name of several words as a column.
    names = sum(usual, ())
    if ("" in names or " " in "".join(names)) and _last_named(columns) > len(names):
        return Layout(delimiter, stamped)
    return Layout(delimiter, stamped, keyed, shapes=usual)


def _last_named(columns: str) -> int:
    numbers = re.findall(r"(?:^|,)\s*(\d{1,4})\s*=", columns)
    return max(map(int, numbers), default=0) if "=" in columns else columns.count(",") + 1


def _has_decimal_commas(line: str) -> bool:
    return bool(_SPACED_NUMBERS.match(line)) and not re.search(r", | ,|\d\.\d", line)


def _with_suffixes(layout: Layout, body: list[str]) -> Layout:
    """Find the columns whose cells are like "1.65 V"."""
    rows = [cells for *_, cells in layout.rows(enumerate(body))]
    rows = [row for row in rows if re.search(r"\d", "".join(row))][-5:]
    matches = ((index, WITH_UNIT.fullmatch(cell)) for row in rows for index, cell in enumerate(row))
    counts = Counter((index, match[2]) for index, match in matches if match)
    return replace(layout, suffixes=dict(key for key, n in counts.items() if n * 2 > len(rows)))


def _suffixes_as_units(layout: Layout) -> Layout:
    labels = [
        index for index, name in enumerate(layout.names) if meaning_of(name).quantity == LABEL
    ]
    suffixes = {index: unit for index, unit in layout.suffixes.items() if index not in labels}
    units = dict(enumerate(layout.units)) | suffixes
    in_order = tuple(units.get(index, "") for index in range(max(units, default=-1) + 1))
    return replace(layout, suffixes=suffixes, units=in_order)


def _with_unit_columns(layout: Layout, numeric: set[int]) -> Layout:
    """A column of units such as "mV" or "Amp DC" belongs to the nearest column of values."""
    names, units = dict(enumerate(layout.names)), dict(enumerate(layout.units))
    quantities = {index: meaning_of(name).quantity for index, name in names.items()}
    worded = [i for i in range(layout.width) if i not in numeric and layout.cells(i)]
    # With no such name, a column must be clearly electrical: "A" is more likely a label.
    sources = [i for i in worded if _UNIT_NAME.search(names.get(i, ""))] or [
        index
        for index in worded
        if quantities.get(index) != LABEL
        and "A" not in layout.cells(index)
        and {*map(meter_unit, layout.cells(index))} <= {*VOLTS, *AMPERES}
    ]
    found: dict[int, int] = {}
    for source in sources:
        unit = meter_unit(layout.cells(source)[0])
        fitting = [i for i in numeric if (quantities.get(i) == TIME) == (unit in SECONDS)]
        fitting = [i for i in fitting if i not in found and layout.numbers(i)]
        if fitting and unit:
            nearest = min(fitting, key=lambda index: (abs(index - source), index))
            found[nearest], units[nearest] = source, unit
    in_order = tuple(units.get(index, "") for index in range(max(units, default=-1) + 1))
    return replace(layout, units=in_order, unit_columns=found)


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    """The columns with a value in most of the last rows that have any."""
    found = [{index for index, cell in enumerate(row) if is_value(cell)} for row in rows]
    found = [columns for columns in found if columns]
    found = found[len(found) // 3 :]
    counts = Counter(index for columns in found for index in columns)
    return {index for index, count in counts.items() if count * 2 >= len(found)}


def _with_header(layout: Layout, lines: _Lines, numeric: set[int]) -> Layout:
    """Find the first row of values, and the names and units above it."""
    if layout.shapes:
        names = sum(layout.shapes, ()) if layout.keyed else ()
        starts = (number for number, line in lines if layout.starts_row(line))
        return replace(layout, names=names, first_line=next(starts, lines[0][0]))
    start = _first_row(layout, lines, numeric)
    above = [_header_cells(layout, line, len(numeric)) for _, line in lines[:start]]
    wordy = [index for index, cells in enumerate(above) if _is_header(cells, numeric)]
    wordy = [index for index in wordy if not _is_setting(lines[index][1], above[index])]
    units: list[str] = []
    paired = len(wordy) > 1 and wordy[-2] == wordy[-1] - 1
    if paired and _is_units(above[wordy[-1]], above[wordy[-2]], numeric):
        header, last, units = wordy[-2], wordy[-1], above[wordy[-1]]
    elif wordy:
        header = last = max(reversed(wordy), key=lambda index: _known_names(above[index]))
    else:
        return replace(layout, first_line=lines[start][0])
    # Between the header and the first whole row there may be remarks, or rows with faults.
    faulty = (index for index in range(last + 1, start) if _could_be_row(above[index], numeric))
    first_line = lines[next(faulty, start)][0]
    return replace(layout, names=tuple(above[header]), units=tuple(units), first_line=first_line)


def _first_row(layout: Layout, lines: _Lines, numeric: set[int]) -> int:
    def is_row(index: int) -> bool:
        cells = layout.split(lines[index][1])[1]
        return all(column < len(cells) and is_value(cells[column]) for column in numeric)

    for index in filter(is_row, range(len(lines))):
        following = filterfalse(is_row, range(index + 1, min(index + 4, len(lines))))
        # A preamble may have a line of numbers, but then a header follows it.
        texts = [_unstamped(layout, lines[later][1]) for later in following]
        seen = {_unstamped(layout, line) for _, line in lines[max(0, index - 3) : index]}
        cells = (_header_cells(layout, text, len(numeric)) for text in texts if text not in seen)
        if not any(_is_header(row, numeric) and _known_names(row) for row in cells):
            return index
    rows = (layout.split(line)[1] for _, line in lines)
    return next(index for index, cells in enumerate(rows) if any(map(is_value, cells)))


def _unstamped(layout: Layout, line: str) -> str:
    return split_stamp(line)[1] if layout.stamped else line


def _header_cells(layout: Layout, line: str, columns: int) -> list[str]:
    line = _unstamped(layout, line)
    line = re.sub(r"^\s*(?:#+|%|//) *(?=[^\t,;])", "", line)
    if layout.delimiter != " ":
        return split_line(line, layout.delimiter)
    # Names may hold spaces, if there is one alone or wider gaps part them.
    aligned = [cell.strip(' "') for cell in re.split(r"\s{2,}", line.strip())]
    spaced = split_line(line, " ")
    # An ISO stamp is one cell, under two names.
    if [name.lower() for name in spaced[:2]] == ["date", "time"] and len(spaced) == columns + 1:
        return spaced[1:]
    known = _known_names(aligned)
    fits = len(aligned) >= columns and known >= min(len(aligned), _known_names(spaced))
    return aligned if fits else spaced


def _is_header(cells: list[str], numeric: set[int]) -> bool:
    over_numbers = [cells[index] for index in numeric if index < len(cells)]
    if any(map(is_value, over_numbers)) or all(cell.lower() in MISSING for cell in over_numbers):
        return False
    return len(over_numbers) == len(numeric) or _known_names(cells) >= min(2, len(cells))


def _is_setting(line: str, cells: list[str]) -> bool:
    """Such as "Sample rate: 50 Hz". Rigol puts its interval after the header's names."""
    if meaning_of(cells[0]).quantity in VOLTAGES:
        return False
    return bool(NAME_BEFORE_NUMBER.match(line.lstrip("#% ")) or rate_in(line))


def _could_be_row(cells: list[str], numeric: set[int]) -> bool:
    over_numbers = [cells[index] for index in numeric if index < len(cells)]
    return any(map(is_value, over_numbers)) or (len(cells) == 1 and cells[0].lower() in MISSING)


def _is_units(cells: list[str], line_above: list[str], numeric: set[int]) -> bool:
    over_numbers = [cells[index] for index in numeric if index < len(cells) and cells[index]]
    units = [cell for cell in over_numbers if unit_named(cell) or cell[0] in "([-"]
    # Under known names, some of the units may be ones that we do not know.
    needed = len(over_numbers) / (2 if _known_names(line_above) else 1)
    return len(units) >= needed and not any(meaning_of(cell).exact for cell in cells)


def _known_names(cells: list[str]) -> int:
    return sum(bool(meaning_of(cell).quantity) for cell in cells[: limits.MAX_COLUMNS])


def _with_sample(layout: Layout, lines: _Lines, name: str, options: ReadOptions) -> Layout:
    rows = [row for *_, row in layout.rows(item for item in lines if item[0] >= layout.first_line)]
    rows = [row for row in rows if any(map(is_value, row))]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    width = max(len(layout.names), usual)
    limits.require_within(name, width, limits.MAX_COLUMNS, "columns")
    if layout.names and usual > len(layout.names) and not options.columns:
        commas = layout.delimiter == "," and not any("." in "".join(row) for row in rows)
        raise UnclearError(
            f"{name} has {usual} cells in a row, but {len(layout.names)} in its header.",
            *[{"decimal": "comma"}] * (commas and usual == 2),
            by_hand="Give each column a name in the header"
            + ", or if it has decimal commas, save it with tabs" * (commas and usual > 2)
            + ".",
        )
    return replace(layout, width=width, sample=tuple(rows))


def _with_decimal_mark(layout: Layout, options: ReadOptions, findings: Findings) -> Layout:
    if options.decimal:
        return replace(layout, decimal=DECIMAL_MARKS[options.decimal])
    cells = [cell for row in layout.sample for cell in row]
    # Where semicolons are the custom, a point sets off thousands.
    if layout.delimiter == ";" and not decimal_mark(cells, ","):
        for cell in islice((cell for cell in cells if "." in cell and parse_number(cell)), 1):
            findings.note(_POINT, cell=cell)
    return replace(layout, decimal=decimal_mark(cells, layout.delimiter))
