import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.errors import InputError
from piezosense.learning.layers import (
    MAX_OFFSET,
    MAX_WEIGHT,
    fit_linear_layer,
    in_floats,
    layers_from_json,
    margins_of,
    quantise,
    run_layers,
)
from piezosense.learning.model import damaged_model


def random_network(seed, sizes=(9, 6, 4)):
    """Float layers, their inputs' centre and scale, some inputs, and the log odds of those."""
    rng = np.random.default_rng(seed)
    shapes = zip(sizes[1:], sizes, strict=False)
    layers = [(rng.normal(0, 0.5, shape), rng.normal(0, 0.5, shape[0])) for shape in shapes]
    centre, scale = rng.uniform(60, 190, sizes[0]), rng.uniform(10, 20, sizes[0])
    features = np.rint(centre + scale * rng.standard_normal((200, sizes[0]))).astype(int)
    values = (features - centre) / scale
    for index, (weights, biases) in enumerate(layers):
        values = (values.clip(0) if index else values) @ weights.T + biases
    return layers, centre, scale, features, values


@given(st.integers(0, 10**6), st.sampled_from([(9, 4), (9, 6, 4), (9, 6, 5, 4)]))
def test_scores_are_sixteen_times_the_float_networks_log_odds(seed, sizes):
    layers, centre, scale, features, log_odds = random_network(seed, sizes)
    quantised = quantise(layers, centre, scale)
    assert np.abs(run_layers(quantised, features) / 16 - log_odds).max() < 0.3
    for (weights, _), (again, _) in zip(layers, in_floats(quantised, centre, scale), strict=True):
        assert np.abs(again - weights).max() < 0.02


@given(st.integers(0, 10**6))
def test_weights_of_one_byte_keep_each_clear_answer(seed):
    layers, centre, scale, features, log_odds = random_network(seed)
    quantised = quantise(layers, centre, scale, max_weight=127, log_odds=False)
    assert max(np.abs(layer.weights).max() for layer in quantised) == 127
    clear = np.diff(np.sort(log_odds)[:, -2:])[:, 0] > 0.3
    found = run_layers(quantised, features, 32767).argmax(axis=1)
    assert found[clear].tolist() == log_odds.argmax(axis=1)[clear].tolist()


@pytest.mark.parametrize("means", [(0, 100), (0, 100, 900)])
def test_a_margin_is_sixteen_times_the_log_odds(means):
    rng = np.random.default_rng(0)
    classes = np.repeat(range(len(means)), [30_000, 5000, 5000][: len(means)])
    features = np.rint(rng.normal(np.array(means)[classes], 50)).astype(int)[:, None]
    scores = run_layers([fit_linear_layer(features, classes)], np.array([[0], [50], [75]]))
    # Between two Gaussians, the log odds are (100 · x - 100² / 2) / 50², however rare either is.
    assert margins_of(scores)[:, 1] == pytest.approx([-32, 0, 16], abs=2)


def test_classes_that_never_vary_keep_the_weights_in_range():
    features = np.array([[0, 7, 4000], [4000, 7, 0]] * 10)
    fitted = fit_linear_layer(features, np.array([0, 1] * 10))
    assert np.abs(fitted.weights).max() <= MAX_WEIGHT
    assert np.abs(fitted.biases).max() <= MAX_OFFSET
    assert run_layers([fitted], features[:2]).argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize(
    "change",
    [
        {"weights": [[1]]},
        {"weights": [[1], [0.5]]},
        {"weights": [[1], [MAX_WEIGHT + 1]]},
        {"weights": [[1], [1, 2]]},
        {"biases": [0, -(2**63)]},
        {"biases": [0, 2**80]},
        {"biases": ["0", "1"]},
        {"weights": [[1]], "biases": [0]},
        {"shift": 40},
    ],
)
def test_damaged_layers_are_refused(change):
    with pytest.raises(InputError, match="damaged"), damaged_model():
        layers_from_json([{"weights": [[1], [2]], "biases": [0, 0], "shift": 8} | change], 1, 2)
