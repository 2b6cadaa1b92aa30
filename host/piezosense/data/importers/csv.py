"""A user's own recordings, in any form that the reader takes."""

from dataclasses import asdict, replace

from piezosense.data.dataset import EDITS, copy_name, has_edited_copy
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._own_files import (
    Options,
    found_entries,
    listed_entries,
    read_own_files,
)
from piezosense.data.importers._pattern import without_suffix
from piezosense.data.index import Entry
from piezosense.data.reading.formats import SUFFIXES, format_of
from piezosense.data.reading.input_file import InputFile, input_file
from piezosense.data.reading.reader import ReadOptions, stream_recording
from piezosense.data.source import Source
from piezosense.errors import InputError, warn

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".gz", ".wav")


def _recordings(source: Source, options: Options) -> dict[str, Entry]:
    """Beside tables, an instrument's file may be the original of one, or hold something else."""
    entries = found_entries(source, _SUFFIXES + SUFFIXES)
    tables = {without_suffix(path) for path in entries if path.lower().endswith(_SUFFIXES)}
    kept = dict(source.files)
    for path in (path for path in entries if path.lower().endswith(SUFFIXES)):
        doubtful = tables or (len(entries) > 1 and _is_other_json(source.files[path]))
        if without_suffix(path) in tables:
            warn(f"{path} was left out, as a table has the same name.")
        elif doubtful and (cause := _refusal(source.files[path], options)):
            warn(f"{path} was left out. {cause}")
        else:
            continue
        del kept[path]
    return found_entries(replace(source, files=kept), _SUFFIXES + SUFFIXES)


def _is_other_json(file: InputFile) -> bool:
    with file.open() as raw:
        return file.name.lower().endswith(".json") and not format_of(raw)


def _refusal(file: InputFile, options: Options) -> str:
    try:
        next(stream_recording(file, options, report=lambda _findings: None))
    except InputError as error:
        return str(error)
    return ""


def _with_edits(source: Source) -> tuple[Source, set[str]]:
    """The source with `view`'s edited copies in the place of their originals, and those paths."""
    if list(source.files) == [source.path.name] and has_edited_copy(source.path):
        copy = input_file(source.path.with_name(copy_name(source.path.name)))
        return replace(source, files={source.path.name: copy}), {source.path.name}
    files = dict(source.files)
    edited = {path for path in files if copy_name(path) in files and f"{path}.{EDITS}" in files}
    for path in edited:
        files[path] = files.pop(copy_name(path))
        del files[f"{path}.{EDITS}"]
    return replace(source, files=files), edited


def _read(source: Source, options: Options) -> Items:
    entries, edited = listed_entries(source, options), set[str]()
    if not entries:
        source, edited = _with_edits(source)
        entries = _recordings(source, options)
    # A copy is in seconds and volts, whatever flags its original needs.
    for is_copy, how in ((False, options), (True, replace(options, **asdict(ReadOptions())))):
        if some := {path: each for path, each in entries.items() if (path in edited) == is_copy}:
            yield from read_own_files(source, some, how)


IMPORTER = Importer("your own files, from any logger or spreadsheet", _read, Options)
