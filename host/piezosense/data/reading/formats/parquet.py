"""Parquet, through Arrow, a batch at a time."""

from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
from pyarrow import compute, parquet

from piezosense.data import limits
from piezosense.data.reading.findings import Findings
from piezosense.data.reading.formats._arrays import PIECE_CELLS, batches_as_csv, require_loadable
from piezosense.data.reading.input_file import InputFile
from piezosense.errors import InputError

_PIECE_BYTES, _MOST_BATCH_BYTES = 2**21, 2**26


def as_csv(
    raw: IO[bytes], file: InputFile, sheet: str | None, findings: Findings
) -> Iterator[bytes]:
    table = parquet.ParquetFile(raw)
    facts = table.metadata
    limits.require_within(file.name, facts.num_columns, limits.MAX_COLUMNS, "columns")
    groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
    require_loadable(file, max((group.total_byte_size for group in groups), default=0))
    names = [field.name for field in table.schema_arrow if _is_plain(field.type)]
    if not names or not facts.num_rows:
        raise InputError(
            f"{file.name} is a Parquet file with no column of samples. Save one sample in each row."
        )
    # A run of one value packs to nothing, so the rows are counted, and then the text they make.
    limits.require_unpackable(file.name, file.size_bytes, 2 * facts.num_rows * len(names))
    texts = [
        chunk
        for group in groups
        for chunk in map(group.column, range(group.num_columns))
        if chunk.physical_type == "BYTE_ARRAY" and chunk.path_in_schema in names
    ]
    # A text may be stored once and stand on every row. In a dictionary, it is measured before it
    # is copied. As a difference from the row before, it cannot be, so few rows are read at once.
    deltas = [chunk for chunk in texts if any(name.startswith("DELTA") for name in chunk.encodings)]
    coded = {chunk.path_in_schema for chunk in texts} - {chunk.path_in_schema for chunk in deltas}
    longest = max((chunk.total_uncompressed_size for chunk in deltas), default=1)
    rows = min(PIECE_CELLS // len(names), max(8, _MOST_BATCH_BYTES // longest))
    table = parquet.ParquetFile(raw, metadata=facts, read_dictionary=list(coded))
    batches = table.iter_batches(rows, columns=names, use_threads=False)
    # pandas numbers the columns of a frame that had no names.
    header = [] if all(map(str.isdigit, names)) else names
    return _within_limit(batches_as_csv(header, _in_slices(batches, file)), file)


def _in_slices(batches: Iterator[Any], file: InputFile) -> Iterator[list[Any]]:
    """Each batch's columns, in as many rows as make a bounded text."""
    for batch in batches:
        texts = (getattr(column, "dictionary", column) for column in batch.columns)
        texts = (text for text in texts if text.type in (pa.string(), pa.large_string()))
        row_bytes = sum(compute.max(compute.binary_length(text)).as_py() or 0 for text in texts)
        limits.require_within(file.name, row_bytes, limits.MAX_LINE_BYTES, "bytes in a row")
        step = 4 * _PIECE_BYTES // max(1, row_bytes)
        yield from (batch.slice(start, step).columns for start in range(0, len(batch), step))


def _within_limit(pieces: Iterator[bytes], file: InputFile) -> Iterator[bytes]:
    """Small pieces are joined, since the first must show how the table is laid out."""
    total, held = 0, bytearray()
    for piece in pieces:
        total += len(piece)
        limits.require_unpackable(file.name, file.size_bytes, total)
        held += piece
        if len(held) >= _PIECE_BYTES:
            yield bytes(held)
            held.clear()
    if held:
        yield bytes(held)


def _is_plain(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    binary = "binary" in str(kind)
    return not (binary or pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType))
