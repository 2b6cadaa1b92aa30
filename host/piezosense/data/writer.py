"""Writes recordings and data sets, whole or not at all."""

import math
from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import IO

import numpy as np

from piezonode.units import FULL_SCALE_COUNTS, FULL_SCALE_MV
from piezosense.data.dataset import INDEX, Dataset, Entry, open_dataset
from piezosense.data.recording import Floats, Recording
from piezosense.data.spreadsheet import csv_line, write_csv
from piezosense.errors import InputError
from piezosense.output import PathLike, refuse_overwrite, whole_file, whole_folder

_VOLTS_PER_COUNT = FULL_SCALE_MV / 1000 / FULL_SCALE_COUNTS
_BLOCK_ROWS = 100_000


def write_recording(path: PathLike, recording: Recording, *, index_label: str = "") -> None:
    """Write one CSV file. It has a label column unless `index_label` says the same."""
    labelled = any(span.label != index_label for span in recording.labels)
    header = ["time_s", *recording.channels, *(["label"] if labelled else [])]
    with whole_file(path) as scratch, scratch.open("wb") as file:
        file.write(csv_line(header).encode())
        for start in range(0, len(recording), _BLOCK_ROWS):
            _write_rows(file, recording.rows(start, start + _BLOCK_ROWS), labelled)


def write_dataset(
    out: PathLike, items: Iterable[tuple[Entry, Recording]], *, force: bool = False
) -> Dataset:
    """Write a data set, one recording at a time."""
    refuse_overwrite(out, force=force)
    with whole_folder(out, marker=INDEX) as folder:
        entries = []
        for entry, recording in items:
            if (folder / entry.file).exists():
                raise InputError(f"Two recordings would both be {entry.file}. Rename one of them.")
            write_recording(folder / entry.file, recording, index_label=entry.label)
            entries.append(entry)
        write_csv(folder / INDEX, [item.name for item in fields(Entry)], map(astuple, entries))
    return open_dataset(Path(out))


def _write_rows(file: IO[bytes], rows: Recording, labelled: bool) -> None:
    import pyarrow as pa
    from pyarrow import csv

    columns = [_short_times(rows.time_s), *(_short(*item) for item in rows.channels.items())]
    table = pa.table(columns, names=[str(index) for index in range(len(columns))])
    text = pa.BufferOutputStream()
    csv.write_csv(table, text, csv.WriteOptions(include_header=False))
    lines = text.getvalue().to_pybytes()
    file.write(_with_labels(lines, rows) if labelled else lines)


def _with_labels(numbers: bytes, rows: Recording) -> bytes:
    endings = np.full(len(rows), b",\n", dtype=object)
    half_s = 0.5 / rows.rate_hz
    for span in rows.labels:
        start, stop = np.searchsorted(rows.time_s, [span.start_s - half_s, span.end_s - half_s])
        endings[start:stop] = csv_line(["", span.label]).encode()
    return b"".join(map(bytes.__add__, numbers.splitlines(), endings))


def _short_times(time_s: Floats) -> Floats:
    """Times without the noise of binary fractions, but with every digit that tells the rate."""
    rounded = time_s.round(9)
    return np.where(np.abs(rounded - time_s) <= 4 * np.spacing(np.abs(time_s)), rounded, time_s)


def _short(name: str, values: Floats) -> Floats:
    """Values to a millionth or better, and in full where rounding would change a count."""
    peak = float(np.abs(values).max())
    rounded = values.round(6 - math.floor(math.log10(peak)) - 1 if 1e-200 < peak < 0.1 else 6) + 0.0
    if not name.endswith("_v"):
        return rounded
    before, after = (np.floor(volts / _VOLTS_PER_COUNT + 0.5) for volts in (values, rounded))
    return np.where(before == after, rounded, values)
