"""The recipes of the three starter models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from piezosense.data.recording import OTHER, Floats
from piezosense.learning.examples import Examples
from piezosense.learning.model import Model
from piezosense.learning.network import fit_layers
from piezosense.physics.movements import RATE_HZ, Draw, daily_movements
from piezosense.physics.strangers import (
    through_beams,
    through_bridges,
    through_discs,
    through_films,
)
from piezosense.signal.board_features import feature_plan
from piezosense.signal.counts import BIASED, BRIDGE, Counts
from piezosense.signal.hum import reject_hum
from piezosense.tasks.activity import rows as activity_rows
from piezosense.tasks.activity.augmentation import fade
from piezosense.tasks.activity.fitting import around_network
from piezosense.tasks.activity.options import ActivityOptions
from piezosense.tasks.activity.training import check_vectors
from tools.starters.clips import Clips, Rows, as_force, clips, roughened, spliced
from tools.starters.motion import Motion

PLAN = feature_plan(50.0, 250, "v4")
UNITS = 40
# A clip is longer than its window, so that the hum filter and the beam have settled.
CLIP_SAMPLES, _WINDOW = 720, slice(75, 325)
# The part of a clip that the window shows, once the hum filter has delayed it.
_SHOWN = slice(110, 610)
_BATCH = 2000
_UPDATES, _DECAY = 30_000, 1e-4
# A movement fainter than this, in m/s², is a fidget at rest.
_FIDGET_M_S2 = 0.3
# A window is a walk's if steps take up this share of it, and `other` from the first step.
_WALKED_SHARE, _MOVED_SHARE = 0.4, 0.08
# A slow logger's recording has nothing above half its rate, whatever the wearer does.
_LOGGER_RATES_HZ, _LOGGER_SHARES = (50, 25, 20, 12.5), (0.62, 0.14, 0.2, 0.04)
# Of the clips of one foot's own force, this share go through triboelectric films.
_FILM_SHARE = 0.45

# Rows of each label, in thousands, that are drawn by place. Walking is the likeliest.
_ROWS = {"running": 32, "stairs_down": 48, "stairs_up": 56, "still": 60, "walking": 75, OTHER: 5}
_SLOW_ROWS, _SHORT_ROWS, _SPRINT_ROWS, _MADE_UP_ROWS = 16, 12, 7, 32
_RINGING_ROWS = {"running": 4, "stairs_down": 16, "stairs_up": 26, "still": 14, "walking": 12}
_SPRINT_SPEED = 1.17
# What only a wrist has recorded: sets or their own labels, and thousands of rows of each.
_AT_HOME = {
    ("tug",): 14,
    ("clapping",): 27,
    ("dribbling",): 26,
    ("catching",): 3,
    ("folding",): 6,
    ("brushing_teeth", "washing_up", "non_walk", "driving", "hand_movements"): 8,
    ("eating_chips", "eating_pasta", "eating_sandwich", "eating_soup", "drinking"): 12,
    ("typing", "writing", "working_at_desk"): 10,
}


def _insoles(force_n: Floats, rate_hz: float, rng: Generator, films: float = 0) -> Counts:
    """`films` is the share that are triboelectric."""
    harvesters = through_bridges, through_discs, through_films
    shares = 0.6 * (1 - films), 0.4 * (1 - films), films
    kinds = rng.choice(len(harvesters), len(force_n), p=shares)
    parts = [
        harvester(force_n[kinds == kind], rate_hz, rng)
        for kind, harvester in enumerate(harvesters)
        if (kinds == kind).any()
    ]
    return np.concatenate(parts)[np.argsort(np.argsort(kinds, kind="stable"))]


@dataclass(frozen=True)
class Recipe:
    """`places` weighs the recordings of each place, within each label that they have.

    `at_home` weighs the hands' work and the short walks that were recorded at a wrist.
    `favour_walking` is in sixteenths of a log odds, and keeps a short walk from being stairs.
    """

    places: Mapping[str, float]
    public_sets: tuple[str, ...]
    at_home: float
    inputs: tuple[str, ...] = BIASED
    favour_walking: int = 0


_MOTION_SETS = (
    *("selfback", "motionsense", "dsads", "oxford-steps"),
    *("wisdm", "tug", "pebble", "weallwalk"),
)
RECIPES = {
    "wrist": Recipe(
        {
            "wrist": 1,
            "arm": 0.45,
            "torso": 0.1,
            "held": 0.08,
            "carried": 0.04,
            "pocket": 0.06,
            "thigh": 0.04,
            "made-up wrist": 0.03,
            "made-up waist": 0.03,
        },
        _MOTION_SETS,
        at_home=1,
        favour_walking=8,
    ),
    "body": Recipe(
        {
            "pocket": 1,
            "thigh": 0.6,
            "torso": 0.6,
            "knee": 0.25,
            "carried": 0.3,
            "held": 0.06,
            "wrist": 0.4,
            "arm": 0.12,
            "made-up waist": 0.07,
            "made-up thigh": 0.05,
        },
        _MOTION_SETS,
        at_home=0.2,
    ),
    "insole": Recipe(
        {
            "force from pocket": 1,
            "force from thigh": 0.3,
            "force from torso": 0.1,
            "foot": 0.8,
            "made-up foot": 0.45,
        },
        ("selfback", "motionsense", "dsads", "gaitpdb", "weallwalk"),
        at_home=0,
        inputs=BRIDGE,
    ),
}


def starter_rows(name: str, motions: Sequence[Motion], seed: int = 0, size: float = 1) -> Rows:
    """`size` scales their number, for a quick trial."""
    recipe, rng = RECIPES[name], np.random.default_rng(seed)
    parts = []
    for drawn, labels in _labelled_clips(recipe, motions, 1000 * size, rng):
        # Films tell only when a foot lands and lifts, which is too little to tell stairs by.
        films = drawn.place.endswith("foot") and not labels[0].startswith("stairs")
        windows = _recorded(recipe, drawn.drive, rng, films=films)
        faded = (labels == "still") & (rng.random(len(labels)) < 0.05)
        windows[faded] = fade(windows[faded], rng)
        parts.append(
            Rows(PLAN.compute(windows).astype(np.int16), labels, drawn.folds)[labels != ""]
        )
    if name == "wrist":
        parts += _ringing_rows(motions, 1000 * size, np.random.default_rng(seed + 1))
    return Rows.joined(parts)


def _ringing_rows(motions: Sequence[Motion], thousand: float, rng: Generator) -> Iterator[Rows]:
    """A beam that rings blurs the impacts that tell stairs at a wrist, so it gets more rows."""
    for label, thousands in _RINGING_ROWS.items():
        pool = [x for x in motions if (x.place, x.label) == ("wrist", label) and x.source != "tug"]
        for count in _batches(thousands * thousand):
            drawn = clips(pool, count, CLIP_SAMPLES, rng)
            counts = through_beams(drawn.drive, PLAN.rate_hz, rng, ringing=True)
            features = PLAN.compute(reject_hum(counts, PLAN.rate_hz)[:, _WINDOW])
            yield Rows(features.astype(np.int16), np.full(count, label), drawn.folds)


def train_starter(
    name: str, rows: Rows, motions: Sequence[Motion], seed: int = 0, size: float = 1
) -> Model:
    """`size` scales the training. `motions` give the made-up wearers of the self-test."""
    recipe, features = RECIPES[name], rows.features.astype(np.int32)
    labels, classes = np.unique(rows.label, return_inverse=True)
    updates = round(_UPDATES * size)
    layers = fit_layers(features, classes, units=UNITS, updates=updates, decay=_DECAY, seed=seed)
    layers[-1].biases[labels == "walking"] += recipe.favour_walking << layers[-1].shift
    classifier = around_network(
        PLAN,
        layers,
        activity_rows.Rows(features, rows.label),
        ActivityOptions(classifier="network"),
    )
    examples = _made_up_examples(recipe, motions, np.random.default_rng(seed))
    return Model(
        task="activity",
        labels=classifier.labels,
        rate_hz=PLAN.rate_hz,
        window_s=5.0,
        hop_s=2.5,
        features=classifier.feature_names,
        origin="modelled",
        parameters={"smooth": True, "any_gain": True} | classifier.to_json(),
        inputs=recipe.inputs,
        test_vectors=check_vectors(classifier, examples),
        signal={"rate_hz": PLAN.rate_hz, "rms_low_v": 0.001, "rms_high_v": 5.0, "peak_v": 1.0},
        placement=name,
        public_sets=recipe.public_sets,
    )


def _labelled_clips(
    recipe: Recipe, motions: Sequence[Motion], thousand: float, rng: Generator
) -> Iterator[tuple[Clips, np.ndarray]]:
    """A clip whose label is empty is to be left out."""

    def by_place(label: str, thousands: float, **how: Any) -> Iterator[Clips]:
        steady = [each for each in motions if each.label == label and each.source != "tug"]
        pools = {x: [each for each in steady if each.place == x] for x in recipe.places}
        total = sum(weight for place, weight in recipe.places.items() if pools[place])
        for place, weight in recipe.places.items():
            for count in _batches(bool(pools[place]) * thousands * thousand * weight / total):
                yield clips(pools[place], count, CLIP_SAMPLES, rng, **how)

    for label, thousands in _ROWS.items():
        for drawn in by_place(label, thousands):
            yield (
                drawn,
                _by_steps(drawn, label) if label == "walking" else np.full(len(drawn), label),
            )
    for drawn in by_place("running", _SPRINT_ROWS, speed=_SPRINT_SPEED):
        yield drawn, np.full(len(drawn), "running")
    for drawn in by_place("walking", _SLOW_ROWS, slow=True):
        yield drawn, _by_steps(drawn, "walking")
    for drawn in by_place("walking", _SHORT_ROWS):
        yield _cut_short(drawn, recipe, rng)
    for kinds, thousands in _AT_HOME.items():
        pool = [each for each in motions if each.activity in kinds or each.source in kinds]
        for count in _batches(thousands * thousand * recipe.at_home):
            drawn, label = clips(pool, count, CLIP_SAMPLES, rng), pool[0].label
            if label == "walking":
                yield drawn, _by_steps(drawn, label, OTHER)
            else:
                yield drawn, np.where(_is_fidget(drawn.drive), "still", label)
    for count in _batches(_MADE_UP_ROWS * thousand):
        along_m_s2 = daily_movements(count, CLIP_SAMPLES, rng)
        labels = np.where(_is_fidget(along_m_s2), "still", OTHER)
        yield Clips.made_up(_as_drive(along_m_s2, recipe)), labels


def _by_steps(drawn: Clips, label: str, otherwise: str = "") -> np.ndarray:
    walked = (drawn.pace[:, _SHOWN] != 0).mean(axis=1)
    return np.where(walked >= _WALKED_SHARE, label, np.where(walked < 0.25, otherwise, ""))


def _cut_short(walks: Clips, recipe: Recipe, rng: Generator) -> tuple[Clips, np.ndarray]:
    """Walks that start or end in the window, so that a window with steps is never `still`."""
    draw = Draw(walks.drive.shape, rng)
    length = draw.between(2 * RATE_HZ, 6 * RATE_HZ)
    start = rng.uniform(_SHOWN.start - length, _SHOWN.stop)
    on_foot = np.abs(np.arange(CLIP_SAMPLES) - start - length / 2) < length / 2
    others = daily_movements(len(walks), CLIP_SAMPLES, rng) * draw.between(0.02, 0.5)
    short = spliced(walks, Clips.made_up(_as_drive(others, recipe)), on_foot, rng)
    labels = _by_steps(short, "walking", OTHER)
    labels[on_foot[:, _SHOWN].mean(axis=1) < _MOVED_SHARE] = ""
    return replace(
        short, drive=short.drive - short.drive.min(axis=1, keepdims=True), place=walks.place
    ), labels


def _is_fidget(along_m_s2: Floats) -> np.ndarray:
    return np.diff(along_m_s2[:, _SHOWN][:, ::10]).std(axis=1) < _FIDGET_M_S2


def _as_drive(along_m_s2: Floats, recipe: Recipe) -> Floats:
    return along_m_s2 if recipe.inputs == BIASED else as_force(along_m_s2)


def _recorded(recipe: Recipe, drive: Floats, rng: Generator, *, films: bool = False) -> Counts:
    """The windows of these clips, each through its own harvester and logger."""
    insoles = partial(_insoles, films=films * _FILM_SHARE)
    harvesters = through_beams if recipe.inputs == BIASED else insoles
    rates_hz = rng.choice(_LOGGER_RATES_HZ, len(drive), p=_LOGGER_SHARES)
    counts = np.empty((len(drive), round(CLIP_SAMPLES * PLAN.rate_hz / RATE_HZ)))
    for rate_hz in np.unique(rates_hz):
        logged = harvesters(drive[rates_hz == rate_hz], rate_hz, rng).astype(float)
        ratio = Fraction(PLAN.rate_hz) / Fraction(rate_hz)
        counts[rates_hz == rate_hz] = resample_poly(logged, *ratio.as_integer_ratio(), axis=1)
    return reject_hum(roughened(counts, rng), PLAN.rate_hz)[:, _WINDOW]


def _batches(rows: float) -> list[int]:
    return [min(_BATCH, round(rows) - done) for done in range(0, round(rows), _BATCH)]


def _made_up_examples(recipe: Recipe, motions: Sequence[Motion], rng: Generator) -> Examples:
    """For the self-test, so that a starter holds no sample of anybody's recording."""
    place = next(name for name in recipe.places if name.startswith("made-up"))
    chosen = list({each.label: each for each in motions if each.place == place}.values())
    drive = np.vstack([clips([each], 1, CLIP_SAMPLES, rng).drive for each in chosen])
    labels, times_s = np.array([each.label for each in chosen]), np.zeros(len(chosen))
    return Examples(_recorded(recipe, drive, rng), labels, labels, labels, labels, times_s, times_s)
