"""Cuts walking into strides of one length, after Ma et al. (2022).

The paper tunes its band-pass for each person, and drops odd cycles knowing who walked. Here the
band-pass follows the cadence that the signal shows, and a cycle is judged by its own bout.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.signal.cadence import QUIET_COUNTS, Bout, walking_bouts

RATE_HZ = 100.0
CYCLE_SAMPLES = 130

_LOW_PASS_HZ = 10.0
_DRIFT_HZ = 0.2
_AVERAGE_SAMPLES = 3
# The band-pass averages over a Gaussian this many strides wide: it passes one harmonic alone.
_BAND_STRIDES = 0.45
_STRIDE_TOLERANCE = 0.2
_WARP_SAMPLES = 8
# A cycle is odd beyond this many times its bout's median DTW distance.
_ODD_DISTANCE = 2.5


@dataclass(frozen=True, eq=False)
class Cycles:
    """Strides in order of time, as (cycle, harvester, sample) in counts, each about its own mean.

    `shapes` are denoised, as in the paper. `details` keep the whole band.
    """

    shapes: Floats
    details: Floats
    start_s: Floats
    end_s: Floats

    @classmethod
    def concatenate(cls, parts: Sequence["Cycles"]) -> "Cycles":
        columns = ([getattr(part, column.name) for part in parts] for column in fields(cls))
        return cls(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: NDArray[Any] | slice) -> "Cycles":
        return Cycles(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s


@dataclass(frozen=True, eq=False)
class Walk:
    """One bout of walking at `RATE_HZ`. Both signals are (sample, harvester), in counts."""

    raw: Floats
    denoised: Floats
    bout: Bout
    start_s: float


def denoise(signal: Floats) -> Floats:
    """A moving average and a 10 Hz low-pass, with no delay, and without the offset or its drift."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import butter, sosfiltfilt

    band = np.vstack(
        [
            butter(4, _LOW_PASS_HZ, fs=RATE_HZ, output="sos"),
            butter(1, _DRIFT_HZ, "highpass", fs=RATE_HZ, output="sos"),
        ]
    )
    averaged = uniform_filter1d(signal - signal.mean(axis=0), _AVERAGE_SAMPLES, axis=0)
    mirrored = min(len(signal) - 1, round(RATE_HZ / _DRIFT_HZ))
    return sosfiltfilt(band, averaged, axis=0, padtype="even", padlen=mirrored)


def find_walks(signal: NDArray[Any], start_s: float = 0.0) -> list[Walk]:
    """The walking in a (sample, harvester) signal in counts at `RATE_HZ`, with no gap in it."""
    raw = np.asarray(signal, dtype=float)
    clean = denoise(raw)
    return [
        Walk(
            raw[bout.start : bout.stop],
            clean[bout.start : bout.stop],
            bout,
            start_s + bout.start / RATE_HZ,
        )
        for bout in walking_bouts(clean, RATE_HZ)
    ]


def feels_both_feet(walks: Sequence[Walk]) -> bool:
    """Whether a harvester sees each step, as on the body, or each stride alone, as in a shoe."""
    likeness = [walk.bout.step_likeness for walk in walks]
    return bool(np.average(likeness, weights=[len(walk.raw) for walk in walks]) > -0.2)


def gait_cycles(walk: Walk, *, both_feet: bool, drop_odd: bool = True) -> Cycles:
    """A walk's strides. With `both_feet` one starts at every step, so they overlap by half."""
    marks_per_stride = 2 if both_feet else 1
    marks = _band_pass_peaks(walk, marks_per_stride)
    starts, stops = marks[:-marks_per_stride], marks[marks_per_stride:]
    expected = walk.bout.stride_s[starts.astype(int)] * RATE_HZ
    steady = np.abs((stops - starts) / expected - 1) < _STRIDE_TOLERANCE
    starts, stops = starts[steady], stops[steady]
    cycles = Cycles(
        _stretched(walk.denoised, starts, stops),
        _stretched(walk.raw, starts, stops),
        walk.start_s + starts / RATE_HZ,
        walk.start_s + stops / RATE_HZ,
    )
    keep = _moving(cycles.shapes)
    # Strides that begin with the left foot are not like those that begin with the right.
    foot = np.flatnonzero(steady) % marks_per_stride
    for rows in (np.flatnonzero(keep & (foot == side)) for side in range(marks_per_stride)):
        if drop_odd and len(rows):
            keep[rows] = ~odd_cycles(cycles.shapes[rows])
    return cycles[keep]


def dtw_distance(first: Floats, second: Floats) -> float:
    """The dynamic time warping distance of two cycles of one harvester."""
    return float(_dtw_distances(np.asarray(first, float), np.asarray(second, float)))


def _dtw_distances(first: Floats, second: Floats) -> Floats:
    """Along the last axis of each, within a Sakoe-Chiba band. The other axes broadcast.

    The libraries for this need a compiler on a Raspberry Pi.
    """
    rows, columns = first.shape[-1], second.shape[-1]
    shape = (*np.broadcast_shapes(first.shape[:-1], second.shape[:-1]), columns + 1)
    above = np.full(shape, np.inf)
    above[..., 0] = 0
    for row in range(rows):
        start = max(row - max(rows - columns, 0) - _WARP_SAMPLES + 1, 0)
        stop = min(row + max(columns - rows, 0) + _WARP_SAMPLES, columns)
        costs = (first[..., row, None] - second[..., start:stop]) ** 2
        entering = np.minimum(above[..., start:stop], above[..., start + 1 : stop + 1])
        # A path enters the row at some column, and then pays for each up to this one.
        running = costs.cumsum(axis=-1)
        above = np.full(shape, np.inf)
        cheapest = np.minimum.accumulate(entering - (running - costs), axis=-1)
        above[..., start + 1 : stop + 1] = running + cheapest
    return np.sqrt(above[..., -1].clip(min=0))


def odd_cycles(shapes: Floats) -> NDArray[np.bool_]:
    """Which of a bout's cycles lie far from its typical one: turns, stumbles and pauses."""
    scaled = shapes / np.maximum(shapes.std(axis=2, keepdims=True), QUIET_COUNTS)
    typical = np.median(scaled, axis=0)
    distances = _dtw_distances(scaled, typical).sum(axis=1)
    return distances > _ODD_DISTANCE * np.median(distances) + 0.5


def _band_pass_peaks(walk: Walk, harmonic: int) -> Floats:
    """The peaks, in fractional samples, of a band-pass that stays on one harmonic of the stride."""
    from scipy.ndimage import gaussian_filter1d

    turns = harmonic * np.cumsum(1 / (walk.bout.stride_s * RATE_HZ))
    width = _BAND_STRIDES * float(np.median(walk.bout.stride_s)) * RATE_HZ
    shifted = walk.denoised[:, 0] * np.exp(-2j * np.pi * turns)
    envelope = gaussian_filter1d(shifted, width, mode="constant")
    phase = np.maximum.accumulate(turns + np.unwrap(np.angle(envelope)) / (2 * np.pi))
    return np.interp(np.arange(np.ceil(phase[0]), phase[-1]), phase, np.arange(len(phase)))


def _stretched(signal: Floats, starts: Floats, stops: Floats) -> Floats:
    instants = np.linspace(starts, stops, CYCLE_SAMPLES, endpoint=False, axis=1)
    samples = np.arange(len(signal))
    cycles = np.stack([np.interp(instants, samples, column) for column in signal.T], axis=1)
    return cycles - cycles.mean(axis=2, keepdims=True)


def _moving(shapes: Floats) -> NDArray[np.bool_]:
    """A bout's ends and short pauses hold rest, which the band-pass cuts up like the rest."""
    if not len(shapes):
        return np.zeros(0, dtype=bool)
    rms = shapes.std(axis=2).max(axis=1)
    return rms > max(QUIET_COUNTS, 0.2 * np.percentile(rms, 80))
