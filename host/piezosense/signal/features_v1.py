"""Version 1 of the board's features, which the models of release 0.1.0 read.

The window and five filtered copies of it, the traces, are each brought to a standard size. A
feature is a trace's size before that, the correlation of two traces at a lag, or the stride.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezonode.activity.features_v1 import (
    SIGNAL_LIMIT,
    SLICE,
    SURE_POLARITY,
    TRACE_LIMIT,
    UNIT_BITS,
)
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

# Gait has little above 12 Hz once impacts are rectified, so the filtered traces run near this.
_TRACE_RATE_HZ = 25
_LAGS_MS = (0, 80, 160, 280, 400, 520)
_SIGNAL_LAGS = (0, 1, 2, 3)
_SHORTEST_STRIDE_MS, _LONGEST_STRIDE_MS = 640, 1640

# Name, source, the low-pass filter's time constant in ms, and whether the source is rectified.
# A beam's voltage follows jerk, so `smooth` is much like acceleration and `slow` like velocity.
_FILTERED = (
    ("smooth", "signal", 160, False),
    ("impacts", "signal", 40, True),
    ("slow", "smooth", 320, False),
    ("smooth_size", "smooth", 0, True),
    ("slow_size", "slow", 0, True),
)
TRACES = ("signal", *(name for name, *_ in _FILTERED))
_SIGNED = ("signal", "smooth", "slow")
# The first two, at no lag, tell which way round the harvester is wired.
_PAIRS = (
    ("impacts", "smooth"),
    ("smooth_size", "smooth"),
    ("slow_size", "slow"),
    ("impacts", "smooth_size"),
    ("impacts", "slow_size"),
)


@dataclass(frozen=True)
class Product:
    """The mean of trace `first` times trace `second`, `lag` values later.

    It is `signed` if turning the harvester round would change its sign.
    """

    first: int
    second: int
    lag: int
    signed: bool
    name: str


@dataclass(frozen=True)
class FeaturePlan:
    """The features of windows of `length` samples at `rate_hz`."""

    rate_hz: float
    length: int

    version = "v1"
    module = "features_v1"

    def __post_init__(self) -> None:
        require_board_rate(self.rate_hz)
        if not MIN_SAMPLES <= self.length <= MAX_SAMPLES or self.trace_length < MIN_SAMPLES:
            raise InputError(
                f"A board's window holds {MIN_SAMPLES * self.step} to {MAX_SAMPLES} samples at "
                f"{self.rate_hz:g} Hz, not {self.length}. Change --window or --sample-rate."
            )

    @property
    def step(self) -> int:
        """Samples for each value of a filtered trace: a power of two, which divides a slice."""
        return 2 ** max(0, round(math.log2(self.rate_hz / _TRACE_RATE_HZ)))

    @property
    def trace_length(self) -> int:
        return self.length // self.step

    @cached_property
    def filters(self) -> tuple[Filter, ...]:
        """What makes each trace after the first."""
        filters = []
        for _name, source, time_ms, rectify in _FILTERED:
            values = time_ms / 1000 * self.rate_hz / (1 if source == "signal" else self.step)
            filters.append(Filter(TRACES.index(source), round(math.log2(max(values, 1))), rectify))
        return tuple(filters)

    @cached_property
    def products(self) -> tuple[Product, ...]:
        products = [self._product(*pair, 0) for pair in _PAIRS]
        for lag_ms in _LAGS_MS[1:]:
            products += [self._product(*pair, lag_ms) for pair in _PAIRS]
            products += [self._product(second, first, lag_ms) for first, second in _PAIRS]
        for trace in ("smooth", "slow"):
            products += [self._product(trace, trace, lag_ms) for lag_ms in _LAGS_MS]
        products += [Product(0, 0, lag, False, f"signal*signal+{lag}") for lag in _SIGNAL_LAGS]
        return tuple(products)

    @property
    def stride_lags(self) -> range:
        """The lags at which `smooth` is tried against itself. The best is the stride."""
        return range(self._lag(_SHORTEST_STRIDE_MS), self._lag(_LONGEST_STRIDE_MS) + 1)

    @property
    def names(self) -> tuple[str, ...]:
        levels = (f"{trace}_level" for trace in TRACES)
        return (*levels, *(product.name for product in self.products), "stride", "regularity")

    @property
    def loop_turns(self) -> int:
        """What a window costs a board, in turns of an inner loop: one multiplication or less."""
        on_signal = 3 + sum(each.source == 0 for each in self.filters) + len(_SIGNAL_LAGS)
        on_traces = 4 * len(self.filters) - 2 + len(self.products) - len(_SIGNAL_LAGS)
        on_traces += len(self.stride_lags)
        lags = sum(product.lag for product in self.products) + sum(self.stride_lags)
        return on_signal * self.length + on_traces * self.trace_length - lags

    @property
    def trace_cells(self) -> int:
        return self.length + len(self.filters) * self.trace_length

    def compute(self, windows: NDArray[np.integer]) -> NDArray[np.int32]:
        return in_batches(windows, len(self.names), partial(_features, plan=self))

    def for_c(self) -> dict[str, Any]:
        return {
            "FILTERS": [(each.source, each.shift, each.rectify) for each in self.filters],
            "PRODUCTS": [(x.first, x.second, x.lag, x.signed) for x in self.products],
            "STRIDE_TRACE": TRACES.index("smooth"),
            "SHORTEST_STRIDE": self.stride_lags[0],
            "LONGEST_STRIDE": self.stride_lags[-1],
        }

    def for_firmware(self) -> tuple[int, int, bytes, bytes, int]:
        """The `plan` of `piezonode.activity.features_v1`."""
        filters = [
            byte for each in self.filters for byte in (each.source, each.shift, each.rectify)
        ]
        smooth = TRACES.index("smooth")
        searched = [Product(smooth, smooth, lag, False, "") for lag in self.stride_lags]
        products = [
            byte
            for each in (*self.products, *searched)
            for byte in (each.signed << 6 | each.first << 3 | each.second, each.lag)
        ]
        return self.length, self.step, bytes(filters), bytes(products), len(self.names)

    def _lag(self, lag_ms: int) -> int:
        return min(round(lag_ms / 1000 * self.rate_hz / self.step), 2 * self.trace_length // 3)

    def _product(self, first: str, second: str, lag_ms: int) -> Product:
        signed = (first in _SIGNED) != (second in _SIGNED)
        name = f"{first}*{second}+{lag_ms}ms"
        return Product(TRACES.index(first), TRACES.index(second), self._lag(lag_ms), signed, name)


PLAN = FeaturePlan


def device_features(windows: ArrayLike, rate_hz: float) -> NDArray[np.int32]:
    """(window, feature) from (window, sample) counts. `FeaturePlan.names` names the columns."""
    windows = np.asarray(windows)
    return FeaturePlan(rate_hz, windows.shape[1]).compute(windows)


def _features(signal: Trace, plan: FeaturePlan) -> list[NDArray[np.int32]]:
    trace, level = standardise(signal * _starting_sign(signal), SIGNAL_LIMIT)
    traces, levels = [trace], [level]
    for each in plan.filters:
        filtered = low_pass(traces[each.source], each, plan.step if each.source == 0 else 1)
        trace, level = standardise(filtered, TRACE_LIMIT)
        traces.append(trace)
        levels.append(level)

    products = [_mean_product(traces[p.first], traces[p.second], p.lag) for p in plan.products]
    polarity = np.clip(products[0] + products[1], -SURE_POLARITY, SURE_POLARITY)
    for index, product in enumerate(plan.products):
        if product.signed:
            products[index] = products[index] * polarity // SURE_POLARITY

    smooth = traces[TRACES.index("smooth")]
    tried = np.array([_mean_product(smooth, smooth, lag) for lag in plan.stride_lags])
    return [*levels, *products, plan.stride_lags[0] + tried.argmax(axis=0), tried.max(axis=0)]


def _starting_sign(signal: Trace) -> NDArray[np.int32]:
    """-1 for each window that first leaves its mean downwards, and otherwise 1."""
    offsets = signal[:SLICE] * len(signal) - signal.sum(axis=0, dtype=np.int32)
    first = offsets[(offsets != 0).argmax(axis=0), np.arange(signal.shape[1])]
    return np.where(first < 0, -1, 1).astype(np.int32)


def _mean_product(first: Trace, second: Trace, lag: int) -> NDArray[np.int32]:
    count = len(first) - lag
    return np.einsum("tw,tw->w", first[:count], second[lag:]) // count >> UNIT_BITS
