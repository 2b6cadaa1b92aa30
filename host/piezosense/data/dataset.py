"""A data set: a folder of recordings with an index.csv."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from piezosense.data.index import INDEX, Entry, inner_path, read_index
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.reader import ReadOptions, stream_recording
from piezosense.data.reading.timeline import GAPS
from piezosense.data.recording import Recording, Span, join, merge_spans, weakest_origin
from piezosense.data.spellings import Spellings
from piezosense.errors import InputError, warn
from piezosense.output import PathLike

__all__ = ["INDEX", "Dataset", "Entry", "MemoryDataset", "open_dataset"]

# `view` writes its edits of walk.csv to walk.edited.csv.
EDITED_SUFFIX = ".edited.csv"
# It notes them in this file of the data set, or in walk.csv.edits.json beside a lone file.
EDITS = "edits.json"
# How many folders above a lone recording its data set may be.
_FOLDERS_SEARCHED = 3


@dataclass
class Reporter:
    """Warns of each kind of finding in a few files, where a data set may have it in hundreds."""

    _files: dict[str, set[str]] = field(default_factory=dict)

    def __call__(self, findings: Findings) -> None:
        for kind, message in findings.messages().items():
            files = self._files.setdefault(kind, set())
            if findings.name in files:
                continue
            files.add(findings.name)
            # Gaps are a usual part of a recording, and once is enough to say so.
            if len(files) == 1 or (len(files) == 2 and kind != GAPS):
                warn(message)
            elif len(files) == 3 and kind != GAPS:
                warn(f"{message} Further files like this are not listed.")


@dataclass(frozen=True)
class Dataset:
    """The index of a data set. Recordings are read when they are asked for."""

    root: Path
    entries: tuple[Entry, ...]
    read_options: ReadOptions = field(default_factory=ReadOptions)
    _spellings: Spellings = field(default_factory=Spellings.of_labels, repr=False, compare=False)
    _reporter: Reporter = field(default_factory=Reporter, repr=False, compare=False)

    @property
    def origin(self) -> str:
        return weakest_origin(entry.origin for entry in self.entries)

    @property
    def placement(self) -> str:
        """Where most of its recordings were worn, or empty."""
        places = Counter(entry.placement for entry in self.entries)
        return places.most_common(1)[0][0] if places else ""

    @property
    def name(self) -> str:
        """For messages: its folder, or its recording if it has only one."""
        return str(self.path(self.entries[0]) if len(self.entries) == 1 else self.root)

    @property
    def files(self) -> list[Path]:
        """Where its index and its recordings are."""
        return [self.root / INDEX, *map(self.path, self.entries)]

    def path(self, entry: Entry) -> Path:
        return self.root / entry.file.replace("\\", "/")

    def fingerprint(self, entry: Entry) -> str:
        """A short hash of a recording, by which a model knows what it was trained on."""
        return _digest(self.path(entry))

    def fingerprints(self, entry: Entry) -> list[str]:
        """A recording's hash, and if it is an edited copy, the hash of what it was copied from."""
        path = self.path(entry)
        name = path.name.removesuffix(EDITED_SUFFIX)
        siblings = sorted(path.parent.iterdir()) if name != path.name and path.is_file() else []
        originals = (each for each in siblings if name in (each.name, each.stem) and each.is_file())
        return [self.fingerprint(entry), *map(_digest, originals)]

    def where(self, keep: Callable[[Entry], bool]) -> "Dataset":
        """The same data set, with only some of its entries."""
        return replace(self, entries=tuple(filter(keep, self.entries)))

    def load(self, entry: Entry) -> Recording:
        """A whole recording, with the index's origin, and its label where a row has none."""
        return join(self.stream(entry))

    def stream(self, entry: Entry, *, quiet: bool = False) -> Iterator[Recording]:
        """As `load`, in chunks of bounded size. If `quiet`, it raises no warnings."""
        report: Callable[[Findings], None] = (lambda _findings: None) if quiet else self._reporter
        for chunk in stream_recording(
            self.path(entry), self.read_options, spellings=self._spellings, report=report
        ):
            yield replace(chunk, labels=with_default_label(chunk, entry.label), origin=entry.origin)


@dataclass(frozen=True)
class MemoryDataset(Dataset):
    """A data set whose recordings are in memory, by their entries' `file`."""

    recordings: Mapping[str, Recording] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, members: Iterable[tuple[Entry, Recording]]) -> "MemoryDataset":
        entries, recordings = [], {}
        for number, (entry, recording) in enumerate(members, 1):
            file = f"{entry.file} ({number})" if entry.file in recordings else entry.file
            entries.append(replace(entry, file=file, origin=recording.origin))
            recordings[file] = recording
        return cls(Path(), tuple(entries), recordings=recordings)

    @property
    def name(self) -> str:
        return self.entries[0].file if len(self.entries) == 1 else "The data set"

    def fingerprint(self, entry: Entry) -> str:
        channels = self.recordings[entry.file].channels.values()
        return hashlib.sha256(b"".join(each.tobytes() for each in channels)).hexdigest()[:12]

    def stream(self, entry: Entry, *, quiet: bool = False) -> Iterator[Recording]:
        recording = self.recordings[entry.file]
        yield replace(recording, labels=with_default_label(recording, entry.label))


def open_dataset(
    path: PathLike, options: ReadOptions | None = None, *, edited: bool = True
) -> Dataset:
    """A data set's folder. One recording's file opens as a data set of one entry.

    That entry is the file's row in the index of the data set that it lies in, if there is one.
    A file that `view` has edited opens as its edited copy, unless not `edited`.
    """
    path, options = Path(path), options or ReadOptions()
    if path.name == INDEX and path.is_file():
        path = path.parent
    if path.is_dir():
        root, entries = path, _checked_entries(path, options)
    elif path.exists():
        root, entries = _lone_entry(path, options, edited=edited)
        if (name := Path(entries[0].file.replace("\\", "/")).name) != path.name:
            warn(f"{path} was edited with `view`, so {name} is read in its place.")
            # The copy is in seconds and volts, whatever flags its original needs.
            options = ReadOptions()
    else:
        raise InputError(f"{path} does not exist. Check the path.")
    return Dataset(root, entries, options, Spellings.of_labels(entry.label for entry in entries))


def copy_name(name: str) -> str:
    """Where the edited copy of a recording goes."""
    return f"{name.removesuffix('.csv')}{EDITED_SUFFIX}"


def has_edited_copy(path: Path) -> bool:
    """Whether `view` has edited a file that is in no data set."""
    return all(
        path.with_name(name).is_file() for name in (copy_name(path.name), f"{path.name}.{EDITS}")
    )


def with_default_label(recording: Recording, label: str) -> tuple[Span, ...]:
    """A recording's spans, with `label` wherever it has samples but none of its own."""
    if not label:
        return recording.labels
    spans = list(recording.labels)
    starts_s = [recording.start_s, *(span.end_s for span in spans)]
    ends_s = [*(span.start_s for span in spans), recording.end_s]
    half_s = 0.5 / recording.rate_hz
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        first, stop = recording.time_s.searchsorted([start_s - half_s, end_s - half_s])
        if first < stop:
            spans.append(Span(start_s, end_s, label))
    return merge_spans(spans, recording.rate_hz)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _checked_entries(root: Path, options: ReadOptions) -> tuple[Entry, ...]:
    if not (root / INDEX).exists():
        raise InputError(
            f"{root} has no {INDEX}, so is no data set. Make one with `piezosense import csv`."
        )
    if not (entries := read_index(root / INDEX, options)):
        raise InputError(f"{root / INDEX} lists no recordings. Add a row for each file.")
    absent = [item.file for item in entries if not (root / item.file.replace("\\", "/")).is_file()]
    if absent:
        others = f" (and {len(absent) - 1} more)" if absent[1:] else ""
        raise InputError(
            f"{root / INDEX} lists {quoted(absent[0])}{others}, which does not exist. "
            "Correct the name, or remove the row."
        )
    return entries


def _lone_entry(
    path: Path, options: ReadOptions, *, edited: bool
) -> tuple[Path, tuple[Entry, ...]]:
    whole = path.parent.resolve() / path.name
    for depth, root in enumerate(whole.parents[:_FOLDERS_SEARCHED]):
        if (root / INDEX).is_file():
            inside = whole.relative_to(root).as_posix()
            try:
                entries = read_index(root / INDEX, options)
            except InputError as error:
                warn(f"{error} {path.name} was read without it.")
                continue
            copied = edited and (root / EDITS).is_file()
            for name in (inside, copy_name(inside)) if copied else (inside,):
                if listed := tuple(entry for entry in entries if inner_path(entry.file) == name):
                    return root if depth else path.parent, listed
    return path.parent, (
        Entry(copy_name(path.name) if edited and has_edited_copy(path) else path.name),
    )
