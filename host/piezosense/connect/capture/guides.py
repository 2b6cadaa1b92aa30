"""What the wearer is doing at each moment: as a protocol tells them, or as their keys say."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol

from piezosense.data.recording import BUILT_IN_LABELS
from piezosense.errors import InputError
from piezosense.options import require_range

Step = tuple[str, float]

# Twice, because a model is scored on takes that it was not trained on.
USUAL_PROTOCOL: tuple[Step, ...] = (("still", 60), ("walking", 60), ("running", 60)) * 2
USUAL_PAUSE_S = 5.0
# Time to see the prompt, make one gesture and come to rest; and to get ready for the next.
EVENT_S, EVENT_PAUSE_S, USUAL_REPEATS = 2.5, 1.5, 10
_SIGNAL_S, _SIGNAL_REPEATS = 20, 3
MAX_STEP_S = 86_400
LABEL_KEYS = "1234567890"
PAUSE_KEY = " "
QUIT_KEY = "q"
_MAX_LABEL_LENGTH = 60


@dataclass(frozen=True)
class Cue:
    """A `label` of None is a pause, which is not kept; "" is time that nobody has named.

    A new `number` starts a new recording.
    """

    number: int
    label: str | None
    prompt: str
    ends_s: float | None = None


class Guide(Protocol):
    def cue(self, time_s: float) -> Cue | None:
        """What holds at this time on the board's clock, or None once it is over."""


class ProtocolGuide:
    """Each (label, seconds) in turn, with a pause before each to get ready.

    With `once`, each step asks for a single gesture.
    """

    def __init__(
        self, steps: Sequence[Step], pause_s: float = USUAL_PAUSE_S, *, once: bool = False
    ) -> None:
        require_range("--pause", pause_s, 0, 3600)
        parts: list[tuple[str | None, str, float]] = []
        for number, (label, seconds) in enumerate(steps, 1):
            require_range(f"The time for {check_label(label)}", seconds, 1, MAX_STEP_S)
            task = (
                f"{label}, once ({number} of {len(steps)})"
                if once
                else f"{label} for {seconds:g} s"
            )
            parts += [(None, f"Get ready: {task}", pause_s), (label, f"Now: {task}", seconds)]
        self._ends_s = list(accumulate(part[2] for part in parts))
        self._cues = [
            Cue(number, label, prompt, self._ends_s[number])
            for number, (label, prompt, _) in enumerate(parts)
        ]

    def cue(self, time_s: float) -> Cue | None:
        number = bisect_right(self._ends_s, time_s)
        return self._cues[number] if number < len(self._cues) else None


class KeyGuide:
    """A number key starts its label, space pauses and q ends. One label alone starts at once.

    `pressed` gives the keys since it was last called.
    """

    def __init__(
        self,
        labels: Sequence[str] = (),
        pressed: Callable[[], Iterable[str]] = tuple,
        duration_s: float | None = None,
    ) -> None:
        require_range("--duration", duration_s, 0.1, MAX_STEP_S)
        if len(labels) > len(LABEL_KEYS):
            raise InputError(
                f"There are keys for {len(LABEL_KEYS)} labels. Use --protocol for more."
            )
        self.labels = dict(
            zip(LABEL_KEYS, map(check_label, labels or BUILT_IN_LABELS), strict=False)
        )
        self._pressed, self._duration_s = pressed, duration_s
        self._cue = self._start(0, self.labels["1"] if len(labels) == 1 else "")

    def cue(self, time_s: float) -> Cue | None:
        for key in self._pressed():
            if key.lower() == QUIT_KEY:
                self._duration_s = 0
            elif key == PAUSE_KEY or key in self.labels:
                label = self.labels.get(key)
                if label != self._cue.label:
                    self._cue = self._start(self._cue.number + 1, label)
        return self._cue if self._duration_s is None or time_s < self._duration_s else None

    def _start(self, number: int, label: str | None) -> Cue:
        prompt = "Paused" if label is None else f"Now: {label}" if label else "No label yet"
        return Cue(number, label, prompt, self._duration_s)


def task_guide(
    task: str, labels: Sequence[str], repeats: int | None, pause_s: float | None
) -> ProtocolGuide:
    """For the signal or the event task. The labels take turns, so none owns a stretch of time."""
    require_range("--repeats", repeats, 1, 1000)
    once = task == "event"
    steps = [(label, EVENT_S if once else _SIGNAL_S) for label in labels]
    steps *= repeats or (USUAL_REPEATS if once else _SIGNAL_REPEATS)
    usual_s = EVENT_PAUSE_S if once else USUAL_PAUSE_S
    return ProtocolGuide(steps, usual_s if pause_s is None else pause_s, once=once)


def check_label(label: str) -> str:
    if not (0 < len(label.strip()) <= _MAX_LABEL_LENGTH and label.isprintable()):
        raise InputError(
            f"{label!r:.80} cannot be a label. Give 1 to {_MAX_LABEL_LENGTH} printable characters."
        )
    return label.strip()


def parse_protocol(text: str) -> list[Step]:
    """The steps of "walking:60,still:30"."""
    steps = []
    for part in text.split(","):
        label, _, number = part.rpartition(":")
        try:
            seconds = float(number.strip().removesuffix("s"))
        except ValueError:
            seconds = math.nan
        if not label.strip() or math.isnan(seconds):
            raise InputError(
                f"--protocol has {part!r:.80}, which is not LABEL:SECONDS. "
                "Write it as walking:60,still:30."
            )
        steps.append((check_label(label), seconds))
    return steps
