"""Small decision trees and forests on integer features, as plain data that a board can run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.errors import InputError

Integers = NDArray[np.int64]

# scikit-learn splits in float32, which holds every integer below this.
FEATURE_LIMIT = 2**24
MAX_DEPTH = 40
MAX_TREES = 255
MAX_NODES = 200_000
LEAF = -1
_IMITATING_FEATURE_SHARE, _IMITATING_ROWS_A_LEAF = 0.5, 5


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes in preorder.

    A split goes to the next node if `features[feature] <= value`, and to `right` if not. A leaf
    has the feature `LEAF`, and its `value` is a class index, or in a boosted forest a score.
    """

    feature: Integers
    value: Integers
    right: Integers

    @classmethod
    def of_nodes(cls, nodes: Sequence[Any]) -> "Tree":
        """From a preorder list that has `[feature, threshold]` for a split, a class for a leaf."""
        feature, value, right = np.zeros((3, len(nodes)), dtype=np.int64)
        # Each place that awaits a node: its depth, and the split that it is the right side of.
        places: list[tuple[int, int | None]] = [(0, None)]
        for index, node in enumerate(nodes):
            if not places:
                raise ValueError("a tree has nodes after its last leaf")
            depth, parent = places.pop()
            if depth > MAX_DEPTH:
                raise ValueError(f"a tree is over {MAX_DEPTH} levels deep")
            if parent is not None:
                right[parent] = index
            feature[index], value[index] = _checked_node(node)
            if feature[index] != LEAF:
                places += [(depth + 1, index), (depth + 1, None)]
        if places:
            raise ValueError("a tree is cut short")
        return cls(feature, value, right)

    def nodes(self) -> list[Any]:
        """The inverse of `of_nodes`."""
        pairs = zip(self.feature.tolist(), self.value.tolist(), strict=True)
        return [value if feature == LEAF else [feature, value] for feature, value in pairs]

    def predict(self, features: NDArray[np.integer]) -> Integers:
        """The value of the leaf that each row of (example, feature) reaches."""
        node = np.zeros(len(features), dtype=np.int64)
        rows = np.arange(len(features))
        while len(rows := rows[self.feature[node[rows]] != LEAF]):
            at = node[rows]
            low = features[rows, self.feature[at]] <= self.value[at]
            node[rows] = np.where(low, at + 1, self.right[at])
        return self.value[node]


@dataclass(frozen=True, eq=False)
class Forest:
    """One tree or more, each with one vote. A tie goes to the lowest class index."""

    trees: tuple[Tree, ...]
    feature_count: int
    class_count: int

    def __post_init__(self) -> None:
        if not 1 <= len(self.trees) <= MAX_TREES:
            raise ValueError(f"a forest has 1 to {MAX_TREES} trees, not {len(self.trees)}")
        for tree in self.trees:
            if tree.feature.max() >= self.feature_count:
                raise ValueError("a tree reads a feature that the model does not have")
            if tree.value[tree.feature == LEAF].max() >= self.class_count:
                raise ValueError("a tree gives a class that the model does not have")

    @property
    def node_count(self) -> int:
        """Splits and leaves, in all trees."""
        return sum(len(tree.feature) for tree in self.trees)

    def votes(self, features: ArrayLike) -> Integers:
        """(example, class): how many trees chose each class."""
        rows = np.asarray(features).reshape(-1, self.feature_count)
        votes = np.zeros((len(rows), self.class_count), dtype=np.int64)
        for tree in self.trees:
            votes[np.arange(len(rows)), tree.predict(rows)] += 1
        return votes

    def predict(self, features: ArrayLike) -> Integers:
        """The class index for each row of (example, feature)."""
        return self.votes(features).argmax(axis=1)

    def to_json(self) -> dict[str, Any]:
        return {"trees": [tree.nodes() for tree in self.trees]}

    @classmethod
    def from_json(cls, data: Mapping[str, Any], feature_count: int, class_count: int) -> "Forest":
        """Check and decode a stored forest. Call it inside `damaged_model()`."""
        return cls(checked_trees(data["trees"]), feature_count, class_count)

    @classmethod
    def of_estimator(cls, estimator: Any, class_count: int) -> "Forest":
        """From scikit-learn's tree or forest, fitted to integer features and class indexes."""
        members = getattr(estimator, "estimators_", [estimator])
        trees = (
            tree_of(each.tree_, estimator.classes_[each.tree_.value[:, 0].argmax(axis=1)])
            for each in members
        )
        return cls(tuple(trees), estimator.n_features_in_, class_count)


def checked_trees(stored: Sequence[Sequence[Any]]) -> tuple[Tree, ...]:
    """Check and decode stored trees. Call it inside `damaged_model()`."""
    if sum(map(len, stored)) > MAX_NODES or not 1 <= len(stored) <= MAX_TREES:
        raise ValueError(f"its forest has over {MAX_NODES} nodes, or not 1 to {MAX_TREES} trees")
    return tuple(map(Tree.of_nodes, stored))


def tree_of(fitted: Any, values: Integers) -> Tree:
    """From the `tree_` of a scikit-learn estimator, with a value for each of its nodes."""
    return Tree.of_nodes(_integer_nodes(fitted, 0, values))


def fit_forest(
    features: ArrayLike,
    classes: ArrayLike,
    class_count: int,
    *,
    trees: int = 1,
    max_nodes: int = 127,
    feature_share: float | None = None,
    seed: int = 0,
) -> Forest:
    """Fit one tree, or a random forest, with at most `max_nodes` splits and leaves in all.

    `classes` are indexes below `class_count`. Each class counts the same, however rare it is.
    Each split of a forest chooses among `feature_share` of the features, or their square root.
    """
    estimator = fit_estimator(features, classes, trees, max_nodes, feature_share, seed)
    return Forest.of_estimator(estimator, class_count)


def fit_tree_to_shares(
    features: Integers, shares: NDArray[np.floating], *, leaves: int, seed: int = 0
) -> Forest:
    """One tree that imitates a stronger classifier, from its (example, class) probabilities."""
    from sklearn.tree import DecisionTreeRegressor

    fitted = DecisionTreeRegressor(
        max_leaf_nodes=leaves,
        max_depth=MAX_DEPTH,
        max_features=_IMITATING_FEATURE_SHARE,
        min_samples_leaf=_IMITATING_ROWS_A_LEAF,
        random_state=seed,
    ).fit(_checked_features(features), shares)
    tree = tree_of(fitted.tree_, fitted.tree_.value[:, :, 0].argmax(axis=1))
    return Forest((tree,), features.shape[1], shares.shape[1])


def fit_estimator(
    features: ArrayLike,
    classes: ArrayLike,
    trees: int = 1,
    max_nodes: int = 127,
    feature_share: float | None = None,
    seed: int = 0,
) -> Any:
    """The scikit-learn estimator behind `fit_forest`."""
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.tree import DecisionTreeClassifier

    settings = {
        "criterion": "entropy",
        "max_leaf_nodes": _leaves_for_each_tree(trees, max_nodes),
        "max_depth": MAX_DEPTH,
        "class_weight": "balanced",
        "random_state": seed,
    }
    if trees == 1:
        estimator = DecisionTreeClassifier(**settings)
    else:
        estimator = RandomForestClassifier(trees, max_features=feature_share or "sqrt", **settings)
    return estimator.fit(_checked_features(features), classes)


def _leaves_for_each_tree(trees: int, max_nodes: int) -> int:
    if not 1 <= trees <= MAX_TREES:
        raise InputError(f"A forest has 1 to {MAX_TREES} trees, not {trees}.")
    if not 3 * trees <= max_nodes <= MAX_NODES:
        raise InputError(f"{trees} trees take {3 * trees} to {MAX_NODES} nodes, not {max_nodes}.")
    return (max_nodes // trees + 1) // 2


def _checked_features(features: ArrayLike) -> Integers:
    rows = np.asarray(features)
    if rows.dtype.kind not in "iu" or np.abs(rows.astype(np.int64)).max() >= FEATURE_LIMIT:
        raise ValueError("a board's features must be integers of a size under 2^24")
    return rows


def _checked_node(node: Any) -> tuple[int, int]:
    feature, value = node if isinstance(node, list) else (LEAF, node)
    index = feature if isinstance(node, list) else value
    if type(feature) is not int or type(value) is not int:
        raise TypeError("a tree holds something other than integers")
    if not 0 <= index < FEATURE_LIMIT or abs(value) > FEATURE_LIMIT:
        raise ValueError("a tree holds a number that is out of range")
    return feature, value


def _integer_nodes(tree: Any, node: int, values: Integers) -> list[Any]:
    """A subtree in preorder, without the splits that end in one value either way."""
    if tree.children_left[node] == LEAF:
        return [int(values[node])]
    low = _integer_nodes(tree, tree.children_left[node], values)
    high = _integer_nodes(tree, tree.children_right[node], values)
    if len(low) == 1 and low == high:
        return low
    return [[int(tree.feature[node]), int(np.floor(tree.threshold[node]))], *low, *high]
