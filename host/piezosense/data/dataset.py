"""A data set: a folder of recordings with an index.csv."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from piezosense.data.reader import ReadOptions, stream_recording
from piezosense.data.recording import Recording, Span, join, weakest_origin
from piezosense.output import PathLike

INDEX = "index.csv"


@dataclass(frozen=True)
class Entry:
    """One row of index.csv. Text that is not given is empty."""

    file: str
    subject: str = ""
    label: str = ""
    trial: str = ""
    origin: str = "measured"
    placement: str = ""
    weight_kg: float | None = None
    height_cm: float | None = None
    age: float | None = None
    sex: str = ""
    steps: int | None = None


@dataclass(frozen=True)
class Dataset:
    """The index of a data set. Recordings are read when they are asked for."""

    root: Path
    entries: tuple[Entry, ...]
    read_options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def origin(self) -> str:
        return weakest_origin(entry.origin for entry in self.entries)

    def path(self, entry: Entry) -> Path:
        return self.root / entry.file

    def where(self, keep: Callable[[Entry], bool]) -> "Dataset":
        return replace(self, entries=tuple(filter(keep, self.entries)))

    def load(self, entry: Entry) -> Recording:
        """A whole recording, with the index's origin, and its label where no row has one."""
        return join(self.stream(entry))

    def stream(self, entry: Entry) -> Iterator[Recording]:
        """As `load`, in chunks of bounded size."""
        for chunk in stream_recording(self.path(entry), self.read_options):
            spans = chunk.labels
            if entry.label and not spans:
                spans = (Span(chunk.start_s, chunk.end_s, entry.label),)
            yield replace(chunk, labels=spans, origin=entry.origin)


def open_dataset(path: PathLike, options: ReadOptions | None = None) -> Dataset:
    """A data set's folder. One recording's file opens as a data set of one entry."""
    path = Path(path)
    if path.is_file():
        return Dataset(path.parent, (Entry(path.name),), options or ReadOptions())
    numbers = {"weight_kg": float, "height_cm": float, "age": float, "steps": int}
    with (path / INDEX).open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = [
            {key: numbers.get(key, str)(value) for key, value in row.items() if value}
            for row in csv.DictReader(file)
        ]
    return Dataset(path, tuple(Entry(**row) for row in rows), options or ReadOptions())
