"""Changes a recording's sampling rate, as a stream.

Each output sample is a function of its own neighbourhood alone, so how the input is cut into
chunks changes no bit of the result.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from piezosense.data import limits
from piezosense.data.recording import GAP_PERIODS, Floats, Recording, Span, join, merge_spans
from piezosense.errors import InputError

# A Kaiser-windowed sinc, as scipy's resample_poly has by default; importing that takes a second.
_ZERO_CROSSINGS, _KAISER_BETA = 10, 5.0
_PHASES = 4096
# These jump and have a floor, so a filter would ring. They are read as a board would read them.
_UNFILTERED = ("a_v", "b_v", "cap_v")
# A fall this large in one sample is a discharge, which a reading lies before or after.
_DISCHARGE_V = 0.2
_MAX_CHUNK_SAMPLES = 2**18
_CACHED_PRODUCTS = 2**15


def resample(recording: Recording, rate_hz: float) -> Recording:
    """The recording at another rate. Each stretch between gaps keeps its start time."""
    return join(resample_stream([recording], rate_hz))


def resample_stream(chunks: Iterable[Recording], rate_hz: float) -> Iterator[Recording]:
    """As `resample`, in chunks with no gap inside; how the input is cut changes no value.

    A gap stays a gap: where it is under two periods of the new rate, samples after it are left out.
    """
    stretch: _Stretch | None = None
    added = 0.0
    for chunk in chunks:
        if math.isclose(chunk.rate_hz, rate_hz, rel_tol=1e-9):
            yield from chunk.segments()
            continue
        added += len(chunk) * rate_hz / chunk.rate_hz
        _require_within_limits(chunk, rate_hz, added)
        for segment in chunk.segments():
            if stretch is None:
                stretch = _Stretch(segment, rate_hz, -math.inf)
            elif not segment.follows(stretch.latest):
                yield from stretch.finish()
                stretch = _Stretch(segment, rate_hz, stretch.given_until_s)
            yield from stretch.add(segment)
    if stretch:
        yield from stretch.finish()


def _require_within_limits(chunk: Recording, rate_hz: float, samples: float) -> None:
    ratio = rate_hz / chunk.rate_hz
    if ratio > limits.MAX_UPSAMPLING or (ratio > 1 and samples > limits.MAX_UPSAMPLED_SAMPLES):
        limit = (
            f"{limits.MAX_UPSAMPLING} times as many samples, or {limits.MAX_UPSAMPLED_SAMPLES:,}"
        )
    elif not ratio * limits.MAX_DOWNSAMPLING >= 1:
        limit = f"one sample from {limits.MAX_DOWNSAMPLING:,}"
    else:
        return
    raise InputError(
        f"{chunk.name} has a rate of {chunk.rate_hz:g} Hz, and resampling it to {rate_hz:g} Hz is "
        f"over the limit of {limit}. Check --time-unit and --rate."
    )


@dataclass(frozen=True)
class _Kernel:
    """`step` input samples pass for each output, which falls on one of `phases` between two."""

    step: float
    phases: int

    @property
    def reach(self) -> int:
        """How many inputs on each side an output needs."""
        return math.ceil(_ZERO_CROSSINGS * max(1, self.step))

    @cached_property
    def weights(self) -> Floats:
        """(phase, tap), each phase with a gain of one."""
        taps = (
            np.arange(-self.reach, self.reach + 1) - np.arange(self.phases)[:, None] / self.phases
        )
        crossings = taps / max(1, self.step)
        inside = np.maximum(0, 1 - (crossings / _ZERO_CROSSINGS) ** 2)
        weights = np.sinc(crossings) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
        return weights / weights.sum(axis=1, keepdims=True)

    def locate(self, outputs: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The input at or before each output, and the phase."""
        return np.divmod(np.rint(outputs * (self.step * self.phases)).astype(np.int64), self.phases)

    def filtered(
        self, values: Floats, centres: NDArray[np.int64], phases: NDArray[np.int64]
    ) -> Floats:
        windows = sliding_window_view(values, 2 * self.reach + 1)
        result = np.empty(len(centres))
        rows = max(1, _CACHED_PRODUCTS // windows.shape[1])
        for start in range(0, len(centres), rows):
            part = slice(start, start + rows)
            # Not a matrix product, whose order of additions depends on the number of rows.
            products = windows[centres[part] - self.reach]
            products *= self.weights[phases[part] if self.phases > 1 else 0]
            products.sum(axis=1, out=result[part])
        return result


@lru_cache(maxsize=8)
def _kernel(step: float) -> _Kernel:
    most = math.ceil(_PHASES / max(1, step))
    ratio = Fraction(step).limit_denominator(most)
    return _Kernel(step, ratio.denominator if math.isclose(ratio, step, rel_tol=1e-12) else most)


class _Stretch:
    """The samples between two gaps, held for as long as an output still needs them."""

    def __init__(self, first: Recording, rate_hz: float, given_until_s: float) -> None:
        self.latest, self.rate_hz, self.given_until_s = first, rate_hz, given_until_s
        self._start_s = first.start_s
        self._kernel = _kernel(first.rate_hz / rate_hz)
        # Filtering about the first value leaves a bias exactly as it was.
        self._bias = {
            name: float(values[0]) * _is_filtered(name) for name, values in first.channels.items()
        }
        self._held = {name: np.empty(0) for name in first.channels}
        self._first_held, self._inputs = 0, 0
        self._mirrored = False
        self._spans: tuple[Span, ...] = ()
        earliest = (given_until_s - first.start_s) * rate_hz + GAP_PERIODS + 1e-6
        self._outputs = math.ceil(earliest) if earliest > 0 else 0

    def add(self, segment: Recording) -> Iterator[Recording]:
        self.latest = segment
        self._inputs += len(segment)
        for name, values in segment.channels.items():
            self._held[name] = np.concatenate([self._held[name], values - self._bias[name]])
        inside = (
            s for s in segment.labels if s.end_s > segment.start_s and s.start_s < segment.end_s
        )
        self._spans = merge_spans([*self._spans, *inside], segment.rate_hz)
        reach = self._kernel.reach
        # A short stretch waits, so that it is worked on once and as a whole.
        if self._inputs > 2 * reach + _CACHED_PRODUCTS:
            self._mirror(0 if self._mirrored else reach, 0)
            yield from self._give(int((self._inputs - reach - 2) / self._kernel.step))

    def finish(self) -> Iterator[Recording]:
        reach = self._kernel.reach
        self._mirror(0 if self._mirrored else reach, reach + 1)
        yield from self._give(math.ceil(self._inputs / self._kernel.step - 1e-9))

    def _mirror(self, before: int, after: int) -> None:
        """Extend the ends so that value and slope carry on, which leaves no transient."""
        for name, values in self._held.items():
            if _is_filtered(name):
                self._held[name] = np.pad(values, (before, after), "reflect", reflect_type="odd")
            else:
                self._held[name] = np.pad(values, (before, after), "edge")
        self._first_held -= before
        self._mirrored = True

    def _give(self, stop: int) -> Iterator[Recording]:
        for start in range(self._outputs, stop, _MAX_CHUNK_SAMPLES):
            outputs = np.arange(start, min(stop, start + _MAX_CHUNK_SAMPLES))
            centres, phases = self._kernel.locate(outputs)
            channels = {
                name: self._read(name, centres - self._first_held, phases) for name in self._held
            }
            time_s = self._start_s + outputs / self.rate_hz
            self._outputs, self.given_until_s = int(outputs[-1]) + 1, float(time_s[-1])
            spans = self._spans
            self._spans = tuple(span for span in spans if span.end_s > self.given_until_s)
            yield replace(
                self.latest, time_s=time_s, channels=channels, rate_hz=self.rate_hz, labels=spans
            )
        spent = int(self._outputs * self._kernel.step) - self._kernel.reach - 1 - self._first_held
        if spent > 0:
            self._held = {name: values[spent:] for name, values in self._held.items()}
            self._first_held += spent

    def _read(self, name: str, centres: NDArray[np.int64], phases: NDArray[np.int64]) -> Floats:
        values = self._held[name]
        if _is_filtered(name):
            return self._kernel.filtered(values, centres, phases) + self._bias[name]
        before, change = values[centres], values[centres + 1] - values[centres]
        share = phases / self._kernel.phases
        if name.endswith("cap_v"):
            return np.where(
                change < -_DISCHARGE_V, values[centres + (share > 0.5)], before + share * change
            )
        return before + share * change


def _is_filtered(name: str) -> bool:
    return name.rpartition(".")[2] not in _UNFILTERED
