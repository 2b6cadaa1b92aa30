"""The takes of a file or a data set, and the edits that the page offers. Each is saved at once."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from piezosense.connect.capture.guides import check_label
from piezosense.data.dataset import Dataset, Entry
from piezosense.data.reading.findings import quoted
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.recording import Recording, Span, merge_spans
from piezosense.data.spellings import Spellings
from piezosense.errors import InputError, warn
from piezosense.progress import track
from piezosense.viewer.history import Change, History, taken_back
from piezosense.viewer.store import Listing, Store, open_store
from piezosense.viewer.take import Edit, Stretch, Take, load_samples, without


class Editor:
    """It has no takes until `refresh`. Any thread may call it.

    The disk has the truth: each edit is made to the takes as they are there, whoever else has
    changed them. Each `client`, such as a browser's tab, undoes only its own edits. `revision`
    rises with every change, and `problems` says why a take that is listed is not shown.
    """

    def __init__(self, source: Path, read: ReadOptions) -> None:
        self.source, self._read = source, read
        self.revision = 0
        self.problems: list[str] = []
        self._takes: dict[str, Take] = {}
        self._read_as: dict[Listing, Take | InputError] = {}
        self._histories: dict[str, History] = defaultdict(History)
        self._store: Store | None = None
        self._seen: object = None
        # In the order first met, so that an edit changes no other label's colour.
        self.labels_seen: tuple[str, ...] = ()
        self._lock = threading.RLock()
        self._load = lru_cache(maxsize=2)(lambda entry: load_samples(self.dataset, entry))

    @property
    def dataset(self) -> Dataset:
        return self._opened.dataset

    @property
    def takes(self) -> list[Take]:
        return list(self._takes.values())

    @property
    def last_edit(self) -> str | None:
        return self.steps()[0]

    def steps(self, client: str = "") -> tuple[str | None, str | None]:
        """What `undo` would undo, and what `redo` would do again."""
        history = self._histories.get(client, History())
        undo, redo = (each[-1].what if each else None for each in (history.done, history.undone))
        return undo, redo

    def refresh(self) -> None:
        """Take up what has changed on disk."""
        with self._lock:
            if self._store and self._store.contents() == self._seen:
                return
            seen = self._store.contents() if self._store else None
            self._store = open_store(self.source, self._read)
            listings = self._store.listings()
            new = [listing for listing in listings if listing not in self._read_as]
            for listing in new if self._takes else track(new, "Reading"):
                self._read_as[listing] = self._read_take(listing, alone=len(listings) == 1)
            self._read_as = {listing: self._read_as[listing] for listing in listings}
            takes = {t.name: t for t in self._read_as.values() if isinstance(t, Take)}
            problems = [str(each) for each in self._read_as.values() if not isinstance(each, Take)]
            self.revision += (list(takes.items()), problems) != (
                list(self._takes.items()),
                self.problems,
            )
            self._takes, self.problems, self._seen = takes, problems, seen
            labels = (span.label for take in takes.values() for span in take.edit.labels)
            self.labels_seen = tuple(dict.fromkeys([*self.labels_seen, *labels]))

    def wait(self) -> None:
        """Return once no edit is being saved."""
        with self._lock:
            return

    def take(self, name: str) -> Take:
        if name not in self._takes:
            raise InputError(f"{self.source} has no take {quoted(name)}. Reload the page.")
        return self._takes[name]

    def samples(self, take: Take) -> Recording:
        """Every sample of the original."""
        with self._lock:
            return self._load(Entry(take.entry.file))

    def seconds_by_person(self) -> list[tuple[str, list[tuple[str, float]]]]:
        """Each person's seconds of each label, as `train` will find them."""
        people: dict[str, Counter[str]] = defaultdict(Counter)
        for take in self.takes:
            if not take.edit.left_out:
                people[take.entry.subject].update(take.seconds_by_label())
        return [(person, list(seconds.items())) for person, seconds in people.items()]

    def label(self, name: str, start_s: float, end_s: float, label: str, client: str = "") -> None:
        """Give a stretch a label, or with "" take its labels off."""
        with self._editing():
            take, label = self.take(name), label and self._spelt(label)
            stretch = self._on_samples(take, start_s, end_s)
            others = [
                Span(*part, span.label)
                for span in take.edit.labels
                for part in without((span.start_s, span.end_s), stretch)
            ]
            what = f"label as {label} in {name}" if label else f"remove a label in {name}"
            self._apply(what, [take.with_labels([*others, Span(*stretch, label)])], client)

    def trim(
        self, name: str, start_s: float, end_s: float, *, keep: bool, client: str = ""
    ) -> None:
        """Cut a stretch out, or if `keep`, all but that stretch. What was cut before stays cut."""
        with self._editing():
            take = self.take(name)
            stretch = self._on_samples(take, start_s, end_s)
            cuts = [*take.edit.cuts, *(without(take.whole, stretch) if keep else [stretch])]
            joined = merge_spans((Span(*cut, "") for cut in cuts), take.rate_hz)
            edit = replace(take.edit, cuts=tuple((cut.start_s, cut.end_s) for cut in joined))
            self._apply(f"trim {name}", [replace(take, edit=edit)], client)

    def leave_out(self, name: str, left_out: bool, client: str = "") -> None:
        with self._editing():
            take = self.take(name)
            what = f"leave out {name}" if left_out else f"put back {name}"
            self._apply(what, [replace(take, edit=replace(take.edit, left_out=left_out))], client)

    def revert(self, name: str, client: str = "") -> None:
        """Drop all of a take's edits, those of earlier days too."""
        with self._editing():
            take = self.take(name)
            self._apply(f"revert {name}", [replace(take, edit=take.unedited)], client)

    def rename(self, old: str, new: str, client: str = "") -> None:
        """Rename a label in every take. If `new` is a label already, the two are merged."""
        with self._editing():
            new = self._spelt(new, apart_from=old)
            renamed = [
                take.with_labels(
                    replace(span, label=new) if span.label == old else span
                    for span in take.edit.labels
                )
                for take in self.takes
            ]
            self._apply(f"rename {old} to {new}", renamed, client)

    def undo(self, client: str = "") -> str:
        """Take back the client's last edit, and say what that was."""
        history = self._histories[client]
        return self._take_back(history.done, history.undone, "undo", "Undone")

    def redo(self, client: str = "") -> str:
        history = self._histories[client]
        return self._take_back(history.undone, history.done, "redo", "Redone")

    @property
    def _opened(self) -> Store:
        if self._store is None:
            raise InputError(f"{self.source} has no take yet. Record one.")
        return self._store

    @contextmanager
    def _editing(self) -> Iterator[None]:
        with self._lock, self._opened.locked():
            self.refresh()
            yield

    def _take_back(self, steps: list[Change], back: list[Change], verb: str, done: str) -> str:
        with self._editing():
            if not steps:
                raise InputError(f"There is nothing to {verb}.")
            what, edits = steps[-1].what, steps[-1].edits
            results = [taken_back(t, *edits[t.name]) for t in self.takes if t.name in edits]
            back.append(Change(what, self._save(take for take, _ in results)))
            steps.pop()
        whole = len(results) == len(edits) and all(each for _, each in results)
        return f"{done}: {what}{'' if whole else ', except where it has been changed since'}."

    def _apply(self, what: str, takes: Iterable[Take], client: str) -> None:
        if edits := self._save(takes):
            self._histories[client].done.append(Change(what, edits))
            self._histories[client].undone.clear()

    def _save(self, takes: Iterable[Take]) -> dict[str, tuple[Edit, Edit]]:
        """Returns the edit of each take that changed, before and after."""
        before = self._takes
        changed = [take for take in takes if take.edit != before[take.name].edit]
        for take in changed:
            if sum(take.seconds_by_label().values()) < 1.5 / take.rate_hz:
                raise InputError(f"That would leave nothing of {take.name}. Leave it out instead.")
        if changed:
            self._opened.save(changed, self.samples)
            self.refresh()
        return {t.name: (before[t.name].edit, self._takes.get(t.name, t).edit) for t in changed}

    def _read_take(self, listing: Listing, *, alone: bool) -> Take | InputError:
        try:
            return listing.take(self._load(Entry(listing.entry.file)))
        except InputError as error:
            if alone:
                raise
            warn(f"{error} The page does not show it.")
            return error

    def _spelt(self, label: str, apart_from: str = "") -> str:
        """A label as the reader will spell it."""
        used = {span.label for take in self.takes for span in take.edit.labels} - {apart_from}
        return Spellings.of_labels(used)(check_label(label))

    def _on_samples(self, take: Take, start_s: float, end_s: float) -> Stretch:
        """A stretch with its ends moved to the nearest samples."""
        time_s, half_s = self.samples(take).time_s, 0.5 / take.rate_hz
        first, stop = time_s.searchsorted([start_s - half_s, end_s - half_s])
        if first >= stop:
            raise InputError("That stretch holds no sample. Select a longer one.")
        return float(time_s[first]), float(time_s[stop]) if stop < len(time_s) else take.whole[1]
