"""A boosted forest: small regression trees, each of which adds to the score of one class."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.decision import STEPS_A_LOG_ODDS
from piezosense.data.recording import Floats
from piezosense.learning.discriminant import softmax
from piezosense.learning.layers import checked_integers
from piezosense.learning.trees import LEAF, MAX_DEPTH, Integers, Tree, checked_trees, tree_of

# With the most trees that a model may have, a score stays far under 2^30.
MAX_LEAF = 2**14
_LEARNING_RATE = 0.5
# In log odds: the most that one leaf adds, and that one row asks for.
_MAX_STEP, _MAX_TARGET = 2.0, 8.0
# Added to a leaf's weight, so that a few rows cannot make a large step.
_LEAF_PRIOR = 5.0
# Each tree is grown on about so many rows, mostly the doubtful ones, and a share of the features.
_ROWS_A_TREE, _FEATURE_SHARE, _LEAST_ROWS_A_LEAF = 2000, 0.3, 10
# Boosting ends once no tree would lower the mean log loss by this much.
_LEAST_GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class BoostedForest:
    """A leaf's value is added to the score of its tree's class, in the steps of a margin."""

    trees: tuple[Tree, ...]
    tree_classes: tuple[int, ...]
    feature_count: int
    class_count: int

    @property
    def node_count(self) -> int:
        """Splits and leaves, in all trees."""
        return sum(len(tree.feature) for tree in self.trees)

    def scores(self, features: NDArray[np.integer]) -> Integers:
        """(example, class)."""
        scores = np.zeros((len(features), self.class_count), dtype=np.int64)
        for tree, index in zip(self.trees, self.tree_classes, strict=True):
            scores[:, index] += tree.predict(features)
        return scores

    def predict(self, features: NDArray[np.integer]) -> Integers:
        return self.scores(features[:, : self.feature_count]).argmax(axis=1)

    def to_json(self) -> dict[str, Any]:
        nodes = [tree.nodes() for tree in self.trees]
        return {"trees": nodes, "tree_classes": list(self.tree_classes)}

    @classmethod
    def from_json(
        cls, data: Mapping[str, Any], feature_count: int, class_count: int
    ) -> "BoostedForest":
        """Check and decode a stored forest. Call it inside `damaged_model()`."""
        trees = checked_trees(data["trees"])
        classes = checked_integers(data["tree_classes"], (len(trees),), class_count - 1, "classes")
        for tree in trees:
            if tree.feature.max() >= feature_count:
                raise ValueError("a tree reads a feature that the model does not have")
            if tree.value[tree.feature == LEAF].max() > MAX_LEAF or classes.min() < 0:
                raise ValueError("a tree's score or class is out of range")
        return cls(trees, tuple(classes.tolist()), feature_count, class_count)


def fit_boosted_forest(
    features: NDArray[np.integer], shares: Floats, *, trees: int, leaves: int, seed: int = 0
) -> BoostedForest:
    """Fit up to `trees` trees to (example, class) probabilities, by Newton's method.

    Each tree goes to the class whose last tree gained most, so easy classes take few. Each has one.
    """
    from sklearn.tree import DecisionTreeRegressor

    rng, inputs = np.random.default_rng(seed), np.ascontiguousarray(features, dtype=np.float32)
    log_odds, gains = np.zeros(shares.shape), np.full(shares.shape[1], np.inf)
    grown: list[tuple[int, Tree]] = []
    while len(grown) < max(trees, len(gains)) and (
        not grown or gains.max() > _LEAST_GAIN * len(features)
    ):
        index = int(gains.argmax())
        share = softmax(log_odds)[:, index]
        slope, curvature = shares[:, index] - share, share * (1 - share) + 1e-4
        doubt = np.abs(slope) + curvature
        chance = np.minimum(doubt * _ROWS_A_TREE / doubt.sum(), 1)
        rows = np.flatnonzero(rng.random(len(chance)) < chance)
        fitted = DecisionTreeRegressor(
            max_leaf_nodes=leaves,
            max_depth=MAX_DEPTH,
            max_features=_FEATURE_SHARE,
            min_samples_leaf=_LEAST_ROWS_A_LEAF,
            random_state=int(rng.integers(2**31)),
        ).fit(
            inputs[rows],
            np.clip(slope[rows] / curvature[rows], -_MAX_TARGET, _MAX_TARGET),
            curvature[rows] / chance[rows],
        )
        # The shape comes from the sample, and the leaves' values from every row.
        reached, nodes = fitted.tree_.apply(inputs), fitted.tree_.node_count
        pull, weight = (np.bincount(reached, each, nodes) for each in (slope, curvature))
        steps = np.clip(_LEARNING_RATE * pull / (weight + _LEAF_PRIOR), -_MAX_STEP, _MAX_STEP)
        values = np.rint(steps * STEPS_A_LOG_ODDS).astype(np.int64)
        log_odds[:, index] += values[reached] / STEPS_A_LOG_ODDS
        gains[index] = pull @ values / STEPS_A_LOG_ODDS
        # Leaves count up from zero. What that adds to the class is evened out below.
        grown.append((index, tree_of(fitted.tree_, values - values.min())))
    return _evened_out(grown, features, log_odds)


def _evened_out(
    grown: list[tuple[int, Tree]], features: NDArray[np.integer], log_odds: Floats
) -> BoostedForest:
    """Raise the classes' scores until they differ as `log_odds` do, each in its first tree."""
    classes, trees = [index for index, _ in grown], [tree for _, tree in grown]
    shape = features.shape[1], log_odds.shape[1]
    raised = BoostedForest(tuple(trees), tuple(classes), *shape).scores(features[:1])[0]
    excess = raised - np.rint(log_odds[0] * STEPS_A_LOG_ODDS).astype(np.int64)
    for index in set(classes):
        first = trees[place := classes.index(index)]
        lift = (first.feature == LEAF) * (excess.max() - excess[index])
        trees[place] = replace(first, value=first.value + lift)
    return BoostedForest(tuple(trees), tuple(classes), *shape)
