"""The public recordings that the starter models and the step counter learn from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import resample_poly

from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import AXES, BUILT_IN_LABELS, OTHER, Floats, Recording
from piezosense.physics.harvesters.insole import force_from_acceleration
from piezosense.physics.limbs import perform_with_limbs
from piezosense.physics.mounting import Mountings
from piezosense.physics.movements import RATE_HZ
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.resample import resample
from tools.evaluations.public_sets import public_set
from tools.starters.pace import pace_of_heel_strikes, pace_of_short_walk, pace_of_walk

FOLDS = 4
# The fold of what is made up, which is never left out.
NO_FOLD = -1
SETS = (
    *("selfback", "motionsense", "dsads", "oxford-steps", "gaitpdb"),
    *("wisdm", "tug", "pebble", "weallwalk"),
)
# Up and down in one take, which teaches steps but no label.
STAIRS = "stairs_both_ways"
ON_FOOT = ("walking", "running", "stairs_up", "stairs_down", STAIRS)
DSADS_LABELS = {
    **dict.fromkeys(("sitting", "standing", "lying_back", "lying_side", "lift_standing"), "still"),
    **dict.fromkeys(("walking", "walking_outside", "walking_inclined"), "walking"),
    **dict.fromkeys(("cycling_reclined", "cycling_upright", "rowing", "basketball"), OTHER),
    **{label: label for label in ("running", "stairs_up", "stairs_down")},
}
# A body at rest, whatever the fingers do.
_AT_REST = (
    *("still", "sitting", "standing", "typing", "writing"),
    *("working_at_desk", "not_moving", "watch_on_table"),
)
# These hold true steps, at times that nobody noted.
_SOME_STEPS = ("kicking", "basketball")
_PLACES = {
    **dict.fromkeys(("right_arm", "left_arm"), "arm"),
    **dict.fromkeys(("right_leg", "left_leg"), "knee"),
    **dict.fromkeys(("hand", "armband"), "held"),
    **dict.fromkeys(("frontpocket", "backpocket", "bag", "neckpouch"), "carried"),
    "front_pocket": "pocket",
}
# In these, a subject's sensor was put on once.
_STRAPPED = ("selfback", "motionsense", "dsads", "wisdm", "tug")
_MADE_UP_WEARERS, _FIRST_SEED = 40, 1000


@dataclass(frozen=True, eq=False)
class Motion:
    """(sample, 3) acceleration or (sample, 1) force at `RATE_HZ`, and each sample's pace.

    `activity` is its set's own label. `strap` is the direction of a beam fixed to the wearer.
    """

    source: str
    place: str
    activity: str
    label: str
    fold: int
    values: Floats
    pace: Floats
    strap: Floats | None = None


def fold_of(dataset: Dataset) -> dict[str, int]:
    """Every fourth person of a set is in one fold."""
    people = sorted({entry.subject for entry in dataset.entries})
    return {person: index % FOLDS for index, person in enumerate(people)}


def load_motions() -> list[Motion]:
    motions = [motion for kind in SETS for motion in _of_set(kind)]
    for motion in [each for each in motions if each.place in ("pocket", "thigh", "torso")]:
        recording = Recording.from_channels(dict(zip(AXES, motion.values.T, strict=True)), RATE_HZ)
        force_n = force_from_acceleration(recording, 70.0)[:, None]
        motions.append(replace(motion, place=f"force from {motion.place}", values=force_n))
    return motions + list(_made_up())


def _of_set(kind: str) -> Iterator[Motion]:
    dataset = public_set(kind)
    folds, mountings = fold_of(dataset), Mountings(dataset)
    for entry in dataset.entries:
        if not (label := _label(kind, entry.label)):
            continue
        recording = dataset.load(entry)
        for site, values in _sites(recording):
            pace = _pace(kind, dataset, entry, label, recording, values)
            if entry.steps:
                pace = _checked(pace, entry.steps)
            place = site or entry.placement
            yield Motion(
                *(kind, _PLACES.get(place, place), entry.label or label, label),
                *(folds[entry.subject], values.astype(np.float32), pace.astype(np.float32)),
                mountings.direction(entry, site) if kind in _STRAPPED else None,
            )


def _label(kind: str, own: str) -> str | None:
    if kind == "dsads":
        return DSADS_LABELS.get(own)
    if kind in ("tug", "weallwalk"):
        return "walking"
    return "still" if own in _AT_REST else own if own in ON_FOOT else OTHER


def _pace(
    kind: str, dataset: Dataset, entry: Entry, label: str, recording: Recording, values: Floats
) -> Floats:
    if kind == "weallwalk":
        strikes = (dataset.root / "steps" / entry.file).with_suffix(".txt")
        return pace_of_heel_strikes(np.loadtxt(strikes) - recording.start_s, len(values))
    if kind == "tug":
        time_s = recording.start_s + np.arange(len(values)) / RATE_HZ
        spans = [span for span in recording.labels if span.label in ("walking", "turning")]
        on_foot = np.any([(span.start_s <= time_s) & (time_s < span.end_s) for span in spans], 0)
        return pace_of_short_walk(values, on_foot)
    if label in ON_FOOT:
        return pace_of_walk(
            values, "slow stairs" if kind == "dsads" and "stairs" in label else label
        )
    return np.full(len(values), np.nan if entry.label in _SOME_STEPS else 0.0)


def _checked(pace: Floats, steps: int) -> Floats:
    """If the steps that were found are all that were counted, the rest of the take has none."""
    ratio = np.nansum(pace) / RATE_HZ / steps
    if abs(ratio - 1) < 0.06:
        return np.nan_to_num(pace)
    return pace if 0.75 < ratio < 1.15 else np.full(len(pace), np.nan)


def _sites(recording: Recording) -> Iterator[tuple[str, Floats]]:
    channels = recording.channels
    if "front.force_n" in channels:
        yield from _pads("foot", channels["front.force_n"], channels["rear.force_n"])
    elif AXES[0] in channels:
        even = resample(recording, RATE_HZ).channels
        yield "", np.column_stack([even[axis] for axis in AXES])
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
            done = wearer.perform([(label, 30)], RATE_HZ, two_pads=True)
            feet = done.recording.channels
            sites = list(_pads("foot", feet["front.force_n"], feet["rear.force_n"]))
            limbs = perform_with_limbs(wearer, [(label, 30)])
            for site in ("wrist", "waist", "thigh"):
                values = np.column_stack([limbs.channels[f"{site}.{axis}"] for axis in AXES])
                sites.append((site, _at_rate(values, limbs.rate_hz)))
            pace = 1 / np.diff(done.step_times_s).mean() if done.steps else 0.0
            for site, values in sites:
                inner = values[50:-50]
                yield Motion(
                    *("made up", f"made-up {site}", label, label, NO_FOLD),
                    *(inner, np.full(len(inner), pace)),
                )
