"""Accepts or rejects a claim to be an enrolled person, with no example of the impostor."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.data.recording import Floats
from piezosense.learning.arrays import Weights
from piezosense.learning.discriminant import Classes, class_means, within_scale

_SHRINKAGE = 0.3
# The directions in which one person's examples vary most. Only these are stored.
_DIRECTIONS = 48
# The weight of the directions in which the known people differ, where there are several.
_BETWEEN_SHARE = 0.85
_CALIBRATION_BLOCKS = 3


def fit_verifier(
    features: Floats, classes: Classes, enrolled: Sequence[int], votes: int
) -> Weights:
    """Weights for `distances`. Classes that are not `enrolled` show how people differ.

    Each person's examples come in order of time, and `votes` of them will be averaged.
    """
    held_out: list[list[float]] = [[] for _ in enrolled]
    for held in calibration_blocks(classes):
        weights = _fit(features[~held], classes[~held], enrolled)
        for column, k in enumerate(enrolled):
            means = _running_means(features[held & (classes == k)], votes)
            held_out[column] += list(distances(weights, means)[:, column])
    usual = np.array([np.median(found) for found in held_out]) + 1e-9
    return _fit(features, classes, enrolled) | {"usual": usual}


def distances(weights: Weights, features: Floats) -> Floats:
    """(example, enrolled person). 1 is usual for that person's own examples that were held out."""
    from scipy.spatial.distance import cdist

    return cdist(embed(weights, features), embed(weights, weights["people"])) / weights["usual"]


def calibration_blocks(classes: Classes) -> Iterator[NDArray[np.bool_]]:
    """In turn, each third of every class's examples."""
    block = np.zeros(len(classes), dtype=int)
    for k in np.unique(classes):
        rows = np.flatnonzero(classes == k)
        block[rows] = np.arange(len(rows)) * _CALIBRATION_BLOCKS // len(rows)
    return (block == index for index in range(_CALIBRATION_BLOCKS))


def equal_error_rate(genuine: ArrayLike, impostor: ArrayLike) -> float:
    """From distances: the share rejected at the threshold that accepts as many impostors."""
    from sklearn.metrics import roc_curve

    own, other = np.ravel(genuine), np.ravel(impostor)
    is_own = np.arange(len(own) + len(other)) < len(own)
    false_accepts, true_accepts, _ = roc_curve(is_own, -np.concatenate([own, other]))
    return float(np.interp(1.0, false_accepts + true_accepts, false_accepts))


def _fit(features: Floats, classes: Classes, enrolled: Sequence[int]) -> Weights:
    means = class_means(features, classes)
    residuals = features - means[classes]
    scale = within_scale(features, residuals)
    residuals = residuals / scale / np.sqrt(len(residuals))
    variances, directions = _main_directions(residuals)
    weights = {
        "scale": scale,
        "directions": directions,
        "damping": 1 - np.sqrt(_SHRINKAGE / ((1 - _SHRINKAGE) * variances + _SHRINKAGE)),
        "people": means[list(enrolled)],
        "usual": np.ones(len(enrolled)),
    }
    between = np.linalg.qr(_whiten(weights, means[1:] - means[0]).T)[0]
    return weights | {"between": between}


def _main_directions(residuals: Floats) -> tuple[Floats, Floats]:
    from sklearn.utils.extmath import randomized_svd

    _, spreads, directions = randomized_svd(residuals, _DIRECTIONS, n_iter=3, random_state=0)
    return spreads**2, directions


def _whiten(weights: Weights, features: Floats) -> Floats:
    scaled = features / weights["scale"]
    return scaled - (scaled @ weights["directions"].T * weights["damping"]) @ weights["directions"]


def embed(weights: Weights, features: Floats) -> Floats:
    """The linear map after which a verifier's distance is the Euclidean one."""
    white = _whiten(weights, features)
    between = np.sqrt(_BETWEEN_SHARE) * white @ weights["between"]
    return np.hstack([np.sqrt(1 - _BETWEEN_SHARE) * white, between])


def _running_means(features: Floats, count: int) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(features, min(count, len(features)), axis=0)
    return windows.mean(axis=2)
