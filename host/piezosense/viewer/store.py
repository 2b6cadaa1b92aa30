"""Edits on disk, in a form that every command reads and that leaves each original as it is.

An edit changes the take's row of the index. Where a row cannot say it, the row names an edited
copy. A journal keeps what is needed to go back. host/FORMATS.md has its format.
"""

import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from piezosense.data import limits
from piezosense.data.dataset import Dataset, open_dataset, with_default_label
from piezosense.data.index import INDEX, INDEX_LOCK, Entry, IndexRows, inner_path
from piezosense.data.reading.options import ReadOptions
from piezosense.data.recording import Recording, Span
from piezosense.data.writer import write_recording
from piezosense.errors import InputError, warn
from piezosense.output import whole_file
from piezosense.viewer.take import Edit, Take, copy_name

JOURNAL = "edits.json"
FORMAT = "piezosense-edits"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Note:
    """An edited take in the journal. `entry` and `row` are as before any edit."""

    entry: Entry
    row: dict[str, str]
    place: int
    copied: bool
    edit: Edit


@dataclass(frozen=True)
class Listing:
    """A take before it is read. With no `edit`, it has the `label` that the index gives it now."""

    entry: Entry
    label: str
    edit: Edit | None = None

    @property
    def name(self) -> str:
        return inner_path(self.entry.file) or self.entry.file

    def take(self, recording: Recording) -> Take:
        edit = self.edit or Edit(with_default_label(recording, self.label))
        return replace(Take.of(self.entry, recording), edit=edit)


class Store:
    """`dataset` is what `source` opens as: a data set, one file of one, or a file by itself."""

    def __init__(self, dataset: Dataset, source: Path) -> None:
        self.dataset, self._root = dataset, dataset.root
        self._is_whole = source.is_dir() or source.name == INDEX
        self._is_indexed = self._is_whole or self._index_lists(dataset.entries[0])
        self._journal = self._root / (JOURNAL if self._is_indexed else f"{source.name}.{JOURNAL}")

    def listings(self) -> list[Listing]:
        """The takes. Where the index was changed by hand, it counts for more than the journal."""
        notes = read_journal(self._journal)
        copied = {copy_name(name): note for name, note in notes.items() if note.copied}
        found = []
        for entry in self.dataset.entries:
            name = inner_path(entry.file) or entry.file
            if note := copied.get(name) or notes.get(name):
                before = {key: getattr(note.entry, key) for key in ("file", "label", "steps")}
                edit = note.edit if name in copied or not self._is_indexed else None
                found.append(Listing(replace(entry, **before), entry.label, edit))
            else:
                found.append(Listing(entry, entry.label))
        if not self._is_whole:
            return found
        listed = {listing.name for listing in found}
        for name, note in sorted(notes.items(), key=lambda item: item[1].place):
            if note.edit.left_out and name not in listed and (self._root / name).is_file():
                found.insert(note.place, Listing(note.entry, "", note.edit))
        for name in (outside := [each.name for each in found if not self._is_inside(each.name)]):
            warn(f"{name} is a link that leads out of {self._root}, so the page does not show it.")
        return [listing for listing in found if listing.name not in outside]

    def save(self, takes: Iterable[Take], samples: Callable[[Take], Recording]) -> None:
        """Write these takes' edits, all or none. `samples` gives a take's original."""
        with ExitStack() as writing:
            if self._is_indexed:
                writing.enter_context(FileLock(self._root / INDEX_LOCK))
            index = IndexRows.read(self._root / INDEX, self._read) if self._is_indexed else None
            notes, needless = read_journal(self._journal), []
            # The files take their places in the reverse order, so the index comes last.
            with ExitStack() as renaming:
                new_index = index and renaming.enter_context(whole_file(self._root / INDEX))
                new_journal = renaming.enter_context(whole_file(self._journal))
                for take in takes:
                    note = notes.pop(take.name, None)
                    copied = take.needs_copy or (index is None and take.edit != take.unedited)
                    row, place = _update_row(index, take, note) if index else ({}, 0)
                    if take.edit.left_out and not (index and index.rows):
                        raise InputError(f"{take.name} is the only take, so it cannot be left out.")
                    if copied:
                        self._check_copy(take, note)
                        scratch = renaming.enter_context(whole_file(self._root / take.copy_name))
                        write_recording(scratch, take.edited(samples(take)))
                    elif note and note.copied and self._is_inside(take.copy_name):
                        needless.append(self._root / take.copy_name)
                    if take.edit != take.unedited:
                        notes[take.name] = Note(take.entry, row, place, copied, take.edit)
                new_journal.write_text(_journal_text(notes), encoding="utf-8")
                if index and new_index:
                    new_index.write_text(index.text(), encoding="utf-8", newline="\n")
            for path in needless if notes else [*needless, self._journal]:
                path.unlink(missing_ok=True)

    @property
    def _read(self) -> ReadOptions:
        return self.dataset.read_options

    def _index_lists(self, entry: Entry) -> bool:
        try:
            return IndexRows.read(self._root / INDEX, self._read).place(entry.file) is not None
        except (InputError, OSError):
            return False

    def _is_inside(self, name: str) -> bool:
        path = self._root / name
        return (
            (path if self._is_whole else path.parent).resolve().is_relative_to(self._root.resolve())
        )

    def _check_copy(self, take: Take, note: Note | None) -> None:
        path = self._root / take.copy_name
        ours = note and note.copied and self._is_inside(take.copy_name)
        if os.path.lexists(path) and not ours:
            raise InputError(f"The edit would go to {path}, which is another file. Move it away.")
        if self._is_indexed and replace(self._read, skip_bad_rows=False) != ReadOptions():
            raise InputError(
                "An edited copy is in volts, and would be misread with the flags that this data "
                "set needs. Convert it first with `piezosense import csv`."
            )


def open_store(source: Path, read: ReadOptions) -> Store:
    """An original opens with its edits, though its data set now lists the copy in its place."""
    if source.is_file() and (copy := source.with_name(copy_name(source.name))).is_file():
        store = Store(open_dataset(copy, read), copy)
        if store.listings()[0].name.rpartition("/")[2] == source.name:
            return store
    return Store(open_dataset(source, read), source)


def _update_row(index: IndexRows, take: Take, note: Note | None) -> tuple[dict[str, str], int]:
    """Make the index say a take's edit. Returns its row as before any edit, and its place."""
    names = [take.copy_name, take.name] if note and note.copied else [take.name]
    place = next((at for at in map(index.place, names) if at is not None), None)
    if place is not None:
        row = index.rows.pop(place)
        row |= {key: note.row.get(key, "") for key in ("file", "label", "steps")} if note else {}
    elif note:
        row, place = note.row, note.place
    else:
        raise InputError(f"{take.name} is no longer in {INDEX}. Start `piezosense view` again.")
    if not take.edit.left_out:
        changes = {"file": take.copy_name} if take.needs_copy else {}
        changes |= {"label": take.index_label} if take.edit != take.unedited else {}
        # The true count was of the whole take.
        changes |= {"steps": ""} if take.edit.cuts else {}
        index.rows.insert(place, row | changes)
    return row, place


def read_journal(path: Path) -> dict[str, Note]:
    """The notes by the names of their originals. With no journal there are none."""
    if not path.exists():
        return {}
    limits.require_within(str(path), path.stat().st_size, limits.MAX_PARSED_TEXT_BYTES, "bytes")
    try:
        data = json.loads(path.read_bytes())
        version = int(data["format_version"]) if data["format"] == FORMAT else 0
        if version == FORMAT_VERSION:
            notes = [_note(each) for each in data["takes"]]
            return {str(inner_path(note.entry.file)): note for note in notes}
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        version = 0
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has edits format {version}, from a newer piezosense; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade piezosense."
        )
    raise InputError(f"{path} is damaged, or is not a list of edits. Move it away.")


def _note(data: dict[str, Any]) -> Note:
    entry = Entry(**data["entry"])
    labels = tuple(Span(float(start), float(end), str(text)) for start, end, text in data["labels"])
    cuts = tuple((float(start_s), float(end_s)) for start_s, end_s in data["cuts"])
    stretches = [*cuts, *((span.start_s, span.end_s) for span in labels)]
    if not (inner_path(entry.file) and all(0 < b - a < math.inf for a, b in stretches)):
        raise ValueError
    row = {name: str(cell) for name, cell in data["row"].items()}
    edit = Edit(labels, cuts, bool(data["left_out"]))
    return Note(entry, row, int(data["place"]), bool(data["copied"]), edit)


def _journal_text(notes: dict[str, Note]) -> str:
    takes = [
        {
            "entry": asdict(note.entry),
            "row": note.row,
            "place": note.place,
            "copied": note.copied,
            "labels": [astuple(span) for span in note.edit.labels],
            "cuts": note.edit.cuts,
            "left_out": note.edit.left_out,
        }
        for note in notes.values()
    ]
    return json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, "takes": takes}) + "\n"
