"""The public recordings that the starter models learn from, and random clips of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from piezosense.data.dataset import Dataset
from piezosense.data.recording import AXES, BUILT_IN_LABELS, OTHER, Floats, Recording
from piezosense.physics.harvesters.insole import force_from_acceleration
from piezosense.physics.limbs import perform_with_limbs
from piezosense.physics.movements import RATE_HZ
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.resample import resample
from tools.evaluations.public_sets import public_set

FOLDS = 4
DSADS_LABELS = {
    **dict.fromkeys(("sitting", "standing", "lying_back", "lying_side", "lift_standing"), "still"),
    **dict.fromkeys(("walking", "walking_outside", "walking_inclined"), "walking"),
    **dict.fromkeys(("cycling_reclined", "cycling_upright", "rowing", "basketball"), OTHER),
    **{label: label for label in ("running", "stairs_up", "stairs_down")},
}
_PLACES = {
    **dict.fromkeys(("right_arm", "left_arm"), "arm"),
    **dict.fromkeys(("right_leg", "left_leg"), "knee"),
    **dict.fromkeys(("hand", "armband"), "held"),
    **dict.fromkeys(("frontpocket", "backpocket", "bag", "neckpouch"), "carried"),
    "front_pocket": "pocket",
}
# The pace of a clip varies by this, and its tilt in degrees by one of these.
_PACE_SPREAD, _TILTS_DEG, _TILT_SHARES = 0.08, (7, 21, 42), (0.45, 0.4, 0.15)
_MADE_UP_WEARERS, _FIRST_SEED = 40, 1000


@dataclass(frozen=True, eq=False)
class Motion:
    """(sample, 3) acceleration or (sample, 1) force at `RATE_HZ`. Made-up wearers have no fold."""

    place: str
    label: str
    fold: int | None
    values: Floats


def fold_of(dataset: Dataset) -> dict[str, int]:
    """Every fourth person of a set is in one fold."""
    people = sorted({entry.subject for entry in dataset.entries})
    return {person: index % FOLDS for index, person in enumerate(people)}


def load_motions() -> list[Motion]:
    motions = []
    for kind in ("selfback", "motionsense", "dsads", "oxford-steps", "gaitpdb"):
        dataset = public_set(kind)
        folds = fold_of(dataset)
        for entry in dataset.entries:
            if label := DSADS_LABELS.get(entry.label) if kind == "dsads" else entry.label:
                for place, values in _sites(dataset.load(entry), entry.placement):
                    motions.append(
                        Motion(_PLACES.get(place, place), label, folds[entry.subject], values)
                    )
    for motion in [each for each in motions if each.place in ("pocket", "thigh", "torso")]:
        recording = Recording.from_channels(dict(zip(AXES, motion.values.T, strict=True)), RATE_HZ)
        force_n = force_from_acceleration(recording, 70.0)[:, None]
        motions.append(replace(motion, place=f"force from {motion.place}", values=force_n))
    return motions + list(_made_up())


def clips(motions: Sequence[Motion], count: int, samples: int, rng: Generator) -> Floats:
    """(clip, sample), each from a random place in a recording, at its own pace and tilt."""
    lengths = np.array([len(each.values) for each in motions])
    chosen = rng.integers(len(motions), size=count)
    pace = np.exp(rng.normal(0, _PACE_SPREAD, (count, 1)).clip(-0.22, 0.22))
    last = lengths[chosen, None] - 1.001
    margin = np.minimum(0.35 * samples * pace, last / 2)
    at = rng.uniform(margin, last - margin) + (np.arange(samples) - samples / 2) * pace
    # Beyond either end, the recording is mirrored.
    at = last - np.abs(at % (2 * last) - last) + (np.cumsum(lengths) - lengths)[chosen, None]
    axis = np.array([each.values.mean(axis=0) for each in motions])[chosen]
    if axis.shape[1] == 1:
        axis = np.exp(rng.normal(0, 0.15, axis.shape))
    else:
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        tilt = np.radians(rng.choice(_TILTS_DEG, (count, 1), p=_TILT_SHARES))
        axis += tilt * rng.standard_normal(axis.shape)
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    values, row = np.concatenate([each.values for each in motions]), at.astype(int)
    before, after = (np.einsum("csk,ck->cs", values[each], axis) for each in (row, row + 1))
    return before + (after - before) * (at - row)


def _sites(recording: Recording, placement: str) -> Iterator[tuple[str, Floats]]:
    channels = recording.channels
    if "front.force_n" in channels:
        yield from _pads("foot", channels["front.force_n"], channels["rear.force_n"])
    elif placement:
        even = resample(recording, RATE_HZ).channels
        yield placement, np.column_stack([even[axis] for axis in AXES])
    else:
        # dsads: its segments are joined, less the rows of zeros that a few of them end in.
        for site in {name.partition(".")[0]: None for name in channels}:
            values = np.column_stack([channels[f"{site}.{axis}"] for axis in AXES])
            yield site, _at_rate(values[values.any(axis=1)], recording.rate_hz)


def _pads(place: str, front_n: Floats, rear_n: Floats) -> Iterator[tuple[str, Floats]]:
    return ((place, force_n[:, None]) for force_n in (front_n, rear_n, front_n + rear_n))


def _at_rate(values: Floats, rate_hz: float) -> Floats:
    return resample_poly(values, round(RATE_HZ / rate_hz), 1, padtype="line")


def _made_up() -> Iterator[Motion]:
    """No public set has the force under a foot that runs, takes the stairs or rests."""
    for seed in range(_FIRST_SEED, _FIRST_SEED + _MADE_UP_WEARERS):
        wearer = SyntheticWearer.from_seed(seed)
        for label in BUILT_IN_LABELS:
            feet = wearer.perform([(label, 14)], RATE_HZ, two_pads=True).recording.channels
            sites = list(_pads("foot", feet["front.force_n"], feet["rear.force_n"]))
            limbs = perform_with_limbs(wearer, [(label, 14)])
            for site in ("wrist", "waist", "thigh"):
                values = np.column_stack([limbs.channels[f"{site}.{axis}"] for axis in AXES])
                sites.append((site, _at_rate(values, limbs.rate_hz)))
            for site, values in sites:
                yield Motion(f"made-up {site}", label, None, values[50:-50])
