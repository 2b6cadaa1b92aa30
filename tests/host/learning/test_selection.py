import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from sklearn.metrics import mutual_info_score

from piezosense.learning.selection import class_correlations, correlation_subset, information_gain

LABELS = np.repeat(["a", "b", "c", "d"], 50)
CLASSES = np.repeat(np.arange(4), 50)


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def test_gain_is_the_bits_that_a_feature_tells():
    jitter = 0.01 * noise(200)
    features = np.column_stack([CLASSES + jitter, CLASSES % 2 + jitter, jitter, np.ones(200)])
    assert information_gain(features, LABELS).tolist() == pytest.approx([2, 1, 0, 0])


def test_gain_on_a_few_distinct_values_is_their_mutual_information():
    values = np.where(np.arange(200) % 10, CLASSES, 3 - CLASSES)
    expected = mutual_info_score(values, LABELS) / math.log(2)
    assert information_gain(values[:, None], LABELS) == pytest.approx([expected])


def test_a_cut_must_pay_for_its_own_description():
    # Cutting aaab|abbb at its best gains 0.549 bits, and describing that cut costs 0.70.
    assert information_gain(np.arange(8)[:, None], list("aaababbb")) == [0]
    # Five times the evidence, with the same shares, pays.
    gain = information_gain(np.arange(8).repeat(5)[:, None], np.repeat(list("aaababbb"), 5))
    assert gain[0] > 0.548


@given(
    arrays(float, (30, 2), elements=st.integers(-5, 5)), arrays(int, 30, elements=st.integers(0, 2))
)
def test_gain_is_within_the_labels_entropy_whatever_the_scale(features, labels):
    gains = information_gain(features, labels)
    assert (gains >= 0).all() and (gains <= stats.entropy(np.bincount(labels), base=2) + 1e-9).all()
    assert information_gain(np.exp(features), labels) == pytest.approx(gains)


def test_with_two_classes_the_class_correlation_is_spearmans():
    features = np.round(noise(200, 3) - CLASSES[:, None] // 2 * [0, 1, 2], 1)
    expected = [abs(stats.spearmanr(column, CLASSES // 2).statistic) for column in features.T]
    assert class_correlations(features, CLASSES // 2) == pytest.approx(expected)


def test_with_more_classes_it_follows_from_kruskal_and_wallis_in_any_order():
    feature = noise(200) + CLASSES % 3
    expected = math.sqrt(stats.kruskal(*feature.reshape(4, 50)).statistic / 199)
    for labels in (CLASSES, np.array([2, 0, 3, 1])[CLASSES]):
        assert class_correlations(feature[:, None], labels) == pytest.approx([expected])


def test_the_subset_is_the_best_of_all_by_the_thesiss_merit():
    two = CLASSES // 2
    features = noise(200, 7) + two[:, None] * [2, 1.5, 0, 1.8, 0.2, 0, 1]
    features[:, 5] = features[:, 0] + 0.3 * features[:, 5]

    def merit(subset):
        relevance = sum(abs(stats.spearmanr(features[:, i], two).statistic) for i in subset)
        pairs = [abs(np.corrcoef(features[:, pair].T)[0, 1]) for pair in combinations(subset, 2)]
        return relevance / math.sqrt(len(subset) + 2 * sum(pairs))

    best = max((each for k in range(1, 8) for each in combinations(range(7), k)), key=merit)
    assert correlation_subset(features, two) == (list(best), pytest.approx(merit(best)))


def test_copies_and_constants_are_left_out():
    useful = noise(200) + CLASSES
    features = np.column_stack([np.full(200, 0.1), useful, 3 * useful])
    assert len(chosen := correlation_subset(features, LABELS)[0]) == 1 and chosen != [0]
    assert correlation_subset(np.ones((200, 3)), LABELS) == ([0], 0)
