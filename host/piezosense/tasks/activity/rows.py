"""The rows of features that a board's classifier is fitted to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piezosense.learning.arrays import Weights
from piezosense.learning.examples import Examples
from piezosense.tasks.activity.augmentation import Windows, fade, shift, splice, vary

Describe = Callable[[Windows], NDArray[np.integer]]

# So few may all start at one point of the stride, and are too few to learn changes from.
_FEW_WINDOWS_A_CLASS = 40
# When adapting, this share of each class's rows comes from the wearer.
WEARER_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Rows:
    """Features to train on, and the label of each row."""

    features: NDArray[np.integer]
    label: NDArray[np.str_]

    def join(self, other: "Rows") -> "Rows":
        features = np.concatenate([self.features, other.features])
        return Rows(features, np.concatenate([self.label, other.label]))

    def draw(self, each: int, rng: np.random.Generator) -> "Rows":
        """At most `each` rows of each label."""
        groups = (np.flatnonzero(self.label == label) for label in np.unique(self.label))
        rows = np.concatenate([rng.permutation(group)[:each] for group in groups])
        return Rows(self.features[rows], self.label[rows])

    def spread(self) -> Weights:
        """A Gaussian of each label's features: its centre, and its covariance's Cholesky factor."""
        groups = [self.features[self.label == label] for label in np.unique(self.label)]
        rounding = np.eye(self.features.shape[1])
        return {
            "centres": np.array([each.mean(axis=0) for each in groups]),
            "factors": np.linalg.cholesky([np.cov(x.T, bias=True) + rounding for x in groups]),
        }


def training_rows(
    windows: Examples,
    rate_hz: float,
    describe: Describe,
    each: int,
    rng: np.random.Generator,
    *,
    augment: bool,
) -> Rows:
    """`each` rows a label, of which a third are windows as they were recorded."""
    groups = (np.flatnonzero(windows.label == label) for label in windows.labels)
    chosen = np.concatenate([np.resize(rng.permutation(group), each) for group in groups])
    samples: Windows = windows.values[chosen]
    if augment:
        varied = rng.random(len(chosen)) > 1 / 3
        if len(windows) < _FEW_WINDOWS_A_CLASS * len(windows.labels):
            samples = shift(samples, rng)
        else:
            samples[varied] = splice(samples[varied], rng)
        samples[varied] = vary(samples[varied], rate_hz, rng)
    return Rows(describe(samples), windows.label[chosen])


def faded_rows(windows: Examples, describe: Describe, count: int, rng: np.random.Generator) -> Rows:
    """Teaches that no signal at all is the quietest activity."""
    groups = [np.flatnonzero(windows.label == label) for label in windows.labels]
    quietest = min(groups, key=lambda group: np.median(windows.values[group].std(axis=1)))
    chosen = rng.choice(quietest, count)
    return Rows(describe(fade(windows.values[chosen], rng)), windows.label[chosen])
