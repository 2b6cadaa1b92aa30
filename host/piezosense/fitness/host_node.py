"""Runs the firmware's step counter and harvest meter as a node does, and notes the time of all."""

from array import array

import numpy as np

from piezonode.capacitor.harvest import HarvestMeter
from piezonode.hum import DELAY_SPACINGS
from piezonode.steps.cadence import WHOLE_STEP
from piezonode.steps.rhythm import StepCounter
from piezonode.steps.totals import step_counter
from piezosense.data.recording import Recording, Span
from piezosense.fitness.step_settings import StepSettings
from piezosense.fitness.wear import Stirs
from piezosense.signal.counts import Counts, channel_counts, harvester_counts
from piezosense.signal.hum import HumRejection, hum_spacing

_BLOCK_S = 0.48
# From a step to its being counted, in an unbroken walk, less the hum filter's delay.
_COUNTING_DELAY_S = 0.9
# Long enough for the filter and the counter to have passed on all that they hold.
_RUN_OUT_S = 2.4


class HostNode:
    """Feed it chunks at one rate, and `finish`. A gap restarts it."""

    def __init__(
        self, settings: StepSettings, inputs: tuple[str, ...], meter: tuple[int, ...]
    ) -> None:
        self.settings, self._inputs, self._meter_arguments = settings, inputs, meter
        self._previous: Recording | None = None
        self.step_s, self.gain_s, self.gain_uj = array("d"), array("d"), array("d")
        self.labels: dict[Span, None] = {}
        self.samples = 0

    def feed(self, chunk: Recording) -> None:
        if not self.samples:
            self.stirs = Stirs(chunk.rate_hz)
        if self._previous is None or not chunk.follows(self._previous):
            self.finish()
            self._counter = step_counter(self.settings.method, self.settings.arguments)
            self._meter = HarvestMeter(*self._meter_arguments)
            self._reject_hum, self._start_s = HumRejection(chunk.rate_hz), chunk.start_s
            filtered = (
                DELAY_SPACINGS * hum_spacing(chunk.rate_hz) * (self.settings.method == "adaptive")
            )
            self._delay_s = _COUNTING_DELAY_S + filtered / chunk.rate_hz
            self._tail = np.empty(0, dtype=np.int64)
        if self._previous is None or chunk.labels is not self._previous.labels:
            self.labels |= dict.fromkeys(chunk.labels)
        self._previous = chunk
        self.samples += len(chunk)
        time_s, cap = chunk.time_s.tolist(), [0] * len(chunk)
        signal = np.zeros(len(chunk), dtype=np.int64)
        if not self._inputs[0].endswith("cap_v"):
            signal = harvester_counts(chunk)
        if self._inputs[-1].endswith("cap_v"):
            cap = channel_counts(chunk, self._inputs[-1]).tolist()
            self._measure(time_s, cap)
        self._tail, self._cap = np.r_[self._tail, signal][-hum_spacing(chunk.rate_hz) :], cap[-1]
        self._count(time_s, signal, cap)

    def finish(self) -> None:
        """Count the last steps of a stretch, as a node would once its wearer had stopped."""
        last, self._previous = self._previous, None
        if last is None or self.settings.method == "fixed":
            return
        time_s = last.end_s + np.arange(round(_RUN_OUT_S * last.rate_hz)) / last.rate_hz
        first = len(self.step_s)
        # Repeated, the last samples are as steady as hum.
        self._count(time_s.tolist(), np.resize(self._tail, len(time_s)), [self._cap] * len(time_s))
        self.step_s[first:] = array("d", (s for s in self.step_s[first:] if s < last.end_s))

    def _count(self, time_s: list[float], signal: Counts, cap: list[int]) -> None:
        counter = self._counter
        before = counter.steps
        clean = self._reject_hum(np.array(cap) if self._inputs[0].endswith("cap_v") else signal)
        if self._previous is not None:
            self.stirs.add(np.array(time_s), clean)
        if self.settings.method == "adaptive":
            signal = clean
        for now_s, counted in zip(time_s, map(counter.sample, signal.tolist(), cap), strict=True):
            if counted:
                earned, before = (counter.steps - before) % 2**24, counter.steps
                self._note(now_s, earned)

    def _note(self, now_s: float, earned: int) -> None:
        rhythm = getattr(self._counter, "rhythm", self._counter)
        if not isinstance(rhythm, StepCounter):
            self.step_s.extend([now_s] * earned)
            return
        for earlier in reversed(range(earned)):
            blocks = (rhythm.part_step + earlier * WHOLE_STEP) / rhythm.pace
            step_s = now_s - self._delay_s - blocks * _BLOCK_S
            self.step_s.append(max(step_s, self._start_s, *self.step_s[-1:]))

    def _measure(self, time_s: list[float], cap: list[int]) -> None:
        meter = self._meter
        for now_s, counts in zip(time_s, cap, strict=True):
            meter.sample(counts)
            if meter.total_uj:
                self.gain_s.append(now_s)
                self.gain_uj.append(meter.total_uj)
                meter.total_uj = 0
