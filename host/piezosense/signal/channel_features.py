"""The vectorised twin of `piezonode.channels.features`, which describes stages and measures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from piezonode.channels import features as firmware
from piezonode.channels.features import COSINE, MIDDLE, PARTS, PEAK_COUNTS, stage_length
from piezosense.signal.log_scale import log_scale

Integers = NDArray[Any]

MAX_CHANNELS = 16
MAX_STAGE = 12
KINDS = (
    *("zero", "level", "duration", "joint_size", "size", "peak"),
    *("peak_time", "mean", "above", "agreement", "tone"),
)
_SEGMENT = len(COSINE)
# Keeps the arrays of one block of windows within a processor's cache.
_BLOCK_SAMPLES = 200_000


class Measure(NamedTuple):
    """`first` and `last` are in eighths of the stage."""

    kind: int
    stage: int = 0
    channel: int = 0
    first: int = 0
    last: int = PARTS
    argument: int = 0
    other: int = 0

    def name(self, channels: Sequence[str]) -> str:
        """Such as `tone(thumb, stage 2, 5)`."""
        details = [channels[self.channel]] * (self.kind not in _OF_ALL_CHANNELS)
        details += [channels[self.other]] * (self.kind == firmware.AGREEMENT)
        details += [f"stage {self.stage}"] * (self.kind > firmware.DURATION)
        details += [f"eighths {self.first}-{self.last}"] * (self.last - self.first < PARTS)
        details += [str(self.argument)] * bool(self.argument)
        return f"{KINDS[self.kind]}({', '.join(details)})"


_OF_ALL_CHANNELS = (firmware.ZERO, firmware.DURATION, firmware.JOINT_SIZE)
NOTHING = Measure(firmware.ZERO)
# The first measure less the second.
Feature = tuple[Measure, Measure]


@dataclass(frozen=True, eq=False)
class FeatureList:
    """Features, and the measures that they need."""

    features: tuple[Feature, ...]

    def __len__(self) -> int:
        return len(self.features)

    @cached_property
    def measures(self) -> list[Measure]:
        """In order of stage, since each stage is made in the place of the one before."""
        needed = {measure for feature in self.features for measure in feature}
        return sorted(needed, key=lambda measure: (measure.stage, measure))

    @cached_property
    def pairs(self) -> Integers:
        """(feature, 2): its places in `measures`."""
        place = {measure: index for index, measure in enumerate(self.measures)}
        return np.array([[place[first], place[second]] for first, second in self.features])

    def names(self, channels: Sequence[str]) -> tuple[str, ...]:
        return tuple(
            " - ".join(each.name(channels) for each in feature if each != NOTHING)
            for feature in self.features
        )

    def only(self, columns: Sequence[int]) -> "FeatureList":
        return FeatureList(tuple(self.features[column] for column in columns))

    def __call__(self, windows: Sequence[Integers]) -> NDArray[np.int16]:
        """(window, feature), from (channel, sample) counts. The windows may differ in length."""
        values = np.empty((len(windows), len(self)), dtype=np.int16)
        for rows, block in equal_length_blocks(windows):
            measured = self._measure(block.astype(np.int32))
            values[rows] = measured[:, self.pairs[:, 0]] - measured[:, self.pairs[:, 1]]
        return values

    def to_json(self) -> list[list[list[int]]]:
        return [[list(measure) for measure in feature] for feature in self.features]

    @classmethod
    def from_json(cls, data: Any, channels: int) -> "FeatureList":
        """Check and decode stored features. Call it inside `damaged_model()`."""
        features = tuple((_checked(a, channels), _checked(b, channels)) for a, b in data)
        if not features or any(b.kind == firmware.LEVEL for _, b in features):
            raise ValueError("its features are not those that this version computes")
        return cls(features)

    @cached_property
    def _groups(self) -> dict[Measure, tuple[list[int], list[int], list[int]]]:
        """Measures that differ only in their channels: their places, channels and others."""
        groups: dict[Measure, Any] = defaultdict(lambda: ([], [], []))
        for place, measure in enumerate(self.measures):
            group = groups[measure._replace(channel=0, other=0)]
            for column, value in zip(group, (place, measure.channel, measure.other), strict=True):
                column.append(value)
        return dict(groups)

    def _measure(self, windows: Integers) -> Integers:
        measured = np.empty((len(windows), len(self.measures)), dtype=np.int64)
        stage = _Stage(windows)
        for measure, (places, channels, others) in self._groups.items():
            while stage.number < measure.stage:
                stage.coarsen()
            measured[:, places] = stage.measure(measure, channels, others)
        return measured


def equal_length_blocks(windows: Sequence[Integers]) -> Iterator[tuple[list[int], Integers]]:
    """The windows as (window, channel, sample) arrays of bounded size, each with its rows."""
    by_length: dict[int, list[int]] = defaultdict(list)
    for row, window in enumerate(windows):
        by_length[window.size].append(row)
    for size, rows in by_length.items():
        step = max(1, _BLOCK_SAMPLES // size)
        for first in range(0, len(rows), step):
            block = rows[first : first + step]
            yield block, np.stack([windows[row] for row in block])


def _checked(row: Any, channels: int) -> Measure:
    if not all(type(value) is int and value >= 0 for value in row):
        raise TypeError("a feature holds something other than whole numbers")
    measure = Measure(*row)
    most_argument = 1 if measure.kind in (firmware.PEAK, firmware.PEAK_TIME) else _SEGMENT // 2
    if not (
        measure.kind < len(KINDS)
        and measure.stage <= MAX_STAGE
        and max(measure.channel, measure.other) < channels
        and measure.first < measure.last <= PARTS
        and measure.argument <= most_argument
    ):
        raise ValueError("a feature holds a number that is out of range")
    return measure


class _Stage:
    """`traces` is (window, channel, value)."""

    def __init__(self, windows: Integers) -> None:
        self.number, self._duration = 0, windows.shape[2]
        self._levels = windows.sum(axis=2) // self._duration
        centred = windows - self._levels[..., None].astype(np.int32)
        gains = (PEAK_COUNTS << 10) // np.maximum(np.abs(centred).max(axis=2), 1)
        self._log_gains = log_scale(gains)
        self._take(centred * gains[..., None] >> 10)

    def _take(self, traces: Integers) -> None:
        self._traces, self._totals = traces, np.abs(traces).sum(axis=2)

    def coarsen(self) -> None:
        self.number += 1
        traces = self._traces
        if self.number == 1:
            self._take(np.diff(traces, axis=2))
        else:
            end = 2 * stage_length(traces.shape[2], self.number)
            first, middle, last = (traces[..., at : end + at : 2] for at in range(3))
            self._take(first + 2 * middle + last >> 1)

    def measure(self, measure: Measure, channels: list[int], others: list[int]) -> Any:
        """(window, channel), or what broadcasts to that."""
        kind, argument, length = measure.kind, measure.argument, self._traces.shape[2]
        if kind < firmware.JOINT_SIZE:
            is_duration = kind == firmware.DURATION
            return log_scale(self._duration) if is_duration else kind * self._levels[:, channels]
        if kind == firmware.JOINT_SIZE:
            sizes = _log_mean(self._totals, length) - self._log_gains
            return sizes.sum(axis=1, keepdims=True) // sizes.shape[1]
        part = self._traces[..., length * measure.first // PARTS : length * measure.last // PARTS]
        count, totals = part.shape[2], self._totals[:, channels]
        if kind == firmware.AGREEMENT:
            # Doubles hold these sums exactly, and their product is far faster.
            early, late = part[..., : max(count - argument, 0)], np.sign(part[..., argument:])
            sums = early.astype(float) @ late.astype(float).swapaxes(1, 2)
            return _share(sums[:, channels, others].astype(np.int64), totals)
        part = part[:, channels]
        if kind == firmware.MEAN:
            return _share(part.sum(axis=2), totals)
        if kind == firmware.ABOVE:
            threshold = (argument - MIDDLE) * (totals // max(length, 1)) >> 1
            over = part > threshold[..., None].astype(np.int32)
            return (np.count_nonzero(over, axis=2) << 10) // max(count, 1)
        if kind == firmware.PEAK_TIME:
            backwards = part[..., ::-1] * (1 - 2 * argument)
            return (count - 1 - backwards.argmax(axis=2) << 8) // count if count else 0
        if kind == firmware.PEAK:
            total = -part.min(axis=2, initial=0) if argument else part.max(axis=2, initial=0)
            count = 1
        else:
            total = _tone(part, argument) if kind == firmware.TONE else np.abs(part).sum(axis=2)
        return _log_mean(total, count) - self._log_gains[:, channels]


def _log_mean(totals: Integers, count: int) -> Integers:
    return log_scale(totals + 1) - log_scale(max(count, 1))


def _share(sums: Integers, totals: Integers) -> Integers:
    return (sums << 3) // ((totals >> 5) + 1)


def _tone(traces: Integers, cycles: int) -> Integers:
    cosine, count = np.array(COSINE, dtype=np.int32), -(-traces.shape[2] // _SEGMENT)
    segments = np.zeros((*traces.shape[:2], count * _SEGMENT), dtype=np.int32)
    segments[..., : traces.shape[2]] = traces
    tapered = segments.reshape(-1, _SEGMENT) * (cosine[0] - cosine) >> 8
    turns = np.arange(_SEGMENT) * cycles
    waves = cosine[np.stack([turns, turns + 3 * _SEGMENT // 4]) % _SEGMENT]
    real, imaginary = np.abs(waves.astype(float) @ tapered.astype(float).T).astype(np.int64)
    sizes = real + imaginary + np.maximum(real, imaginary) >> 8
    return sizes.reshape(*traces.shape[:2], count).sum(axis=2)
