"""What an importer is, and running one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import Recording
from piezosense.data.source import Source, open_source
from piezosense.data.writer import write_dataset
from piezosense.options import NoOptions
from piezosense.output import PathLike
from piezosense.registry import load_member, member_names

Items = Iterator[tuple[Entry, Recording]]


@dataclass(frozen=True)
class Importer:
    """`read(source, options)` gives each recording with its row of the index."""

    summary: str
    read: Callable[[Source, Any], Items]
    options: type = NoOptions


def importer_names() -> list[str]:
    return member_names("piezosense.data.importers")


def load_importer(kind: str) -> Importer:
    return load_member("piezosense.data.importers", kind, "IMPORTER", "importer")


def import_dataset(
    kind: str, source: PathLike, out: PathLike, *, force: bool = False, **options: Any
) -> Dataset:
    """Make a data set from a zip, a folder or a file. `options` are the importer's own."""
    importer = load_importer(kind)
    settings = importer.options(**options)
    with open_source(source) as files:
        return write_dataset(out, importer.read(files, settings), force=force)
