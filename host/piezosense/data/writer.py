"""Writes recordings and data sets."""

import csv
from collections.abc import Iterable
from dataclasses import asdict, fields

import numpy as np

from piezosense.data.dataset import INDEX, Dataset, Entry, open_dataset
from piezosense.data.recording import Recording
from piezosense.output import PathLike, refuse_overwrite, whole_file, whole_folder


def write_recording(path: PathLike, recording: Recording, *, index_label: str = "") -> None:
    """Write one CSV file. It has a label column unless `index_label` says the same."""
    import pandas as pd

    table = pd.DataFrame({"time_s": recording.time_s, **recording.channels}).round(7)
    if any(span.label != index_label for span in recording.labels):
        labels = np.full(len(recording), "", dtype=object)
        half_s = 0.5 / recording.rate_hz
        for span in recording.labels:
            edges_s = [span.start_s - half_s, span.end_s - half_s]
            labels[slice(*np.searchsorted(recording.time_s, edges_s))] = span.label
        table["label"] = labels
    with whole_file(path) as scratch:
        table.to_csv(scratch, index=False)


def write_dataset(
    out: PathLike, items: Iterable[tuple[Entry, Recording]], *, force: bool = False
) -> Dataset:
    """Write a data set, whole or not at all, one recording at a time."""
    refuse_overwrite(out, force=force)
    with (
        whole_folder(out, marker=INDEX) as folder,
        (folder / INDEX).open("w", encoding="utf-8", newline="") as file,
    ):
        index = csv.DictWriter(file, [column.name for column in fields(Entry)])
        index.writeheader()
        for entry, recording in items:
            write_recording(folder / entry.file, recording, index_label=entry.label)
            index.writerow(asdict(entry))
    return open_dataset(out)
