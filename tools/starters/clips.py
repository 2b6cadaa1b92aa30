"""Random clips of the recordings, each at its own speed and through its own mounting."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from piezonode.units import MAX_COUNTS
from piezosense.data.recording import Floats
from piezosense.physics.harvesters import GRAVITY_M_S2
from piezosense.physics.movements import RATE_HZ, Draw
from piezosense.signal.counts import Counts
from tools.starters.motion import NO_FOLD, Motion

BODY_KG = 70

_SPEED_SPREAD = 0.08
_TILTS_DEG, _TILT_SHARES = (7, 21, 42), (0.5, 0.38, 0.12)
# The rest face gravity in each take, as `simulate` has it by default.
_STRAPPED_SHARE = 0.45
# Steps a second, from 47 to 90 a minute.
_SLOW_PACES = (0.78, 1.5)


@dataclass(frozen=True, eq=False)
class Clips:
    """(clip, sample) acceleration along a beam, or force, and the pace as `Motion` has it.

    `folds` has a bit for each fold that has a share in a clip. `place` is that of the first.
    """

    drive: Floats
    pace: Floats
    folds: np.ndarray
    place: str = ""

    def __len__(self) -> int:
        return len(self.drive)

    def __getitem__(self, rows: slice | np.ndarray) -> "Clips":
        return Clips(self.drive[rows], self.pace[rows], self.folds[rows])

    @classmethod
    def made_up(cls, drive: Floats, pace: Floats | float = 0.0) -> "Clips":
        return cls(drive, np.broadcast_to(pace, drive.shape), np.zeros(len(drive), int))

    @classmethod
    def shuffled(cls, parts: Sequence["Clips"], rng: Generator) -> "Clips":
        fields = zip(*((each.drive, each.pace, each.folds) for each in parts), strict=True)
        joined = cls(*map(np.concatenate, fields))
        return joined[rng.permutation(len(joined))]


@dataclass(frozen=True, eq=False)
class Rows:
    """What a network learns from. Made once, they serve to leave out each fold in turn."""

    features: np.ndarray
    label: np.ndarray
    folds: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return Rows(self.features[rows], self.label[rows], self.folds[rows])

    def without(self, fold: int) -> "Rows":
        return self[self.folds >> fold & 1 == 0]

    @classmethod
    def joined(cls, parts: Iterable["Rows"]) -> "Rows":
        fields = zip(*((each.features, each.label, each.folds) for each in parts), strict=True)
        return cls(*map(np.concatenate, fields))


def clips(
    motions: Sequence[Motion],
    count: int,
    samples: int,
    rng: Generator,
    *,
    speed: float = 1.0,
    slow: bool = False,
) -> Clips:
    """With `slow`, walks are drawn out, made fainter and less even, as a frail walker's are."""
    draw = Draw((count, samples), rng)
    chosen = [motions[index] for index in rng.integers(len(motions), size=count)]
    speeds, sizes = speed * np.exp(rng.normal(0, _SPEED_SPREAD, (count, 1)).clip(-0.22, 0.22)), 1.0
    if slow:
        usual = np.fmax([[each.pace[len(each.pace) // 2]] for each in chosen], _SLOW_PACES[1])
        speeds = (rng.uniform(*_SLOW_PACES, (count, 1)) / usual).clip(0.36, 1)
        sizes = (speeds ** rng.uniform(0, 1.6, (count, 1)) * draw.between(0.45, 1.1)).clip(0.2)
        speeds = speeds * np.exp(draw.some(0.5) * draw.between(0.02, 0.1) * draw.wander(0.5))
    speeds = np.broadcast_to(speeds, draw.shape)
    drive, pace = np.empty((2, count, samples))
    for row, motion in enumerate(chosen):
        drive[row], pace[row] = _clip(motion, speeds[row], rng)
    folds = np.array([0 if each.fold == NO_FOLD else 1 << each.fold for each in chosen], int)
    return Clips(drive * sizes, pace, folds, motions[0].place)


def spliced(walks: Clips, others: Clips, on_foot: np.ndarray, rng: Generator) -> Clips:
    """`walks` where `on_foot` is set, and `others` elsewhere, joined abruptly or gently."""
    share = on_foot.astype(float)
    for rows, ramp_s in enumerate((0.05, 0.3, 0.7)):
        share[rows::3] = uniform_filter1d(share[rows::3], round(ramp_s * RATE_HZ))
    walk, other = (x.drive - x.drive.mean(axis=1, keepdims=True) for x in (walks, others))
    other = other * Draw(other.shape, rng).some(0.7)
    pace = np.where(on_foot, walks.pace, others.pace)
    return Clips(walk * share + other * (1 - share), pace, walks.folds | others.folds)


def as_force(along_m_s2: Floats) -> Floats:
    """What a body that moved so would press the ground with."""
    return BODY_KG * (along_m_s2 - along_m_s2.mean(axis=1, keepdims=True) + GRAVITY_M_S2).clip(0)


def roughened(counts: Counts, rng: Generator) -> Counts:
    """Some clips drift, and some are read by an instrument of far more volts, noise and all."""
    draw = Draw(counts.shape, rng)
    drift = np.cumsum(rng.standard_normal(counts.shape), axis=1) * draw.between(0.1, 3)
    gain = np.where(draw.some(0.08), draw.between(2, 150), 1)
    dither = (gain > 1) * rng.uniform(-0.5, 0.5, counts.shape)
    changed = (counts + dither + draw.some(0.04) * drift) * gain
    return np.rint(changed).clip(-MAX_COUNTS, MAX_COUNTS).astype(np.int64)


def _clip(motion: Motion, speed: Floats, rng: Generator) -> tuple[Floats, Floats]:
    at, last = np.cumsum(speed), len(motion.values) - 1.001
    margin = min(0.35 * at[-1], last / 2)
    at += rng.uniform(margin, last - margin) - at[-1] / 2
    # A timed walk begins and ends at rest. Beyond its ends, any other recording is mirrored.
    at = at.clip(0, last) if motion.source == "tug" else last - np.abs(at % (2 * last) - last)
    first = int(at.min())
    values = motion.values[first : int(at.max()) + 2]
    along = values @ _axis(motion, values, rng)
    return np.interp(at - first, np.arange(len(along)), along), motion.pace[at.astype(int)] * speed


def _axis(motion: Motion, values: Floats, rng: Generator) -> Floats:
    if values.shape[1] == 1:
        return np.exp(rng.normal(0, 0.15, 1))
    strapped = motion.strap is not None and rng.random() < _STRAPPED_SHARE
    axis = motion.strap if strapped else motion.values[:: len(motion.values) // 64].mean(axis=0)
    tilt_deg = _TILTS_DEG[np.searchsorted(np.cumsum(_TILT_SHARES), rng.random())]
    axis = axis / np.linalg.norm(axis) + np.radians(tilt_deg) * rng.standard_normal(3)
    return axis / np.linalg.norm(axis)
