"""Chooses a few features that between them tell every pair of classes apart."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A difference between two classes counts for what is left after this many standard errors.
_STANDARD_ERRORS = 1.5
# With more classes than this, each is contrasted only with those nearest to it.
_NEIGHBOURS = 12


def choose_features(
    features: NDArray[Any], classes: NDArray[Any], takes: NDArray[Any], count: int
) -> list[int]:
    """Columns of (example, feature), the most useful first. `classes` count from 0, with no gap.

    Each step takes the feature that best parts the pairs that are least parted so far, and that
    does not vary with one already taken. Windows of one take are alike, so what is only a
    difference between `takes` is discounted.
    """
    values = features.astype(np.float32)
    means = np.stack([values[classes == each].mean(axis=0) for each in range(classes.max() + 1)])
    values -= means[classes]
    contrasts = _contrasts(values, means, classes, takes)
    values /= np.linalg.norm(values, axis=0) + 1e-9
    parted, novelty = np.zeros(len(contrasts), dtype=np.float32), np.ones(values.shape[1])
    chosen: list[int] = []
    for _ in range(min(count, values.shape[1])):
        worth = (1 / (1 + parted) ** 2) @ contrasts * novelty
        worth[chosen] = -1
        chosen.append(best := int(worth.argmax()))
        parted += contrasts[:, best] * novelty[best]
        novelty = np.minimum(novelty, 1.001 - np.square(values[:, best] @ values))
    return chosen


def _contrasts(
    residuals: NDArray[Any], means: NDArray[Any], classes: NDArray[Any], takes: NDArray[Any]
) -> NDArray[np.float32]:
    """(pair, feature): the distance between two classes' means, in their standard deviations."""
    members = [np.flatnonzero(classes == each) for each in range(len(means))]
    variances = np.stack([residuals[rows].var(axis=0) for rows in members])
    # Halfway to the variance of all classes. The features are whole numbers, so 1 is no spread.
    variances = (variances + variances.mean(axis=0)) / 2 + 1
    by_take = [
        np.stack([residuals[rows[takes[rows] == take]].mean(0) for take in np.unique(takes[rows])])
        for rows in members
    ]
    counts = np.array([len(each) for each in by_take])
    between = sum(each.var(axis=0) * len(each) for each in by_take) / max((counts - 1).sum(), 1)
    one, other = _pairs(means / np.sqrt(variances.mean(axis=0)))
    errors = np.sqrt(between * (1 / counts[one] + 1 / counts[other])[:, None])
    sure = np.maximum(np.abs(means[one] - means[other]) - _STANDARD_ERRORS * errors, 0)
    return (sure / np.sqrt(variances[one] + variances[other])).astype(np.float32)


def _pairs(centres: NDArray[Any]) -> NDArray[np.intp]:
    """(2, pair): each class with its nearest."""
    distances = np.stack([np.square(centres - centre).sum(axis=1) for centre in centres])
    near = np.zeros(distances.shape, dtype=bool)
    np.put_along_axis(near, distances.argsort(axis=1)[:, : _NEIGHBOURS + 1], True, axis=1)
    return np.array(np.nonzero(np.triu(near | near.T, 1)))
