import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gaussian_kde

from piezosense.errors import InputError
from piezosense.learning.bayes import Bayes, Density, parse_priors
from piezosense.radio.pulse.theory import THESIS_POWERS

TWO = Bayes.of({"low": Density((0.0,), 1.0), "high": Density((4.0,), 1.0)})


def test_the_thesis_gaussians_give_its_boundaries_and_accuracies():
    """Khalifa (2015), table 5.2, integrated again from its means and deviations."""
    regions, recall = THESIS_POWERS.regions(), 100 * np.diag(THESIS_POWERS.confusion())
    assert regions.boundaries == pytest.approx([-49.84, -44.60, -41.30, -36.63], abs=0.005)
    assert regions.classes == (0, 1, 2, 3, 4)
    assert recall == pytest.approx([99.71, 73.50, 81.65, 97.39, 99.21], abs=0.005)
    assert recall.mean() == pytest.approx(90.29, abs=0.005)


def test_a_prior_moves_the_boundary_and_the_posterior_as_bayes_rule_says():
    leaning = TWO.with_priors({"low": 0.9})
    assert leaning.regions().boundaries == pytest.approx([2 + np.log(9) / 4])
    assert leaning.posterior(2.0) == pytest.approx([0.9, 0.1])


def test_a_wide_class_does_not_win_the_far_side_of_a_narrow_one():
    bayes = Bayes.of({"rest": Density((0.0,), 5.0), "run": Density((10.0,), 0.5)})
    assert bayes.regions().classify([-1000, 1000]).tolist() == [0, 1]


def test_kernels_match_scipys_estimate():
    values, points = np.random.default_rng(0).gamma(2, size=50), np.linspace(-1, 8, 30)
    density = np.exp(Density.kernels(values, 0.01).log_pdf(points))
    assert density == pytest.approx(gaussian_kde(values)(points), abs=0.003)


def test_kernels_find_a_class_on_both_sides_of_another():
    values = np.repeat([0, 10, 20, 30], [40, 40, 30, 40])
    bayes = Bayes.fit(
        values, np.repeat(list("abac"), [40, 40, 30, 40]), min_width=0.5, kernels=True
    )
    assert bayes.regions().classify([0, 10, 20, 30]).tolist() == [0, 1, 0, 2]


@given(
    st.lists(st.lists(st.integers(-100, 100), min_size=1, max_size=6), min_size=2, max_size=5),
    st.booleans(),
)
def test_any_samples_give_ordered_regions_whole_probabilities_and_the_same_after_json(
    groups, kernels
):
    labels = [str(index) for index, group in enumerate(groups) for _ in group]
    bayes = Bayes.fit(np.concatenate(groups), labels, min_width=0.5, kernels=kernels)
    regions = bayes.regions()
    assert list(regions.boundaries) == sorted(regions.boundaries)
    assert bayes.confusion().sum(axis=1) == pytest.approx(1)
    assert bayes.posterior([-1e4, 0, 1e4]).sum(axis=1) == pytest.approx(1)
    assert Bayes.from_json(bayes.labels, bayes.to_json()) == bayes


@pytest.mark.parametrize("text", ["low", "low=", "=0.5", "low=0", "low=nan", "low=1.5", "mid=0.2"])
def test_a_bad_prior_is_refused(text):
    with pytest.raises(InputError):
        TWO.with_priors(parse_priors([text]))
