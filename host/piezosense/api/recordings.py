"""Recordings and data sets."""

from collections.abc import Iterable
from os import PathLike as OsPath
from typing import Any

from piezosense.data import dataset
from piezosense.data.dataset import Dataset, Entry, MemoryDataset
from piezosense.data.reading import reader
from piezosense.data.recording import Recording
from piezosense.errors import InputError
from piezosense.options import settings_of
from piezosense.output import PathLike

Source = Dataset | Recording | PathLike | Iterable[Recording | PathLike]


def read_recording(path: PathLike, **options: Any) -> Recording:
    """A logger's file, in memory. `options` say what the file does not, such as `rate_hz`."""
    return reader.read_recording(path, settings_of(reader.ReadOptions, options, "The reader"))


def open_dataset(source: Source, **options: Any) -> Dataset:
    """A data set from its folder, or from recordings or their files. See `read_recording`."""
    if isinstance(source, Dataset):
        return source
    if isinstance(source, str | OsPath):
        return dataset.open_dataset(source, settings_of(reader.ReadOptions, options, "The reader"))
    members = []
    for each in [source] if isinstance(source, Recording) else source:
        if isinstance(each, Recording):
            members.append((Entry(each.name), each))
        else:
            opened = open_dataset(each, **options)
            members += [(entry, opened.load(entry)) for entry in opened.entries]
    if not members:
        raise InputError("The list of recordings is empty. Give at least one.")
    return MemoryDataset.of(members)
