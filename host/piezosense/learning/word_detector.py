"""A board's hotword classifier: one linear score, and a forest that sees it beside the features.

Small trees weigh one clue at a time. The score weighs all of them, which matters most when there
are only a few dozen examples of the word.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.speech.word_features import FEATURES, MAX_SCORED, SCORE_SHIFT
from piezosense.learning.layers import MAX_OFFSET, MAX_WEIGHT, checked_integers, fit_linear_layer
from piezosense.learning.trees import Forest, Integers, fit_forest

TREES = 15

_NODES = 900
_SHRINKAGE = 0.3
# Each split draws eight columns, so with this many of the score about half can choose it.
_SCORE_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class WordDetector:
    """The forest's first class is the word, and its last feature is the score."""

    weights: Integers
    offset: int
    forest: Forest

    @classmethod
    def fit(cls, features: Integers, is_word: NDArray[np.bool_], seed: int) -> "WordDetector":
        classes = (~is_word).astype(int)
        linear = fit_linear_layer(features.clip(-MAX_SCORED, MAX_SCORED), classes, _SHRINKAGE)
        weights, offset = linear.weights[0], int(linear.biases[0])
        columns = np.column_stack([features, *[_score(features, weights, offset)] * _SCORE_COLUMNS])
        forest = fit_forest(columns, classes, 2, trees=TREES, max_nodes=_NODES, seed=seed)
        trees = (replace(tree, feature=np.minimum(tree.feature, FEATURES)) for tree in forest.trees)
        return cls(weights, offset, Forest(tuple(trees), FEATURES + 1, 2))

    def with_score(self, features: Integers) -> Integers:
        """(example, feature), as the forest takes them."""
        rows = np.atleast_2d(features)
        return np.column_stack([rows, _score(rows, self.weights, self.offset)])

    def votes(self, features: Integers) -> Integers:
        """For each example, the trees that hear the word."""
        return self.forest.votes(self.with_score(features))[:, 0]

    def to_json(self) -> dict[str, Any]:
        linear = {"weights": self.weights.tolist(), "offset": self.offset}
        return linear | {"forest": self.forest.to_json()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "WordDetector":
        """Check and decode a stored detector. Call it inside `damaged_model()`."""
        forest = Forest.from_json(data["forest"], FEATURES + 1, 2)
        if len(forest.trees) < 2:
            raise ValueError("its forest has one tree")
        weights = checked_integers(data["weights"], (FEATURES,), MAX_WEIGHT, "weights")
        return cls(
            weights, int(checked_integers(data["offset"], (), MAX_OFFSET, "offsets")), forest
        )


def _score(features: Integers, weights: Integers, offset: int) -> Integers:
    total = features.clip(-MAX_SCORED, MAX_SCORED) @ weights + offset
    return np.clip(total >> SCORE_SHIFT, -MAX_SCORED, MAX_SCORED)
