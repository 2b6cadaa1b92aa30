"""What a model makes of each take, and where that differs from the labels."""

import threading
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from piezosense import tasks
from piezosense.data.recording import GAP_PERIODS, Span, merge_spans
from piezosense.data.spellings import name_key
from piezosense.errors import InputError
from piezosense.learning.model import Model
from piezosense.viewer.editor import Editor
from piezosense.viewer.take import Take

_IDLE_S = 0.2


@dataclass(frozen=True)
class Disagreement:
    take: str
    start_s: float
    end_s: float
    label: str
    predicted: str


class SecondOpinion:
    """In its `with` block it runs the model over each take in turn, so that the page need not wait.

    No edit changes a sample, so once is enough.
    """

    def __init__(self, model: Model, editor: Editor) -> None:
        self.model, self._editor = model, editor
        self.problems: list[str] = []
        # Events come when they come, so none stands for a hop.
        self._hop_s = 0 if model.task == "event" else model.hop_s
        self._windows: dict[str, list[tasks.Window]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._closing.set()
        self._thread.join()

    @property
    def revision(self) -> int:
        """It rises as takes are seen."""
        return len(self._windows)

    def has_seen(self, take: Take) -> bool:
        return take.name in self._windows

    def spans(self, take: Take) -> tuple[Span, ...]:
        """The model's labels."""
        return _runs(self._windows.get(take.name, []), self._hop_s)

    def disagreements(self, takes: Iterable[Take]) -> list[Disagreement]:
        """Longest first."""
        found = []
        for take in takes:
            found += disagreements(take, self._windows.get(take.name, []), self._hop_s)
        return sorted(found, key=lambda each: each.start_s - each.end_s)

    def _run(self) -> None:
        while not self._closing.is_set():
            for take in self._editor.takes:
                if not (self.has_seen(take) or self._closing.is_set()):
                    self._windows[take.name] = self._predict(take)
            self._closing.wait(_IDLE_S)

    def _predict(self, take: Take) -> list[tasks.Window]:
        windows = []
        try:
            alone = replace(self._editor.dataset, entries=(take.entry,))
            for window in tasks.predict(self.model, alone):
                if self._closing.is_set():
                    break
                windows.append(window)
        except (InputError, OSError) as error:
            self.problems.append(str(error))
        return windows


def disagreements(take: Take, windows: list[tasks.Window], hop_s: float) -> list[Disagreement]:
    """Runs of windows that lie wholly in one label and are called another.

    A window that the model calls unknown, or that is trimmed or left out, is none of them.
    With no `hop_s` the windows are events, and each stands alone.
    """
    spans, slack_s = take.edit.labels, GAP_PERIODS / take.rate_hz
    if take.edit.left_out or not (spans and windows):
        return []
    starts_s, ends_s = np.array([(window.start_s, window.end_s) for window in windows]).T
    kept = take.kept_s(starts_s, ends_s) >= ends_s - starts_s - slack_s
    inside = np.searchsorted([span.start_s for span in spans], starts_s + slack_s) - 1
    wrong: dict[Span, list[tasks.Window]] = defaultdict(list)
    for window, at, is_kept in zip(windows, inside.tolist(), kept.tolist(), strict=True):
        differs = name_key(window.label) not in (tasks.UNKNOWN, name_key(spans[at].label))
        if differs and is_kept and at >= 0 and window.end_s <= spans[at].end_s + slack_s:
            wrong[spans[at]].append(window)
    if not hop_s:
        return [
            Disagreement(take.name, w.start_s, w.end_s, span.label, w.label)
            for span, some in wrong.items()
            for w in some
        ]
    # A run from the label's first window, or to its last, is wrong up to the label's edge.
    reach_s = (windows[0].end_s - windows[0].start_s + hop_s) / 2
    return [
        Disagreement(
            take.name,
            span.start_s if run.start_s - span.start_s < reach_s else run.start_s,
            span.end_s if span.end_s - run.end_s < reach_s else run.end_s,
            span.label,
            run.label,
        )
        for span, some in wrong.items()
        for run in _runs(some, hop_s)
    ]


def _runs(windows: Iterable[tasks.Window], hop_s: float) -> tuple[Span, ...]:
    """Neighbours with one label, joined. Each window stands for the hop around its middle."""
    if not hop_s:
        return tuple(Span(window.start_s, window.end_s, window.label) for window in windows)
    middles = (((window.start_s + window.end_s) / 2, window.label) for window in windows)
    spans = (Span(at_s - hop_s / 2, at_s + hop_s / 2, label) for at_s, label in middles)
    return merge_spans(spans, 1 / hop_s)
