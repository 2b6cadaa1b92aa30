"""A wide table with a take on each row, unrolled into one with a sample on each row."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

import numpy as np

from piezosense.data import limits
from piezosense.data.reading.cells import MISSING, is_value, parse_number, split_line
from piezosense.data.reading.column_names import LABEL, meaning_of
from piezosense.data.reading.contents import Kind, is_whole, kind_of
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.options import DELIMITERS, ReadOptions
from piezosense.data.reading.scaling import OVER_RANGE
from piezosense.data.reading.text import TextBlock, refuse_long_lines
from piezosense.data.recording import Floats
from piezosense.errors import InputError

TAKES = (
    "has a take on each row, and was read as {count} take{s}, the first of {samples:,} samples. "
    "If each row is one sample of many channels, pass --row-is sample."
)
# Fewer cells than the first are always channels, and more than the second seldom are.
_LEAST_SAMPLES, _MOST_CHANNELS = 20, 64
_ROWS_COMPARED, _CELLS_COMPARED, _MOST_EDGE_CELLS = 40, 300, 4
# A cell this many usual steps from its neighbour is no part of the signal.
_STEPS_APART = 10
# Rows must be clearly smoother than columns, or in a very wide table not clearly rougher.
_CLEARLY = 1.4
# A gap of this many samples is never filled in.
_LEAST_GAP = 20
# A spreadsheet's #N/A or #DIV/0! starts no remark.
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")
_EDGES = "{count} cell{s} at the ends of each row left out, as neither a sample nor a label."


@dataclass(frozen=True)
class _Form:
    """The samples lie between `before` and `after` other cells, of which one may be the `label`."""

    delimiter: str
    first_line: int
    before: int
    after: int
    label: int | None
    preamble: str


def with_takes_unrolled(
    blocks: Iterator[TextBlock], options: ReadOptions, findings: Findings
) -> Iterator[TextBlock]:
    """The blocks as they are, unless each row is a take. Takes get a gap between them."""
    first = next(blocks)
    form = None if options.row_is == "sample" else _form(first, options)
    if form is None:
        for block in chain([first], blocks):
            refuse_long_lines(block.data, findings.name)
            yield block
        return
    if options.columns and not re.fullmatch(r"1=[^,]+", options.columns):
        raise InputError(
            f"{findings.name} has its samples along the rows, a take on each. Leave out --columns, "
            "or if each row is one sample of many channels, pass --row-is sample."
        )
    lines = [f"{form.preamble}signal\tsample" + "\tlabel" * (form.label is not None)]
    findings.note(_EDGES, form.before + form.after - (form.label is not None))
    start, line_ends = 0, 0
    for block in chain([first.from_line(form.first_line)], blocks):
        for number, line in block.lines():
            samples, label = _take(line, form, f"{findings.name}, row {number}", options)
            findings.note(TAKES, bool(samples), samples=len(samples))
            lines += (f"{cell}\t{at}{label}" for at, cell in enumerate(samples, start))
            start += len(samples) + max(len(samples), _LEAST_GAP)
        data = "".join(f"{line}\n" for line in lines).encode()
        yield TextBlock(data, line_ends + 1, data.count(b"\n"))
        lines, line_ends = [], line_ends + data.count(b"\n")


def _cells(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " and '"' not in line else split_line(line, delimiter)


def _take(line: str, form: _Form, where: str, options: ReadOptions) -> tuple[list[str], str]:
    """A row's samples, and its label as a last cell."""
    cells = _cells(line, form.delimiter)
    if _REMARK.match(line) or not any(map(is_value, cells)):
        return [], ""
    samples = cells[form.before : max(0, len(cells) - form.after)]
    # A short take is padded to the width of the table.
    while samples and samples[-1].lower() in MISSING:
        samples.pop()
    for at in (at for at, cell in enumerate(samples) if parse_number(cell) is None):
        if not options.skip_bad_rows:
            raise InputError(
                f"{where}: {quoted(samples[at])} is not a number. Correct it, or pass "
                "--skip-bad-rows."
            )
        samples[at] = ""
    if form.label is None or not samples:
        return samples, ""
    label, number = cells[form.label], parse_number(cells[form.label])
    label = f"{number:.15g}" if number is not None and is_value(label) else label
    return samples, '\t"' + label.replace('"', '""') + '"'


def _form(block: TextBlock, options: ReadOptions) -> _Form | None:
    lines = list(islice(block.lines(), limits.MAX_PREAMBLE_LINES))
    widest = max((line for _, line in lines), key=len, default="")
    marks = (mark for mark in "\t;|," if widest.count(mark) > _MOST_EDGE_CELLS)
    delimiter = DELIMITERS.get(options.delimiter or "") or next(marks, " ")
    least = 2 if options.row_is else _LEAST_SAMPLES
    if widest.count(delimiter) < least - 1:
        return None
    split = ((number, _cells(line, delimiter)) for number, line in lines if not _REMARK.match(line))
    filled = dropwhile(lambda row: len(row[1]) < least, (row for row in split if row[1]))
    below = list(islice(filled, _ROWS_COMPARED))
    # A preamble may have one long line of numbers.
    if 2 * len(wide := [row for row in below if len(row[1]) >= least]) <= len(below):
        return None
    top, names = _numbers(wide[0][1][1:-1] or wide[0][1]), []
    preamble = "".join(f"{line}\n" for number, line in lines if number < wide[0][0])
    if np.isnan(top).all() or kind_of(top) in (Kind.TIME, Kind.COUNTER):
        names = wide.pop(0)[1]
        if kind_of(top) is Kind.TIME and not is_whole(top):
            preamble += f"dt: {(top[-1] - top[0]) / (len(top) - 1):.9g}\n"
    rows = [cells for _, cells in wide if any(map(is_value, cells))]
    if not rows or not (options.row_is or _could_head_takes(names)):
        return None
    width = min(_CELLS_COMPARED, *map(len, rows))
    table = np.array([_numbers(cells[:width]) for cells in rows])
    if not (options.row_is or _holds_takes(table, max(map(len, rows)), block.line_ends)):
        return None
    ends = np.array([_numbers(cells[: -width - 1 : -1]) for cells in rows])
    before, after = _edge_cells(table, rows, names, 1), _edge_cells(ends, rows, names, -1)
    edges = [*range(before), *range(-after, 0)]
    return _Form(delimiter, wide[0][0], before, after, _label(edges, rows, names), preamble)


def _numbers(cells: list[str]) -> Floats:
    numbers = np.array([parse_number(cell) for cell in cells[:_CELLS_COMPARED]], dtype=float)
    return np.where(np.abs(numbers) < OVER_RANGE, numbers, np.nan)


def _could_head_takes(names: list[str]) -> bool:
    """Samples are numbered, as s0, s1, s2 are. Channels start with a time or a harvester."""
    inner = names[_MOST_EDGE_CELLS:-_MOST_EDGE_CELLS]
    channels = (meaning_of(name).quantity for name in names[:2] if not re.search(r"\d", name))
    timed = not all(map(is_value, inner)) and any(each not in ("", LABEL) for each in channels)
    return not timed and len({re.sub(r"[-+\d.,e]+", "", name) for name in inner}) <= 1


def _inner(table: Floats) -> Floats:
    """Without the cells that may be no samples."""
    return table[:, _MOST_EDGE_CELLS:-1] if table.shape[1] > 2 * _MOST_EDGE_CELLS else table


def _mean_size(values: Floats) -> float:
    return float(np.nansum(np.abs(values))) / max(1, int(np.count_nonzero(~np.isnan(values))))


def _roughness(series: Floats) -> float:
    """The steps along each row, against its spread. Noise has about 1.4, and a signal less."""
    counts = np.maximum(1, np.count_nonzero(~np.isnan(series), axis=1, keepdims=True))
    spread = _mean_size(series - np.nansum(series, axis=1, keepdims=True) / counts)
    return _mean_size(np.diff(series)) / spread if spread > 1e-15 else math.inf


def _holds_takes(table: Floats, width: int, rows: int) -> bool:
    """A signal runs more smoothly through time than across takes or channels."""
    along, down = _roughness(_inner(table)), _roughness(_inner(table).T)
    timed = rows > width and kind_of(table[:, 0]) is Kind.TIME
    if timed or math.isinf(along) or np.isnan(table).mean() > 0.5:
        return False
    if width <= _MOST_CHANNELS:
        return along * _CLEARLY < min(down, 1)
    return width > rows or along < _CLEARLY * down


def _edge_cells(table: Floats, rows: list[list[str]], names: list[str], way: int) -> int:
    """How many cells at one end of a row are no samples. `table` starts from that end."""
    usual_step, whole_samples = (
        _mean_size(np.diff(_inner(table))),
        is_whole(np.nan_to_num(_inner(table))),
    )
    for count in range(min(_MOST_EDGE_CELLS, table.shape[1] - 2), 0, -1):
        at, values = count - 1 if way > 0 else -count, table[:, count - 1]
        if len(names) >= count and not re.search(r"\d$", names[at]):
            return count
        if 2 * sum(parse_number(cells[at]) is None for cells in rows) > len(rows):
            return count
        apart = np.median(np.abs(values - table[:, count])) > _STEPS_APART * usual_step
        coded = is_whole(values) and np.ptp(values) > 0 and not whole_samples
        if not names and (apart or coded):
            return count
    return 0


def _label(edges: list[int], rows: list[list[str]], names: list[str]) -> int | None:
    """The cell that is named as the label; or else words or whole numbers that recur."""

    def rank(at: int) -> tuple[bool, bool, bool]:
        cells = [row[at] for row in rows]
        name = names[at] if -len(names) <= at < len(names) else ""
        recurs = len(set(cells)) < len(cells) and is_whole(np.nan_to_num(_numbers(cells)))
        words = not any(map(is_value, cells))
        return meaning_of(name).quantity == LABEL, words and recurs, words or recurs

    best = max(reversed(edges), key=rank, default=None)
    return best if best is not None and any(rank(best)) else None
