"""A user's own files, described by an index beside them, by their paths and by options."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import PurePosixPath
from typing import Any

from piezosense.data.dataset import Reporter
from piezosense.data.importers._importer import Items
from piezosense.data.importers._pattern import named_by_path, without_suffix
from piezosense.data.index import INDEX, Entry, inner_path, read_index
from piezosense.data.reading.findings import quoted
from piezosense.data.reading.reader import ReadOptions, stream_recording
from piezosense.data.recording import ORIGINS, Recording, join
from piezosense.data.source import Source
from piezosense.data.spellings import Spellings
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError, warn
from piezosense.options import option, require_choice, require_range
from piezosense.progress import track

_NOT_RECORDINGS = re.compile(r"(readme|licen[cs]e|notes?|changelog)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Options(ReadOptions, Wearer):
    """Each value that is given goes in the index row of every file."""

    subject: str | None = option(None, "Who wore it.")
    label: str | None = option(None, "The activity or word, for rows that have no label.")
    trial: str | None = option(None, "Which of the wearer's sessions this is.")
    origin: str | None = option(None, "measured (the default), modelled or synthetic.")
    placement: str | None = option(None, "Where it was worn, such as insole or waist.")
    sex: str | None = option(None, "The wearer's sex.")
    steps: int | None = option(None, "The true number of steps.")
    pattern: str | None = option(None, "What the paths say, such as `{subject}/{label}_{trial}`.")

    def __post_init__(self) -> None:
        ReadOptions.__post_init__(self)
        Wearer.__post_init__(self)
        require_choice("--origin", self.origin, ORIGINS)
        require_range("--steps", self.steps, 0, 1e8)


def listed_entries(source: Source, options: Options) -> dict[str, Entry]:
    """The rows of the source's own index, if it has one, by each file's path in the source."""
    indexes = [name for name in source.files if PurePosixPath(name).name.lower() == INDEX]
    if len(indexes) > 1:
        raise InputError(f"{source.path} holds several data sets. Import each with --append.")
    listed = {}
    for name in indexes:
        for entry in read_index(source.files[name], options):
            path = str(PurePosixPath(name).parent / str(inner_path(entry.file)))
            if path not in source.files:
                raise InputError(
                    f"{source.files[name].name} lists {quoted(entry.file)}, which does not exist. "
                    "Correct the name, or remove the row."
                )
            listed[path] = entry
    return listed


def found_entries(source: Source, suffixes: tuple[str, ...]) -> dict[str, Entry]:
    """An entry for each file that could be a recording, by its path in the source."""
    lone = list(source.files) == [source.path.name]
    paths = [
        PurePosixPath(name)
        for name in source.files
        if lone
        or (name.lower().endswith(suffixes) and not _NOT_RECORDINGS.match(PurePosixPath(name).name))
    ]
    if not paths:
        raise InputError(
            f"{source.path} holds no file that ends in {', '.join(suffixes)}. Check the KIND."
        )
    shared = 0
    while all(
        len(path.parts) > shared + 1 and path.parts[shared] == paths[0].parts[shared]
        for path in paths
    ):
        shared += 1
    return {str(path): Entry("/".join(path.parts[shared:])) for path in paths}


def read_own_files(source: Source, entries: dict[str, Entry], options: Options) -> Items:
    """Read each of `entries`, with what the options and --pattern say of it."""
    given = {item.name: getattr(options, item.name, None) for item in fields(Entry)}
    described = {
        path: replace(entry, **named_by_path(source, path, options.pattern) | _known(given.items()))
        for path, entry in entries.items()
    }
    spellings = Spellings.of_labels(entry.label for entry in described.values())
    reporter, unlabelled = Reporter(), []
    for path, entry in track(described.items(), "Importing"):
        recording = join(
            stream_recording(source.files[path], options, spellings=spellings, report=reporter)
        )
        if not (entry.label or recording.labels):
            unlabelled.append(path)
        entry = replace(entry, file=_csv_name(entry.file), label=spellings(entry.label))
        yield from _takes(entry, recording) if recording.of_takes else [(entry, recording)]
    if unlabelled:
        others = f" (and {len(unlabelled) - 1} more)" if unlabelled[1:] else ""
        warn(
            f"{unlabelled[0]}{others} has no label. To train, use --label or --pattern, "
            f"or write it in {INDEX}."
        )


def _takes(entry: Entry, recording: Recording) -> Items:
    """Each take as a recording of its own, so that evaluation can split by take."""
    takes = recording.segments()
    for number, take in enumerate(takes, 1):
        file = f"{entry.file.removesuffix('.csv')}-{number:0{len(str(len(takes)))}}.csv"
        label = take.label_of(take.start_s, take.end_s) or entry.label
        alone = Recording.from_channels(take.channels, take.rate_hz, name=take.name)
        yield replace(entry, file=file, label=label), alone


def _known(values: Iterable[tuple[str, object]]) -> dict[str, Any]:
    return {name: value for name, value in values if value is not None}


def _csv_name(file: str) -> str:
    """The name in the data set, without what Windows forbids in one."""
    stem = re.sub(r'[<>:"|?*\x00-\x1f]', "_", without_suffix(file.replace("\\", "/")))
    return f"{stem}{'_' * (stem.lower() == 'index')}.csv"
