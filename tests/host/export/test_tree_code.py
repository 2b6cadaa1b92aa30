import ast
import json

import numpy as np
import pytest

from piezosense.export.tree_code import (
    SOURCE_SPLITS_PER_MODULE,
    boosted_modules,
    classifier_modules,
)
from piezosense.learning.boosting import fit_boosted_forest
from piezosense.learning.trees import LEAF, MAX_DEPTH, Forest, fit_forest
from tools.rigs.real_micropython import needs_micropython, run_micropython

CLASSIFY_ROWS = """
import json, micropython
from classifier import classify
rows = json.load(open("rows.json"))
found = [0] * len(rows)
def run():
    micropython.heap_lock()
    for index in range(len(rows)):
        found[index] = classify(rows[index])
    micropython.heap_unlock()
run()
print(found)
"""
SCORE_ROWS = """
import json, micropython
from classifier import SCORED, SCORERS
rows = json.load(open("rows.json"))
found = [[0] * 4 for row in rows]
def run():
    micropython.heap_lock()
    for index in range(len(rows)):
        for part in range(len(SCORERS)):
            found[index][SCORED[part]] += SCORERS[part](rows[index])
    micropython.heap_unlock()
run()
print(found)
"""


def random_forest(trees, max_nodes, scale=2**24 - 1):
    rng = np.random.default_rng(1)
    features = rng.integers(-scale, scale, (3000, 6))
    return fit_forest(features, rng.integers(0, 7, 3000), 7, trees=trees, max_nodes=max_nodes)


def rows_beside_each_threshold(forest):
    """For each split, two rows that reach it: one at its threshold, and one just above."""
    rows = []

    def visit(tree, node, row):
        if tree.feature[node] != LEAF:
            for step, child in enumerate([node + 1, tree.right[node]]):
                rows.append(list(row))
                rows[-1][tree.feature[node]] = int(tree.value[node]) + step
                visit(tree, child, rows[-1])

    for tree in forest.trees:
        visit(tree, 0, [0] * forest.feature_count)
    return rows


def classify_on_micropython(forest, rows, folder, limit=None, votes=False):
    (folder / "rows.json").write_text(json.dumps(rows))
    modules = classifier_modules(forest, "classifier", limit, votes=votes)
    return run_micropython(CLASSIFY_ROWS, folder, modules)


@needs_micropython
@pytest.mark.parametrize(
    ("limit", "votes"), [(None, False), (1, False), (SOURCE_SPLITS_PER_MODULE, True)]
)
@pytest.mark.parametrize(("trees", "scale"), [(1, 5), (1, 2**24 - 1), (6, 1000)])
def test_the_board_agrees_on_both_sides_of_every_threshold_without_allocating(
    trees, scale, limit, votes, tmp_path
):
    forest = random_forest(trees, 400, scale)
    rows = rows_beside_each_threshold(forest)
    assert len(rows) > 200
    found = classify_on_micropython(forest, rows, tmp_path, limit, votes)
    assert found == forest.predict(rows).tolist()


@needs_micropython
@pytest.mark.parametrize(
    ("trees", "winner"),
    [([[2], [1], [2], [1], [0]], 1), ([[2], [0]], 0), ([[2], [2], [1], [1]], 1), ([[2]], 2)],
)
def test_ties_and_trees_with_no_split(trees, winner, tmp_path):
    forest = Forest.from_json({"trees": trees}, 1, 3)
    assert classify_on_micropython(forest, [[0], [0]], tmp_path) == [winner, winner]


@needs_micropython
def test_the_deepest_tree_runs(tmp_path):
    splits = [[0, MAX_DEPTH - depth] for depth in range(MAX_DEPTH)]
    forest = Forest.from_json({"trees": [splits + list(range(MAX_DEPTH + 1))]}, 1, MAX_DEPTH + 1)
    rows = [[value + 1] for value in range(MAX_DEPTH + 1)]
    assert classify_on_micropython(forest, rows, tmp_path) == list(range(MAX_DEPTH + 1))


@needs_micropython
def test_a_large_tree_loads_as_source_on_a_heap_where_one_module_does_not(tmp_path):
    forest = random_forest(1, 2001)
    script = "try:\n import classifier\n print(1)\nexcept MemoryError:\n print(0)"
    in_parts = classifier_modules(forest, splits_per_module=SOURCE_SPLITS_PER_MODULE)
    assert run_micropython(script, tmp_path, in_parts, heap="64K") == 1
    assert run_micropython(script, tmp_path, classifier_modules(forest), heap="64K") == 0


def test_the_code_holds_no_float():
    (source,) = classifier_modules(random_forest(3, 100)).values()
    constants = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
    assert {type(node.value) for node in constants} == {int}


def test_votes_are_left_for_the_firmware_to_read():
    forest = random_forest(5, 200)
    module = {}
    exec(classifier_modules(forest)["classifier"], module)
    for row in rows_beside_each_threshold(forest)[:20]:
        module["classify"](row)
        assert module["votes"] == forest.votes(row)[0].tolist()


@needs_micropython
@pytest.mark.parametrize("limit", [None, SOURCE_SPLITS_PER_MODULE])
@pytest.mark.parametrize(("trees", "leaves"), [(70, 5), (5, 90)])
def test_the_board_adds_up_the_same_boosted_scores(trees, leaves, limit, tmp_path):
    rng = np.random.default_rng(1)
    features, shares = rng.integers(-999, 999, (2000, 6)), rng.dirichlet([0.1] * 4, 2000)
    forest = fit_boosted_forest(features, shares, trees=trees, leaves=leaves)
    rows = rows_beside_each_threshold(forest)
    assert len(rows) > 400
    (tmp_path / "rows.json").write_text(json.dumps(rows))
    found = run_micropython(SCORE_ROWS, tmp_path, boosted_modules(forest, "classifier", limit))
    assert found == forest.scores(np.array(rows)).tolist()
