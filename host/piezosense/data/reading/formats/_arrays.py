"""Named arrays as CSV text."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data import limits
from piezosense.data.reading.column_names import meaning_of
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.input_file import InputFile
from piezosense.data.reading.preamble import rates_in
from piezosense.data.reading.units import squeezed
from piezosense.errors import InputError

Array = NDArray[Any]

PIECE_CELLS = 200_000
_SHORTER = "{count} array{s} of another length left out, such as {name}. Choose one with --sheet."
_SEVERAL = "has several groups of channels, and {name} was read. Choose another with --sheet."


def require_loadable(file: InputFile, unpacked_bytes: int) -> None:
    limits.require_unpackable(file.name, file.size_bytes, unpacked_bytes)
    limits.require_within(
        file.name, unpacked_bytes, limits.MAX_IN_MEMORY_BYTES, "bytes when unpacked"
    )


def titled(name: str, unit: object) -> str:
    return f"{name} ({unit})" if unit and unit != "N/A" else name


def chosen_part(sizes: Mapping[str, int], sheet: str | None, findings: Findings) -> str:
    """The part of a file that --sheet names, or else the longest."""
    if not any(sizes.values()):
        raise InputError(f"{findings.name} holds no array of numbers. Save the samples as one.")
    if sheet is not None and sheet not in sizes:
        listed = ", ".join(map(quoted, list(sizes)[:12]))
        raise InputError(f"{findings.name} has no part {quoted(sheet)}. --sheet can be {listed}.")
    return max(sizes, key=sizes.__getitem__) if sheet is None else sheet


def chosen_group(sizes: Mapping[str, int], sheet: str | None, findings: Findings) -> str:
    name = chosen_part(sizes, sheet, findings)
    several = sheet is None and sum(size > 1 for size in sizes.values()) > 1
    findings.note(_SEVERAL, several, name=quoted(name))
    return name


def variables_as_csv(
    variables: Mapping[str, Array], sheet: str | None, findings: Findings
) -> Iterator[bytes]:
    """A workspace's longest arrays side by side. A lone number such as fs or dt gives the rate."""
    arrays = {name: np.squeeze(array) for name, array in variables.items()}
    numbers = {k: v for k, v in arrays.items() if v.ndim == 0 and v.dtype.kind in "iuf"}
    rates_hz = rates_in(
        "".join(f"{name}: {float(value):.12e}\n" for name, value in numbers.items())
    )
    # The samples run along the longer side.
    tables = {
        name: array.T if array.shape[0] < array.shape[-1] else array
        for name, array in arrays.items()
        if array.ndim in (1, 2) and array.size and array.dtype.kind in "biufMmU"
    }
    rows = len(tables[chosen_part({k: len(v) for k, v in tables.items()}, sheet, findings)])
    kept = {name: table for name, table in tables.items() if len(table) == rows}
    for name in (name for name in tables if name not in kept and sheet is None):
        findings.note(_SHORTER, name=quoted(name))
    # A matrix's name says nothing of its columns.
    if sheet is not None and kept[sheet].ndim == 2:
        kept = {sheet: kept[sheet]}
    matrices = [arrays[name] for name, table in kept.items() if table.ndim == 2]
    of_takes = len(kept) == len(matrices) == 1 and _keeps_its_rows(matrices[0], findings.passed)
    pieces = _rows_as_csv(matrices[0]) if of_takes else _side_by_side(kept, rows, findings)
    return chain(["".join(map(_stated, rates_hz)).encode() + next(pieces)], pieces)


def _keeps_its_rows(matrix: Array, flags: Sequence[str]) -> bool:
    """More rows than there could be channels are takes, though they are the shorter side."""
    many = limits.MAX_HARVESTERS < len(matrix) < matrix.shape[1]
    return "--row-is" in flags or (many and "--columns" not in flags)


def _rows_as_csv(matrix: Array) -> Iterator[bytes]:
    step = max(1, PIECE_CELLS // matrix.shape[1])
    for start in range(0, len(matrix), step):
        rows = matrix[start : start + step].astype(str).tolist()
        yield "".join(",".join(row) + "\n" for row in rows).encode()


def _stated(rate_hz: float | None) -> str:
    return f"Sample rate: {rate_hz:.12e} Hz\n" if rate_hz else ""


def _side_by_side(kept: Mapping[str, Array], rows: int, findings: Findings) -> Iterator[bytes]:
    width = sum(table.size // rows for table in kept.values())
    limits.require_within(findings.name, width, limits.MAX_COLUMNS, "columns")
    columns = [column for table in kept.values() for column in table.reshape(rows, -1).T]
    names = [
        name if table.ndim == 1 else f"{name} {number + 1}"
        for name, table in kept.items()
        for number in range(table.size // rows)
    ]
    unnamed = len(kept) == 1 and (width > 1 or not _says_something(names[0]))
    unnamed = unnamed or all(squeezed(name).startswith("arr") for name in kept)
    return arrays_as_csv([] if unnamed else names, columns)


def _says_something(name: str) -> bool:
    """Whether a lone array's name gives its unit, or names a channel other than the harvester."""
    meaning = meaning_of(name)
    return bool(meaning.unit or meaning.quantity not in ("", "ac_v", "a_v", "b_v"))


def arrays_as_csv(
    names: Sequence[str], columns: Sequence[Array], rate_hz: float | None = None
) -> Iterator[bytes]:
    import pyarrow as pa

    step = max(1, PIECE_CELLS // len(columns))
    batches = (
        [pa.array(_native(column[start : start + step])) for column in columns]
        for start in range(0, len(columns[0]), step)
    )
    return batches_as_csv(names, batches, rate_hz)


def batches_as_csv(
    names: Sequence[str], batches: Iterable[Sequence[Any]], rate_hz: float | None = None
) -> Iterator[bytes]:
    """Batches of Arrow columns under a header. The first piece holds rows too."""
    import pyarrow as pa
    from pyarrow import csv

    cells = ('"' + " ".join(name.split()).replace('"', '""') + '"' for name in names)
    above = (_stated(rate_hz) + ",".join(cells) + "\n" * bool(names)).encode()
    for batch in batches:
        text = io.BytesIO()
        table = pa.table({str(index): _plain(column) for index, column in enumerate(batch)})
        csv.write_csv(table, text, csv.WriteOptions(include_header=False))
        yield above + text.getvalue()
        above = b""


def _native(values: Array) -> Array:
    if values.dtype.kind == "f" and values.dtype.itemsize not in (4, 8):
        return values.astype(float)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _plain(column: Any) -> Any:
    """Durations as stamps, which need no unit; flags as 0 and 1; text on one line."""
    import pyarrow as pa
    from pyarrow import compute

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_duration(column.type):
        return column.cast(pa.int64()).cast(pa.timestamp(column.type.unit))
    if pa.types.is_timestamp(column.type):
        in_utc = column.cast(pa.timestamp(column.type.unit))
        # Arrow's own way to write a zone needs a database that Windows lacks.
        return (
            compute.binary_join_element_wise(in_utc.cast(pa.string()), "Z", "")
            if column.type.tz
            else in_utc
        )
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return compute.replace_substring_regex(column, r"[\r\n]+", " ")
    return column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
