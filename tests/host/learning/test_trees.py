import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.errors import InputError
from piezosense.learning.model import damaged_model
from piezosense.learning.trees import MAX_DEPTH, Forest, fit_estimator, fit_forest


def noisy_examples(scale, count=600):
    rng = np.random.default_rng(0)
    features = rng.integers(-scale, scale, (count, 4))
    classes = (features[:, 0] > 0) + 2 * (features[:, 1] + features[:, 2] > 0)
    return features, np.where(rng.random(count) < 0.2, rng.integers(0, 4, count), classes)


@pytest.mark.parametrize("scale", [3, 1000, 2**24 - 1])
def test_a_tree_agrees_with_scikit_learn_on_both_sides_of_each_threshold(scale):
    features, classes = noisy_examples(scale)
    estimator = fit_estimator(features, classes, max_nodes=101)
    forest = Forest.of_estimator(estimator, 4)
    probes = [features]
    for node in np.flatnonzero(estimator.tree_.feature >= 0):
        for step in (0, 1):
            probes.append(features.copy())
            probes[-1][:, estimator.tree_.feature[node]] = (
                estimator.tree_.threshold[node] // 1 + step
            )
    rows = np.concatenate(probes)
    assert np.array_equal(forest.predict(rows), estimator.predict(rows))


@pytest.mark.parametrize(("trees", "max_nodes"), [(1, 3), (1, 40), (5, 15), (9, 400)])
def test_a_forest_keeps_to_its_node_budget(trees, max_nodes):
    forest = fit_forest(*noisy_examples(1000), 4, trees=trees, max_nodes=max_nodes)
    assert len(forest.trees) == trees
    assert max_nodes / 4 < forest.node_count <= max_nodes


def test_a_rare_class_counts_as_much_as_a_common_one():
    features = np.array([[0]] * 90 + [[1]] * 10 + [[1]] * 4)
    forest = fit_forest(features, [0] * 100 + [1] * 4, 2)
    assert forest.predict([[0], [1]]).tolist() == [0, 1]


@pytest.mark.parametrize("trees", [1, 5])
def test_classes_keep_their_indexes_when_some_are_absent(trees):
    forest = fit_forest([[0], [9]] * 20, [4, 2] * 20, 6, trees=trees)
    assert forest.predict([[0], [9]]).tolist() == [4, 2]


def test_a_tie_goes_to_the_lowest_class():
    forest = Forest.from_json({"trees": [[2], [1], [2], [1], [0]]}, 1, 3)
    assert forest.votes([[0]]).tolist() == [[1, 2, 2]]
    assert forest.predict([[0]]).tolist() == [1]


def test_a_stored_forest_predicts_the_same():
    features, classes = noisy_examples(1000)
    forest = fit_forest(features, classes, 4, trees=5, max_nodes=300)
    loaded = Forest.from_json(json.loads(json.dumps(forest.to_json())), 4, 4)
    assert np.array_equal(loaded.votes(features), forest.votes(features))


@pytest.mark.parametrize("features", [[[0.5], [1.5]], [[0], [2**24]], [[0], [-(2**24)]]])
def test_features_that_a_board_cannot_match_are_refused(features):
    with pytest.raises(ValueError, match="integers"):
        fit_forest(features, [0, 1], 2)


@pytest.mark.parametrize(
    "trees",
    [
        [],
        [[]],
        [[[0, 5], 0]],
        [[0, 1]],
        [[2]],
        [[-1]],
        [[True]],
        [[[1, 5], 0, 1]],
        [[[-1, 0], 0, 1]],
        [[[0, 0.5], 0, 1]],
        [[[0, "5: pass"], 0, 1]],
        [[[0, 2**70], 0, 1]],
        [[[0, 0]] * (MAX_DEPTH + 1) + [0] * (MAX_DEPTH + 2)],
    ],
)
def test_a_damaged_forest_is_refused(trees):
    with pytest.raises(InputError, match="damaged"), damaged_model():
        Forest.from_json({"trees": trees}, 1, 2)


@given(st.recursive(st.integers(-2, 3) | st.none() | st.text(max_size=2), st.lists, max_leaves=12))
def test_any_data_gives_a_working_forest_or_a_clear_error(trees):
    try:
        with damaged_model():
            forest = Forest.from_json({"trees": trees}, 2, 3)
    except InputError as error:
        assert "Train it again" in str(error)
    else:
        assert forest.predict([[0, 1]])[0] in (0, 1, 2)
