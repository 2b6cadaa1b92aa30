"""Features of a window's rhythm, from a table: the twin of `piezonode.activity.rhythm_features`.

A version of the features is a subclass of `TracePlan` that fills in the table.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.rhythm_features import (
    ECHO_LAGS,
    GROUP,
    KEPT_ECHOES,
    LAG_BIAS,
    LIMIT,
    PEAKS,
    POLARITY_BITS,
    SETTLING,
    UNIT_BITS,
)
from piezonode.units import MAX_COUNTS
from piezosense.errors import InputError
from piezosense.signal.traces import (
    MAX_SAMPLES,
    MIN_SAMPLES,
    Filter,
    Trace,
    in_batches,
    low_pass,
    require_board_rate,
    standardise,
)

# The low band, a smooth copy of it, and the size of what lies above it.
BANDS = ("low", "smooth", "impacts")
# The body's own motion lies under 6 Hz, where harvesters of any resonance answer alike.
_FASTEST_TRACE_HZ = 15
# Sums over a longer trace could reach 2^30.
_MAX_TRACE_LENGTH = 1000
_PEAK_NAMES = ("dip", "step", "stride")


class Derived(NamedTuple):
    """A trace made from an earlier one: its size if `shift` is 0, and otherwise a low-passed copy.

    The filter moves 2^-shift of the way at each value, and its output is standardised.
    """

    name: str
    source: str
    shift: int = 0


class Group(NamedTuple):
    """Four features: the correlation of two traces, with the second `lag` to `lag` + 3 later."""

    first: str
    second: str
    lag: int


class FirmwarePlan(NamedTuple):
    length: int
    step: int
    derived: bytes
    groups: bytes
    feature_count: int


# Every version has these. The first two tell the wiring's polarity, and the last the stride.
_POLARITY = (Group("smooth_size", "smooth", -2), Group("impacts", "smooth", -2))
_AUTOCORRELATION = tuple(Group("smooth", "smooth", lag) for lag in range(0, ECHO_LAGS, GROUP))


@dataclass(frozen=True)
class TracePlan:
    """The features of windows of `length` samples at `rate_hz`, after the hum filter.

    `DERIVED` has up to five traces, `smooth_size` among them.
    """

    rate_hz: float
    length: int

    version: ClassVar[str]
    DERIVED: ClassVar[tuple[Derived, ...]]
    GROUPS: ClassVar[tuple[Group, ...]]
    module = "rhythm_features"

    def __post_init__(self) -> None:
        require_board_rate(self.rate_hz)
        most = min(MAX_SAMPLES, _MAX_TRACE_LENGTH * math.ceil(self.rate_hz / _FASTEST_TRACE_HZ))
        if not MIN_SAMPLES <= self.length <= most:
            raise InputError(
                f"A board's window holds {MIN_SAMPLES} to {most} samples at "
                f"{self.rate_hz:g} Hz, not {self.length}. Change --window or --sample-rate."
            )

    @property
    def step(self) -> int:
        """Samples for each value of a trace."""
        return min(math.ceil(self.rate_hz / _FASTEST_TRACE_HZ), self.length // MIN_SAMPLES)

    @property
    def trace_length(self) -> int:
        """The first two samples only lead in."""
        return (self.length - 2) // self.step

    @property
    def traces(self) -> tuple[str, ...]:
        return (*BANDS, *(each.name for each in self.DERIVED))

    @property
    def trace_cells(self) -> int:
        return len(self.traces) * self.trace_length

    @property
    def derived(self) -> tuple[tuple[int, int], ...]:
        """Each derived trace's source, as an index, and its shift."""
        return tuple((self.traces.index(each.source), each.shift) for each in self.DERIVED)

    @cached_property
    def groups(self) -> tuple[tuple[int, int, int, bool], ...]:
        """Two traces' indexes, the first lag, and whether swapping the wires changes the sign."""
        signed = {"low", "smooth"}
        for each in self.DERIVED:
            if each.shift and each.source in signed:
                signed.add(each.name)
        reach, index = self.trace_length - self.trace_length // 3 - GROUP, self.traces.index
        return tuple(
            (index(a), index(b), max(-reach, min(lag, reach)), (a in signed) != (b in signed))
            for a, b, lag in self._all_groups
        )

    @property
    def _all_groups(self) -> tuple[Group, ...]:
        return (*_POLARITY, *self.GROUPS, *_AUTOCORRELATION)

    @property
    def names(self) -> tuple[str, ...]:
        products = [f"{a}*{b}{lag + k:+}" for a, b, lag in self._all_groups for k in range(GROUP)]
        peaks = [f"{name}_{part}" for name in _PEAK_NAMES for part in ("lag", "match")]
        levels = [f"{band}_level" for band in BANDS]
        return (*levels, *peaks, *products[: KEPT_ECHOES - ECHO_LAGS])

    @property
    def loop_turns(self) -> int:
        """What a window costs a board, in turns of an inner loop: one multiplication or less."""
        products = sum(GROUP * (self.trace_length - abs(lag)) for _, _, lag, _ in self.groups)
        # To standardise a trace takes three passes, and to derive one takes another.
        passes = 1 + 3 * len(BANDS) + sum(4 if each.shift else 1 for each in self.DERIVED)
        return self.length + passes * self.trace_length + products

    def compute(self, windows: NDArray[np.integer]) -> NDArray[np.int32]:
        """(window, feature) from (window, sample) counts. `names` names the columns."""
        return in_batches(windows, len(self.names), partial(_features, plan=self))

    def for_firmware(self) -> FirmwarePlan:
        groups = [(signed << 6 | a << 3 | b, lag + LAG_BIAS) for a, b, lag, signed in self.groups]
        tables = (bytes(np.ravel(each).tolist()) for each in (self.derived, groups))
        return FirmwarePlan(self.length, self.step, next(tables), next(tables), len(self.names))

    def for_c(self) -> dict[str, Any]:
        return {"STEP_BITS": self.step.bit_length(), "DERIVED": self.derived, "GROUPS": self.groups}


def _features(signal: Trace, plan: TracePlan) -> list[NDArray[np.int32]]:
    bands, levels = zip(*(standardise(x, LIMIT) for x in _bands(signal, plan.step)), strict=True)
    traces = list(bands)
    for source, shift in plan.derived:
        derived = low_pass(traces[source], Filter(source, shift, not shift), 1)
        traces.append(standardise(derived, LIMIT)[0] if shift else derived)
    groups = [_correlate(traces[a], traces[b], lag) for a, b, lag, _ in plan.groups]
    polarity = np.clip(groups[0][2] + groups[1][2], -(2**POLARITY_BITS), 2**POLARITY_BITS)
    for group, (*_, signed) in zip(groups, plan.groups, strict=True):
        if signed:
            group[:] = group * polarity >> POLARITY_BITS
    products = np.concatenate(groups)
    echoes = products[-ECHO_LAGS:]
    peaks = [part for search in PEAKS for part in _peak(echoes, *search)]
    return [
        levels[0],
        *(each - levels[0] for each in levels[1:]),
        *peaks,
        *products[: KEPT_ECHOES - ECHO_LAGS],
    ]


def _bands(signal: Trace, step: int) -> list[Trace]:
    settled = 48 * (signal[:SETTLING].sum(axis=0, dtype=np.int32) // len(signal[:SETTLING]))
    signal, shift = signal[: 2 + (len(signal) - 2) // step * step], step.bit_length()
    low = signal[2:] + signal[1:-1] + signal[:-2] if step > 2 else 3 * signal[2:]
    smooth = low_pass((low << 4) - settled, Filter(0, shift, False), 1) + settled >> 3
    impacts = np.abs(signal[2:] - signal[1:-1]) << 2
    sums = (
        x.reshape(-1, step, x.shape[1]).sum(axis=1, dtype=np.int32) for x in (low, smooth, impacts)
    )
    return [(each >> shift - 1).clip(-MAX_COUNTS, MAX_COUNTS) for each in sums]


def _correlate(first: Trace, second: Trace, lag: int) -> NDArray[np.int32]:
    start = max(-lag, 0)
    count = len(first) - start - max(lag + GROUP - 1, 0)
    shifted = (second[start + lag + k :][:count] for k in range(GROUP))
    sums = [np.einsum("tw,tw->w", first[start : start + count], each) for each in shifted]
    return np.array(sums) // count >> UNIT_BITS


def _peak(echoes: Trace, first: int, stop: int, sign: int) -> tuple[Trace, Trace]:
    """The lag of the best match, in sixteenths by a parabola through its neighbours; the match."""
    at = first + (sign * echoes[first:stop]).argmax(axis=0)
    before, best, after = (sign * echoes[at + k, np.arange(len(at))] for k in (-1, 0, 1))
    offset = 8 * (after - before) // np.maximum(2 * best - before - after, 1)
    return 16 * at + offset.clip(-8, 8), best
