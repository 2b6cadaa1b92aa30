import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.errors import InputError
from piezosense.learning.boosting import BoostedForest, fit_boosted_forest
from piezosense.learning.discriminant import softmax
from piezosense.learning.model import damaged_model
from piezosense.learning.sums import MAX_TERMS, Sum, choose_sums, sums_from_json, with_sums
from piezosense.learning.trees import fit_tree_to_shares


def slanted(seed=0, count=3000):
    """Two classes that the sum of three features less two others parts, and the log odds."""
    features = np.random.default_rng(seed).integers(-300, 300, (count, 12))
    log_odds = (features[:, [1, 4, 7]].sum(axis=1) - features[:, [2, 9]].sum(axis=1)) / 100
    return features, np.column_stack([0 * log_odds, log_odds])


def test_scores_are_sixteen_times_the_log_odds_that_were_taught():
    features = np.random.default_rng(0).integers(0, 100, (4000, 2))
    log_odds = np.column_stack([2.0 * (features[:, 0] > 30), -1.0 + (features[:, 1] > 70)])
    log_odds = np.column_stack([log_odds, np.full(4000, 0.5)])
    scores = fit_boosted_forest(features, softmax(log_odds), trees=90, leaves=4).scores(features)
    assert np.abs(np.diff(scores) / 16 - np.diff(log_odds)).mean() < 1 / 16


@given(st.integers(1, 20), st.integers(2, 9), st.integers(2, 6))
def test_a_forest_keeps_to_its_size_and_is_read_back_as_it_was(trees, leaves, classes):
    rng = np.random.default_rng(trees)
    features, shares = rng.integers(-99, 99, (80, 3)), rng.dirichlet([0.2] * classes, 80)
    forest = fit_boosted_forest(features, shares, trees=trees, leaves=leaves)
    assert set(forest.tree_classes) == set(range(classes))
    assert forest.node_count <= max(trees, classes) * (2 * leaves - 1)
    again = BoostedForest.from_json(forest.to_json(), 3, classes)
    assert again.scores(features).tolist() == forest.scores(features).tolist()


@pytest.mark.parametrize(
    "change",
    [
        {"tree_classes": [2]},
        {"tree_classes": [-1]},
        {"tree_classes": [0, 1]},
        {"trees": [[[5, 0], 1, 2]]},
        {"trees": [[2**20]]},
        {"trees": [], "tree_classes": []},
    ],
)
def test_a_damaged_forest_is_refused(change):
    with pytest.raises(InputError, match="damaged"), damaged_model():
        BoostedForest.from_json({"trees": [[[0, 0], 1, 2]], "tree_classes": [1]} | change, 3, 2)


def test_the_first_sum_finds_the_features_that_matter_and_their_signs():
    features, log_odds = slanted()
    add, subtract = map(set, choose_sums(features, softmax(log_odds))[0])
    add, subtract = (add, subtract) if 1 in add else (subtract, add)
    assert add >= {1, 4, 7} and subtract >= {2, 9}


def test_sums_let_a_small_tree_follow_a_slanted_boundary():
    (features, log_odds), (unseen, truth) = slanted(), slanted(1)
    right = []
    for sums in ((), choose_sums(features, softmax(log_odds))):
        tree = fit_tree_to_shares(with_sums(features, sums), softmax(log_odds), leaves=16)
        right.append(np.mean(tree.predict(with_sums(unseen, sums)) == truth.argmax(axis=1)))
    assert 1 - right[1] < 0.6 * (1 - right[0])


def test_a_sum_is_written_and_worked_out_alike():
    assert Sum((0, 2), (1,)).text("abc") == "a + c - b"
    assert with_sums(np.array([[1, 20, 300]]), [Sum((0, 2), (1,))]).tolist() == [[1, 20, 300, 281]]


@pytest.mark.parametrize("add", [[], [3], [-1], [0.0], ["0]; import os"], [0] * (MAX_TERMS + 1)])
def test_a_damaged_sum_is_refused(add):
    with pytest.raises(InputError, match="damaged"), damaged_model():
        sums_from_json([{"add": add, "subtract": []}], 3)
