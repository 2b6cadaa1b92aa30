"""From windows of several channels to labels: a forest, alone or with a ridge regression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from piezosense.errors import InputError
from piezosense.learning.arcing import fit_arced_forest
from piezosense.learning.arrays import Weights, weights_from_json, weights_to_json
from piezosense.learning.contrasts import Contrasts
from piezosense.learning.examples import Examples
from piezosense.learning.model import Model, damaged_model
from piezosense.learning.trees import MAX_NODES, Forest
from piezosense.signal.channel_features import FeatureList
from piezosense.tasks.signal.options import ENSEMBLE, FOREST, ChannelOptions

# The name of what `piezonode.channels.features` computes. A change to that needs a new name.
FEATURE_SET = "channels-1"
# Two measures each, and one byte says which.
MAX_BOARD_FEATURES = 127
# A rare value counts for no more than this many standard deviations.
_MOST_DEVIATIONS = 4
_FEW_TAKES = 3
_PENALTY_A_FEATURE = 0.5


@dataclass(frozen=True)
class _Size:
    features: int
    trees: int
    leaves: int
    nodes: int


_SIZES = {FOREST: _Size(72, 101, 24, 2400), ENSEMBLE: _Size(120, 151, 256, MAX_NODES)}


class Labeller(Protocol):
    def label(self, windows: Sequence[NDArray[Any]]) -> list[str]:
        """For (channel, sample) counts."""


@dataclass(frozen=True, eq=False)
class Classifier:
    """In an ensemble, each class's score from the `ridge` is added to its share of the votes."""

    labels: tuple[str, ...]
    features: FeatureList
    forest: Forest
    ridge: Weights | None = None

    @classmethod
    def fit(
        cls, examples: Examples, features: FeatureList, options: ChannelOptions
    ) -> "Classifier":
        """`examples` have a value for each of the `features`."""
        size, values = _SIZES[options.classifier], examples.values
        labels, classes = np.unique(examples.label, return_inverse=True)
        contrasts = Contrasts(values, classes, _independent_groups(examples, classes))
        columns = contrasts.choose(size.features)
        nodes, trees = options.max_nodes or size.nodes, options.trees or size.trees
        leaves = max(size.leaves, len(labels) * 3 // 2, nodes // (2 * trees) * (trees < size.trees))
        forest = fit_arced_forest(values[:, columns], classes, trees, leaves, nodes, options.seed)
        if options.classifier == FOREST:
            return cls(tuple(labels.tolist()), features.only(columns), forest)
        # The forest's features go first.
        columns += sorted(set(range(len(features))) - set(columns))
        ridge = _fit_ridge(values[:, columns], classes, contrasts.strengths[columns])
        return cls(tuple(labels.tolist()), features.only(columns), forest, ridge)

    def label(self, windows: Sequence[NDArray[Any]]) -> list[str]:
        values = self.features(windows)
        scores = self.forest.votes(values[:, : self.forest.feature_count]) / len(self.forest.trees)
        if self.ridge:
            scores += _standard(self.ridge, values) @ self.ridge["weights"] + self.ridge["offsets"]
        return [self.labels[index] for index in scores.argmax(axis=1)]

    def to_json(self) -> dict[str, Any]:
        ridge = {"ridge": weights_to_json(self.ridge)} if self.ridge else {}
        return {
            "classifier": ENSEMBLE if self.ridge else FOREST,
            "feature_set": FEATURE_SET,
            "features": self.features.to_json(),
            "forest": self.forest.to_json() | {"features": self.forest.feature_count},
            **ridge,
        }


@lru_cache(maxsize=1)
def load_classifier(model: Model) -> Classifier:
    """A model's classifier, checked."""
    stored, classes = model.parameters, len(model.labels)
    with damaged_model():
        if stored["feature_set"] != FEATURE_SET:
            raise InputError("The model's features are from a newer piezosense. Upgrade it.")
        features = FeatureList.from_json(stored["features"], len(model.inputs))
        used = int(stored["forest"]["features"])
        found = Classifier(
            model.labels, features, Forest.from_json(stored["forest"], used, classes)
        )
        if "ridge" not in stored:
            if not used == len(features) <= MAX_BOARD_FEATURES:
                raise ValueError("its forest does not match its features")
            return found
        ridge, count = weights_from_json(stored["ridge"]), len(features)
        shapes = [ridge[name].shape for name in ("centre", "scale", "weights", "offsets")]
        if shapes != [(count,), (count,), (count, classes), (classes,)] or used > count:
            raise ValueError("its weights do not match its features")
        return replace(found, ridge=ridge)


def board_classifier(model: Model) -> Classifier:
    """As `load_classifier`. One for the computer only is refused."""
    if model.parameters.get("classifier") != FOREST:
        raise InputError(
            f"Only a forest runs on a board, and this model is {model.parameters.get('classifier')}"
            f". Train it with --classifier {FOREST}."
        )
    return load_classifier(model)


def _independent_groups(examples: Examples, classes: NDArray[Any]) -> NDArray[Any]:
    """Each example's take; or where a class has few takes, a third of that take."""
    takes = np.unique(examples.file, return_inverse=True)[1]
    groups = _FEW_TAKES * takes
    for own in (classes == each for each in np.unique(classes)):
        if len(few := np.unique(takes[own])) < _FEW_TAKES:
            for rows in (own & (takes == take) for take in few):
                edges_s = np.quantile(examples.start_s[rows], np.arange(1, _FEW_TAKES) / _FEW_TAKES)
                groups[rows] += edges_s.searchsorted(examples.start_s[rows])
    return groups


def _standard(ridge: Weights, values: NDArray[Any]) -> NDArray[np.float32]:
    deviations = (values - ridge["centre"].astype(np.float32)) / ridge["scale"].astype(np.float32)
    return np.clip(deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _fit_ridge(values: NDArray[Any], classes: NDArray[Any], strengths: NDArray[Any]) -> Weights:
    """A feature that parts the classes weakly by itself is penalised more."""
    from sklearn.linear_model import Ridge

    ridge = {"centre": values.mean(axis=0), "scale": values.std(axis=0) + 1}
    counts = np.bincount(classes)
    trust = strengths + 1e-6
    trust /= np.sqrt(np.square(trust).mean())
    fitted = Ridge(_PENALTY_A_FEATURE * values.shape[1], solver="lsqr", tol=1e-3).fit(
        _standard(ridge, values) * trust,
        np.eye(len(counts))[classes],
        counts.mean() / counts[classes],
    )
    ridge |= {"weights": (fitted.coef_ * trust).T, "offsets": fitted.intercept_}
    # As its file will hold it.
    return weights_from_json(weights_to_json(ridge))
