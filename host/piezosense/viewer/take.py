"""One recording of the page, and what has been done to it."""

from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from piezosense.data.dataset import Dataset, Entry, copy_name, with_default_label
from piezosense.data.index import inner_path
from piezosense.data.recording import GAP_PERIODS, Recording, Span, merge_spans

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Edit:
    """All of a take's labels and the stretches that are trimmed off, in its original's time."""

    labels: tuple[Span, ...]
    cuts: tuple[Stretch, ...] = ()
    left_out: bool = False


@dataclass(frozen=True)
class Take:
    """`entry` names the original file, and `segments` are its stretches between gaps."""

    entry: Entry
    channels: tuple[str, ...]
    rate_hz: float
    segments: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    has_label_column: bool
    unedited: Edit
    edit: Edit

    @classmethod
    def of(cls, entry: Entry, recording: Recording) -> "Take":
        """`recording` has only the labels that are in its file."""
        time_s, period_s = recording.time_s, 1 / recording.rate_hz
        last = np.flatnonzero(np.diff(time_s) > GAP_PERIODS * period_s)
        starts_s, ends_s = time_s[[0, *(last + 1)]], time_s[[*last, -1]] + period_s
        segments = tuple(zip(starts_s.tolist(), ends_s.tolist(), strict=True))
        edit = Edit(with_default_label(recording, entry.label))
        facts = tuple(recording.channels), recording.rate_hz, segments, recording.warnings
        return cls(entry, *facts, bool(recording.labels), edit, edit)

    @property
    def name(self) -> str:
        return inner_path(self.entry.file) or self.entry.file

    @property
    def copy_name(self) -> str:
        return copy_name(self.name)

    @property
    def whole(self) -> Stretch:
        return self.segments[0][0], self.segments[-1][1]

    @property
    def needs_copy(self) -> bool:
        """Whether the edit is more than the index's label can say."""
        if self.edit.left_out or self.edit == self.unedited:
            return False
        return bool(self.edit.cuts) or self.has_label_column or len(self.seconds_by_label()) > 1

    @property
    def index_label(self) -> str:
        """The main label, or none if some samples have none, as the index would fill them."""
        if replace(self.edit, left_out=False) == self.unedited:
            return self.entry.label
        seconds = self.seconds_by_label()
        return "" if "" in seconds else max(seconds, key=seconds.__getitem__)

    @cached_property
    def kept(self) -> tuple[Stretch, ...]:
        """The stretches that have samples and are not trimmed off."""
        kept = self.segments
        for cut in self.edit.cuts:
            kept = tuple(part for stretch in kept for part in without(stretch, cut))
        return tuple(part for part in kept if part[1] - part[0] > 0.5 / self.rate_hz)

    def kept_s(self, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        """How much of each stretch of time is kept."""
        if not self.kept:
            return np.zeros(len(start_s))
        edges_s = np.array(self.kept)
        totals_s = np.repeat(np.cumsum([0, *np.diff(edges_s).ravel()]), 2)[1:-1]
        before, after = (np.interp(at_s, edges_s.ravel(), totals_s) for at_s in (start_s, end_s))
        return after - before

    def seconds_by_label(self) -> dict[str, float]:
        """The time that is kept. "" is the part with no label."""
        spans = self.edit.labels
        edges_s = np.array([self.whole, *((span.start_s, span.end_s) for span in spans)])
        total_s, *each_s = self.kept_s(*edges_s.T).tolist()
        seconds: Counter[str] = Counter()
        for span, span_s in zip(spans, each_s, strict=True):
            seconds[span.label] += span_s
        seconds[""] = total_s - sum(each_s)
        return {label: round(s, 6) for label, s in seconds.items() if s > 0.5 / self.rate_hz}

    def with_labels(self, spans: Iterable[Span]) -> "Take":
        labels = merge_spans((span for span in spans if span.label), self.rate_hz)
        return replace(self, edit=replace(self.edit, labels=labels))

    def edited(self, original: Recording) -> Recording:
        """The original's samples, as the edit has them."""
        keep = np.ones(len(original), dtype=bool)
        for cut in self.edit.cuts:
            keep[slice(*original.time_s.searchsorted(np.array(cut) - 0.5 / self.rate_hz))] = False
        rows = keep if self.edit.cuts else slice(None)
        channels = {name: values[rows] for name, values in original.channels.items()}
        return replace(
            original, time_s=original.time_s[rows], channels=channels, labels=self.edit.labels
        )


def without(stretch: Stretch, removed: Stretch) -> list[Stretch]:
    """What is left of a stretch on either side of another."""
    (start_s, end_s), (from_s, to_s) = stretch, removed
    parts = ((start_s, min(end_s, from_s)), (max(start_s, to_s), end_s))
    return [part for part in parts if part[0] < part[1]]


def load_samples(dataset: Dataset, entry: Entry) -> Recording:
    """A recording with its file's own labels, mapped from scratch files so that any length fits."""
    spans: list[Span] = []
    with ExitStack() as opened:
        files: list[IO[bytes]] = []
        for chunk in dataset.stream(replace(entry, label=""), quiet=True):
            columns = [chunk.time_s, *chunk.channels.values()]
            files = files or [opened.enter_context(TemporaryFile()) for _ in columns]
            for file, values in zip(files, columns, strict=True):
                file.write(np.ascontiguousarray(values, dtype=float).data)
            spans += chunk.labels
        for file in files:
            file.flush()
        time_s, *mapped = (np.asarray(np.memmap(file, float, "r")) for file in files)
    channels = dict(zip(chunk.channels, mapped, strict=True))
    labels = merge_spans(spans, chunk.rate_hz)
    return replace(chunk, time_s=time_s, channels=channels, labels=labels)
