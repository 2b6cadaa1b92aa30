"""A folder of WAV files by label: LABEL/NAME.wav, or LABEL/SUBJECT/NAME.wav."""

from dataclasses import replace

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._own_files import (
    Options,
    found_entries,
    listed_entries,
    read_own_files,
)
from piezosense.data.source import Source


def _read(source: Source, options: Options) -> Items:
    if not (entries := listed_entries(source, options)):
        entries = found_entries(source, (".wav",))
        if not options.pattern:
            entries = {path: _by_folder(path, entry) for path, entry in entries.items()}
    return read_own_files(source, entries, options)


def _by_folder(path: str, entry: Entry) -> Entry:
    # Where one folder holds every clip, it is their label.
    folders = entry.file.split("/")[:-1] or path.split("/")[-2:-1]
    label, subject = [*folders, "", ""][:2]
    return replace(entry, label=label, subject=subject)


IMPORTER = Importer("your own sound, as LABEL/NAME.wav or LABEL/SUBJECT/NAME.wav", _read, Options)
