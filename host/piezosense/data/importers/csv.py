"""A user's own recordings, in any form that the reader takes."""

from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._own_files import (
    Options,
    found_entries,
    listed_entries,
    read_own_files,
)
from piezosense.data.source import Source

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".gz", ".wav")


def _read(source: Source, options: Options) -> Items:
    entries = listed_entries(source, options) or found_entries(source, _SUFFIXES)
    return read_own_files(source, entries, options)


IMPORTER = Importer("your own files, from any logger or spreadsheet", _read, Options)
