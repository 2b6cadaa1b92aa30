"""A recording in memory: evenly sampled channels, with labelled spans of time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from piezonode.units import FULL_SCALE_COUNTS, FULL_SCALE_MV
from piezosense.errors import InputError

Floats = NDArray[np.float64]

AXES = ("acc_x", "acc_y", "acc_z")
VOLTS_PER_COUNT = FULL_SCALE_MV / 1000 / FULL_SCALE_COUNTS
ORIGINS = ("measured", "modelled", "synthetic")
BUILT_IN_LABELS = ("still", "walking", "running", "stairs_up", "stairs_down")
# Movement that is none of a model's other activities.
OTHER = "other"
# Samples further apart than this many periods have a gap between them.
GAP_PERIODS = 1.5


@dataclass(frozen=True)
class Span:
    """One label, from `start_s` up to but not including `end_s`."""

    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels in SI units, by column name (`ac_v`, `rear.force_n`), with no missing value.

    `time_s` rises by `1 / rate_hz` a sample, except at gaps. `name` is for messages.

    `began` is when its file's first sample was taken, if stamps say so: local unless it has a zone,
    a bare time if they have no date, and several if the date can be read in several ways. In a
    recording `of_takes`, each stretch between gaps is a take of its own.
    """

    time_s: Floats
    channels: Mapping[str, Floats]
    rate_hz: float
    labels: tuple[Span, ...] = ()
    origin: str = "measured"
    name: str = "the recording"
    warnings: tuple[str, ...] = ()
    began: tuple[datetime | time, ...] = ()
    of_takes: bool = False

    @classmethod
    def from_channels(
        cls,
        channels: Mapping[str, Floats],
        rate_hz: float,
        *,
        label: str | None = None,
        origin: str = "measured",
        name: str = "the recording",
    ) -> "Recording":
        """A recording with no gaps that starts at time zero."""
        arrays = {key: np.asarray(values, dtype=float) for key, values in channels.items()}
        samples = len(next(iter(arrays.values())))
        spans = (Span(0.0, samples / rate_hz, label),) if label else ()
        return cls(np.arange(samples) / rate_hz, arrays, rate_hz, spans, origin, name)

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        """The time at which the sample after the last would be taken."""
        return float(self.time_s[-1]) + 1 / self.rate_hz

    @property
    def duration_s(self) -> float:
        """From the start to the end, gaps included."""
        return self.end_s - self.start_s

    def channel(self, name: str) -> Floats:
        """One channel, or an error that lists those that there are."""
        if name not in self.channels:
            raise InputError(
                f"{self.name} has no {name} column, only {', '.join(self.channels)}. "
                "Name yours with --columns, or model it with `piezosense simulate`."
            )
        return self.channels[name]

    def rows(self, start: int, stop: int) -> "Recording":
        """The samples from `start` up to `stop`, sharing memory with this recording."""
        channels = {name: values[start:stop] for name, values in self.channels.items()}
        return replace(self, time_s=self.time_s[start:stop], channels=channels)

    def segments(self) -> list["Recording"]:
        """The stretches between gaps."""
        breaks = np.flatnonzero(np.diff(self.time_s) > GAP_PERIODS / self.rate_hz) + 1
        return [self.rows(start, stop) for start, stop in pairwise([0, *breaks, len(self)])]

    def follows(self, earlier: "Recording") -> bool:
        """Whether this carries on from `earlier` with no gap."""
        return 0 < self.start_s - float(earlier.time_s[-1]) <= GAP_PERIODS / self.rate_hz

    def label_of(self, start_s: float, end_s: float) -> str | None:
        """The label that covers all of a stretch of time, or None."""
        slack_s = GAP_PERIODS / self.rate_hz
        for span in self.labels:
            if span.start_s - slack_s <= start_s and end_s <= span.end_s + slack_s:
                return span.label
        return None


def join(chunks: Iterable[Recording]) -> Recording:
    """One recording from its chunks, which come in order of time."""
    parts = list(chunks)
    first = parts[0]
    if len(parts) == 1:
        return first
    return replace(
        first,
        time_s=np.concatenate([part.time_s for part in parts]),
        channels={
            name: np.concatenate([part.channels[name] for part in parts]) for name in first.channels
        },
        labels=merge_spans((span for part in parts for span in part.labels), first.rate_hz),
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
    )


def merge_spans(spans: Iterable[Span], rate_hz: float) -> tuple[Span, ...]:
    """Spans in order of time, with those of one label that touch or overlap made one."""
    merged: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        last = merged[-1] if merged else None
        if last and last.label == span.label and span.start_s <= last.end_s + 0.5 / rate_hz:
            merged[-1] = replace(last, end_s=max(last.end_s, span.end_s))
        else:
            merged.append(span)
    return tuple(merged)


def weakest_origin(origins: Iterable[str]) -> str:
    """The origin of a figure made from several recordings: the one furthest from a measurement."""
    return max(origins, key=ORIGINS.index)
