"""Fits a board's classifier. A network comes first, and trees learn from its answers."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.decision import STEPS_A_LOG_ODDS
from piezosense.data.recording import OTHER, Floats
from piezosense.learning.boosting import fit_boosted_forest
from piezosense.learning.discriminant import softmax
from piezosense.learning.examples import Examples
from piezosense.learning.layers import Layer, run_layers
from piezosense.learning.network import fit_layers
from piezosense.learning.sums import choose_sums, with_sums
from piezosense.learning.trees import Integers, fit_tree_to_shares
from piezosense.signal.board_features import Plan, feature_plan
from piezosense.tasks.activity.classifier import BoardClassifier
from piezosense.tasks.activity.options import ActivityOptions
from piezosense.tasks.activity.other import other_windows
from piezosense.tasks.activity.rows import WEARER_SHARE, Rows, faded_rows, training_rows

UNITS = 32
# Each class is trained on so many windows and variants; more adds time and no accuracy.
_ROWS_A_CLASS, _ROWS_A_WINDOW, _MAX_ROWS = 4000, 40, 24_000
_LEAST_ROWS_A_CLASS, _LEAST_OTHER_ROWS = 500, 2000
_FADED_SHARE = 0.05
_REHEARSED_A_CLASS = 3000
_ADAPTING_DECAY = 2e-4
# A feature of a board lies within this.
_MAX_FEATURE = 4096
# A lone tree learns from copies of each row, with noise of this share of the class's spread.
_TREE_COPIES, _TREE_NOISE = 3, 0.3


def fit_device_classifier(
    windows: Examples,
    rate_hz: float,
    options: ActivityOptions | None = None,
    general: BoardClassifier | None = None,
    *,
    bridge: bool = False,
) -> BoardClassifier:
    """Fit to labelled windows of counts, after the filter. With `general`, adapt that instead.

    `bridge` says how the harvester is wired, for `options.other`.
    """
    kind = options and options.classifier
    options = options or ActivityOptions()
    rng, classes = np.random.default_rng(options.seed), len(windows.labels)
    if general:
        plan = general.plan
        each = round(_REHEARSED_A_CLASS * WEARER_SHARE / (1 - WEARER_SHARE))
    else:
        plan = feature_plan(rate_hz, windows.values.shape[1])
        each = max(_ROWS_A_WINDOW * len(windows) // classes, _LEAST_ROWS_A_CLASS)
        each = min(_ROWS_A_CLASS, _MAX_ROWS // classes, each)
    rows = training_rows(windows, rate_hz, plan.compute, each, rng, augment=options.augment)
    if options.other:
        made_up = other_windows(windows, rate_hz, max(each, _LEAST_OTHER_ROWS), rng, bridge=bridge)
        rows = rows.join(Rows(plan.compute(made_up), np.full(len(made_up), OTHER)))
    if general:
        rows = rows.join(rehearsal(general, _REHEARSED_A_CLASS, rng))
        kind = kind or ("network" if general.layers else general.kind)
    elif options.augment:
        rows = rows.join(faded_rows(windows, plan.compute, round(each * _FADED_SHARE), rng))
    labels, indexes = np.unique(rows.label, return_inverse=True)
    fit = partial(fit_layers, rows.features, indexes, units=UNITS, seed=options.seed)
    if general and len(general.layers) == 2:
        layers = fit(start=_widened(general, labels.tolist()), decay=_ADAPTING_DECAY)
    else:
        layers = fit()
    fitted = around_network(plan, layers, rows, replace(options, classifier=kind or "forest"))
    return replace(fitted, filter=general.filter) if general else fitted


def around_network(
    plan: Plan, layers: tuple[Layer, ...], rows: Rows, options: ActivityOptions
) -> BoardClassifier:
    """The classifier that `options` name: a network that was fitted to `rows`, or trees like it."""
    labels, classes = np.unique(rows.label, return_inverse=True)
    parts = partial(BoardClassifier, plan, tuple(labels.tolist()), rows.spread())
    if options.classifier == "network":
        return parts(layers=layers)
    shares = _shares(layers, rows.features)
    sums = choose_sums(rows.features, shares)
    size = {"leaves": options.leaves_a_tree, "seed": options.seed}
    if options.classifier == "forest":
        inputs = with_sums(rows.features, sums)
        forest = fit_boosted_forest(inputs, shares, trees=options.tree_count, **size)
        return parts(forest=forest, sums=sums)
    features = _with_noise(rows.features, classes, np.random.default_rng(options.seed))
    tree = fit_tree_to_shares(with_sums(features, sums), _shares(layers, features), **size)
    return parts(forest=tree, sums=sums)


def rehearsal(general: BoardClassifier, each: int, rng: np.random.Generator) -> Rows:
    """Made-up rows of each class, with the labels that the classifier gives them."""
    centres, factors = general.spread["centres"], general.spread["factors"]
    noise = rng.standard_normal((len(centres), each, centres.shape[1]))
    drawn = (centres[:, None] + noise @ factors.swapaxes(1, 2)).reshape(-1, centres.shape[1])
    features = _as_features(np.vstack([drawn, centres]))
    classes = general.classify(features)[1].argmax(axis=1)
    # No class is lost, even one that the classifier never chooses.
    classes[-len(centres) :] = range(len(centres))
    return Rows(features, np.array(general.labels)[classes])


def _shares(layers: tuple[Layer, ...], features: NDArray[np.integer]) -> Floats:
    return softmax(run_layers(layers, features) / STEPS_A_LOG_ODDS)


def _with_noise(
    features: NDArray[np.integer], classes: Integers, rng: np.random.Generator
) -> Integers:
    """Rows around those given, which show a tree what the network would say to a stranger."""
    spreads = np.array([features[classes == each].std(axis=0) for each in range(classes.max() + 1)])
    noise = rng.standard_normal((_TREE_COPIES, *features.shape)) * spreads[classes]
    return _as_features(np.concatenate(features + _TREE_NOISE * noise))


def _as_features(values: Floats) -> Integers:
    return np.rint(values.clip(-_MAX_FEATURE, _MAX_FEATURE)).astype(np.int64)


def _widened(general: BoardClassifier, labels: list[str]) -> tuple[Layer, ...]:
    """The network with an output for each of `labels`. A new one starts from nothing."""
    hidden, output = general.layers
    places = [labels.index(label) for label in general.labels]
    weights = np.zeros((len(labels), output.weights.shape[1]), dtype=np.int64)
    biases = np.zeros(len(labels), dtype=np.int64)
    weights[places], biases[places] = output.weights, output.biases
    return hidden, Layer(weights, biases, output.shift)
