"""The steps and the label of a signal that keeps coming, from the part that the scope keeps."""

import math

from piezosense import tasks
from piezosense.data.dataset import Entry, MemoryDataset
from piezosense.errors import InputError
from piezosense.fitness.steps import count_steps
from piezosense.learning.model import Model
from piezosense.viewer.scope import Scope

# The step counter and the model's smoothing settle within this time.
_WARM_UP_S = 20
# The counter credits steps late, once it is sure of a rhythm. Older ones no longer change.
_UNSURE_S = 12
_RECENT_S = 6
# A whole number of the counter's blocks, so that each count sees the same ones.
_ALIGNED_S = 12


class Readout:
    """`update` brings it up to the scope's time. `problems` says why a value is None."""

    def __init__(self, scope: Scope, model: Model | None, placement: str = "") -> None:
        self._scope, self._model, self._placement = scope, model, placement
        self.steps: int | None = None
        self.cadence_spm: float | None = None
        self.step_s: list[float] = []
        self.label: str | None = None
        self.problems: list[str] = []
        self._settled_s, self._settled_steps = 0.0, 0

    def update(self) -> None:
        problems = []
        for part in (self._count, self._classify):
            try:
                part()
            except InputError as error:
                problems.append(str(error))
        self.problems = problems

    def _count(self) -> None:
        start_s = (self._settled_s - _WARM_UP_S) // _ALIGNED_S * _ALIGNED_S
        if (recording := self._scope.since(start_s)) is None:
            return
        count = count_steps(recording, worn_at=self._placement)
        fresh_s = count.step_s[count.step_s >= self._settled_s]
        self.steps, self.step_s = self._settled_steps + len(fresh_s), count.step_s.tolist()
        self.cadence_spm = count.between(recording.end_s - _RECENT_S, recording.end_s).cadence_spm
        sure_s = recording.end_s - _UNSURE_S
        sure = int(fresh_s.searchsorted(sure_s))
        if 0 < sure < len(fresh_s):
            # Midway between two steps, so that neither changes sides when it is counted again.
            sure_s = min(sure_s + 1, max(sure_s - 1, float(fresh_s[sure - 1 : sure + 1].mean())))
        elif len(fresh_s) and abs(fresh_s - sure_s).min() < 0.2:
            return
        if sure_s > self._settled_s:
            self._settled_s, self._settled_steps = sure_s, self._settled_steps + sure

    def _classify(self) -> None:
        if (model := self._model) is None:
            return
        # On a multiple of the hop, so that the windows stay the same from one time to the next.
        hops = math.floor((self._scope.now_s - model.window_s - _WARM_UP_S) / model.hop_s)
        recording = self._scope.since(hops * model.hop_s)
        unbroken = recording and recording.segments()[-1]
        if unbroken is None or unbroken.duration_s < model.window_s + 0.5:
            self.label = None
            return
        entry = Entry(unbroken.name, placement=self._placement)
        windows = list(tasks.predict(model, MemoryDataset.of([(entry, unbroken)])))
        # An event stays on show until the next.
        self.label = windows[-1].label if windows else self.label
