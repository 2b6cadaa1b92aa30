"""Further features for trees: each adds and subtracts a few of the others, with no weights.

A split reads one feature, and no single feature tells stairs from a level walk. A few together do.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.learning.trees import Integers

MAX_SUMS = 32
# So many features of under 2^12 add up to what 16 bits hold.
MAX_TERMS = 7
_SUMS, _TERMS = 16, 6
# Each sum that two classes get leaves them this share of their claim to another.
_CLAIM_LEFT = 0.625
# Two classes that are confused less often than this need no sum.
_LEAST_CONFUSION = 0.002
_SHRINKAGE = 0.1
# A further sum for two classes looks past this share of what the earlier ones show.
_SHOWN_SHARE = 0.6


class Sum(NamedTuple):
    """The indexes of the features to add, and of those to subtract."""

    add: tuple[int, ...]
    subtract: tuple[int, ...]

    def text(self, names: Sequence[str]) -> str:
        """As arithmetic on `names`, which may be code."""
        added = " + ".join(names[index] for index in self.add)
        return " - ".join([added, *(names[index] for index in self.subtract)])


def with_sums(features: NDArray[np.integer], sums: Sequence[Sum]) -> Integers:
    """(example, feature), with a column for each sum after the others."""
    columns = (
        features[:, each.add].sum(axis=1) - features[:, each.subtract].sum(axis=1) for each in sums
    )
    return np.column_stack([features, *columns]).astype(np.int64)


def choose_sums(features: NDArray[np.integer], shares: Floats) -> tuple[Sum, ...]:
    """Sums that best part the classes that `shares`, as (example, class), confuses most."""
    classes = shares.argmax(axis=1)
    groups = {int(index): features[classes == index] for index in np.unique(classes)}
    means = {index: group.mean(axis=0) for index, group in groups.items()}
    spreads = {index: np.cov(group.T, bias=True) for index, group in groups.items()}
    confusion = shares.T @ shares / len(shares) * len(groups)
    claims = {(a, b): confusion[a, b] for a in groups for b in groups if a < b}
    unshown = {(a, b): means[a] - means[b] for a, b in claims}
    sums: list[Sum] = []
    while len(sums) < _SUMS and max(claims.values(), default=0) > _LEAST_CONFUSION:
        a, b = pair = max(claims, key=claims.__getitem__)
        covariance = (spreads[a] + spreads[b]) / 2
        covariance += np.diag(_SHRINKAGE * np.diag(covariance) + 1)
        signs = _best_signs(unshown[pair], covariance)
        along = covariance @ signs
        unshown[pair] -= _SHOWN_SHARE * along * (signs @ unshown[pair]) / (signs @ along)
        claims[pair] *= _CLAIM_LEFT
        sums.append(Sum(*(tuple(np.flatnonzero(signs == each).tolist()) for each in (1, -1))))
    return tuple(dict.fromkeys(sums))


def _best_signs(difference: Floats, covariance: Floats) -> Floats:
    """A term at a time, whichever raises Fisher's criterion most. The first is added."""
    signs, either = np.zeros(len(difference)), np.array([[1], [-1]])
    for _ in range(_TERMS):
        along = covariance @ signs
        spreads = signs @ along + 2 * either * along + np.diag(covariance)
        merit = (signs @ difference + either * difference) ** 2 / np.maximum(spreads, 1)
        side, index = np.unravel_index(np.where(signs == 0, merit, -1).argmax(), merit.shape)
        signs[index] = either[side, 0]
    return signs


def sums_from_json(data: Sequence[Mapping[str, Any]], feature_count: int) -> tuple[Sum, ...]:
    """Check and decode stored sums. Call it inside `damaged_model()`."""
    sums = tuple(Sum(tuple(each["add"]), tuple(each["subtract"])) for each in data)
    for each in sums:
        terms = (*each.add, *each.subtract)
        known = all(type(index) is int and 0 <= index < feature_count for index in terms)
        if not (known and each.add and len(terms) <= MAX_TERMS and len(sums) <= MAX_SUMS):
            raise ValueError("its sums of features are out of range")
    return sums
