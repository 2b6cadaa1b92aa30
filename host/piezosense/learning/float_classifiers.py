"""The classifiers of Khalifa (2015), section 4.4.6, and a forest, as plain data for the host."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.learning.arrays import Weights, weights_from_json, weights_to_json
from piezosense.learning.bayes import Density, fit_naive_bayes, naive_bayes_shares
from piezosense.learning.discriminant import Classes
from piezosense.learning.neighbours import fit_knn, knn_shares
from piezosense.learning.network import fit_mlp_weights, mlp_shares
from piezosense.learning.support_vectors import fit_svm, svm_shares
from piezosense.learning.trees import Forest, Integers, fit_forest

CLASSIFIERS = {
    "forest": "a random forest",
    "tree": "one decision tree",
    "knn": "the 10 nearest neighbours",
    "mlp": "a neural network with 15 hidden units",
    "svm": "a support vector machine with a quadratic kernel",
    "bayes": "naive Bayes with Gaussian densities",
    "kernel-bayes": "naive Bayes with kernel densities",
}
TREE_CLASSIFIERS = ("forest", "tree")
FOREST_TREES = 30
NODES_A_TREE = 127
# Each class gives the same number of rows, within these limits, so that each counts the same.
_MIN_ROWS_A_CLASS, _MAX_ROWS_A_CLASS, _MAX_ROWS = 20, 1000, 8000
_SOFT_LIMIT = 10.0
# Trees are stored with whole thresholds, so they see the scaled features in steps this fine.
_TREE_STEPS = 2**16
# Bounds the memory of an SVM's kernel, and of kernel densities.
_BLOCK_ROWS = 1000


@dataclass(frozen=True, eq=False)
class FloatClassifier:
    """`scaling` brings the features to one size. Trees have a `forest`, the others `weights`."""

    kind: str
    class_count: int
    scaling: Weights
    weights: Weights
    forest: Forest | None = None

    def shares(self, features: Floats) -> Floats:
        """(example, class), each row summing to 1."""
        scaled = _soft_scaled(self.scaling, features)
        if self.forest:
            return self.forest.votes(_in_steps(scaled)) / len(self.forest.trees)
        blocks = np.split(scaled, range(_BLOCK_ROWS, len(scaled), _BLOCK_ROWS))
        share = _SHARES[self.kind]
        return np.vstack([share(self.weights, block, self.class_count) for block in blocks])

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "scaling": weights_to_json(self.scaling),
            "weights": weights_to_json(self.weights),
            "forest": self.forest.to_json() if self.forest else None,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any], features: int, classes: int) -> "FloatClassifier":
        """Check and decode a stored classifier. Call it inside `damaged_model()`."""
        kind, forest = data["kind"], None
        if kind not in CLASSIFIERS:
            raise ValueError("its classifier is not known")
        if kind in TREE_CLASSIFIERS:
            forest = Forest.from_json(data["forest"], features, classes)
        scaling, weights = weights_from_json(data["scaling"]), weights_from_json(data["weights"])
        loaded = cls(kind, classes, scaling, weights, forest)
        with np.errstate(divide="raise", invalid="raise"):
            if loaded.shares(np.ones((2, features))).shape != (2, classes):
                raise ValueError("its classifier does not match its labels")
        return loaded


def fit_float_classifier(
    kind: str,
    features: Floats,
    classes: Classes,
    *,
    trees: int | None = None,
    max_nodes: int | None = None,
    seed: int = 0,
) -> FloatClassifier:
    """Fit one of `CLASSIFIERS` to two or more class indexes from 0 up, none absent."""
    rows, class_count = _balanced_rows(classes, seed), int(classes.max()) + 1
    scaling = _as_stored(_soft_scaling(features[rows]))
    scaled, classes = _soft_scaled(scaling, features[rows]), classes[rows]
    if kind not in TREE_CLASSIFIERS:
        fit = partial(fit_mlp_weights, seed=seed) if kind == "mlp" else _FITS[kind]
        return FloatClassifier(kind, class_count, scaling, _as_stored(fit(scaled, classes)))
    trees = 1 if kind == "tree" else trees or FOREST_TREES
    size = {"trees": trees, "max_nodes": max_nodes or NODES_A_TREE * trees}
    forest = fit_forest(_in_steps(scaled), classes, class_count, seed=seed, **size)
    return FloatClassifier(kind, class_count, scaling, {}, forest)


def _balanced_rows(classes: Classes, seed: int) -> NDArray[np.intp]:
    rng, counts = np.random.default_rng(seed), np.bincount(classes)
    each = max(min(counts.max(), _MAX_ROWS_A_CLASS, _MAX_ROWS // len(counts)), _MIN_ROWS_A_CLASS)
    groups = (rng.permutation(np.flatnonzero(classes == k)) for k in range(len(counts)))
    return np.concatenate([np.resize(group, each) for group in groups])


def _as_stored(weights: Weights) -> Weights:
    """Rounded as a model's file rounds them, so that what is scored is what is saved."""
    return weights_from_json(weights_to_json(weights))


def _soft_scaling(features: Floats) -> Weights:
    low, centre, high = np.quantile(features, [0.25, 0.5, 0.75], axis=0)
    scale = np.where(high > low, high - low, features.std(axis=0))
    return {"centre": centre, "scale": np.where(scale > 1e-6 * np.abs(centre) + 1e-30, scale, 1)}


def _soft_scaled(scaling: Weights, features: Floats) -> Floats:
    # Linear near the middle and logarithmic beyond, as running has a thousand times rest's energy.
    scaled = np.arcsinh((features - scaling["centre"]) / scaling["scale"])
    return np.clip(scaled, -_SOFT_LIMIT, _SOFT_LIMIT)


def _in_steps(scaled: Floats) -> Integers:
    return np.rint(scaled * _TREE_STEPS).astype(np.int64)


_FITS: dict[str, Callable[[Floats, Classes], Weights]] = {
    "knn": fit_knn,
    "svm": fit_svm,
    "bayes": partial(fit_naive_bayes, Density.gaussian),
    "kernel-bayes": partial(fit_naive_bayes, Density.kernels),
}
_SHARES: dict[str, Callable[[Weights, Floats, int], Floats]] = {
    "knn": knn_shares,
    "svm": svm_shares,
    "mlp": mlp_shares,
    "bayes": naive_bayes_shares,
    "kernel-bayes": naive_bayes_shares,
}
