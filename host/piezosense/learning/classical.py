"""KNN, a quadratic SVM and sparse representation, as in Ma et al. (2022), on plain arrays.

Each `fit_` gives weights that can be stored, and each `_shares` gives (example, class) rows that
add up to one, so that several examples can vote.
"""

import warnings
from itertools import combinations, pairwise

import numpy as np

from piezosense.data.recording import Floats
from piezosense.learning.arrays import Weights
from piezosense.learning.discriminant import Classes, softmax

_NEIGHBOURS = 10
_BOX_CONSTRAINT = 5.0
_ATOMS_A_CLASS = 150
_SPARSITY = 0.005
_RESIDUAL_SHARPNESS = 10.0


def fit_knn(features: Floats, classes: Classes) -> Weights:
    scaling = _scaling(features)
    return scaling | {"examples": _scaled(scaling, features), "classes": classes}


def knn_shares(weights: Weights, features: Floats, class_count: int) -> Floats:
    from sklearn.neighbors import NearestNeighbors

    search = NearestNeighbors(n_neighbors=min(_NEIGHBOURS, len(weights["examples"])))
    nearest = search.fit(weights["examples"]).kneighbors(_scaled(weights, features))[1]
    return np.eye(class_count)[weights["classes"].astype(int)[nearest]].mean(axis=1)


def fit_svm(features: Floats, classes: Classes) -> Weights:
    from sklearn.svm import SVC

    scaling = _scaling(features)
    svm = SVC(C=_BOX_CONSTRAINT, kernel="poly", degree=2, gamma="auto", coef0=1)
    svm.fit(_scaled(scaling, features), classes)
    # With two classes scikit-learn turns the signs round.
    sign = -1 if len(svm.classes_) == 2 else 1
    return scaling | {
        "vectors": svm.support_vectors_,
        "vectors_by_class": svm.n_support_,
        "duals": sign * svm.dual_coef_,
        "offsets": sign * svm.intercept_,
    }


def svm_shares(weights: Weights, features: Floats, class_count: int) -> Floats:
    """The share of one-against-one contests that each class wins."""
    kernel = (_scaled(weights, features) @ weights["vectors"].T / features.shape[1] + 1) ** 2
    edges = np.cumsum([0, *weights["vectors_by_class"].astype(int)])
    own = [slice(*pair) for pair in pairwise(edges)]
    duals, wins = weights["duals"], np.zeros((len(features), class_count))
    for (a, b), offset in zip(combinations(range(class_count), 2), weights["offsets"], strict=True):
        margin = kernel[:, own[a]] @ duals[b - 1, own[a]] + kernel[:, own[b]] @ duals[a, own[b]]
        wins[np.arange(len(wins)), np.where(margin + offset > 0, a, b)] += 1
    return wins / len(weights["offsets"])


def fit_src(signals: Floats, classes: Classes) -> Weights:
    """A dictionary of examples, spread evenly over each class."""
    groups = [np.flatnonzero(classes == k) for k in np.unique(classes)]
    rows = np.concatenate([group[:: -(-len(group) // _ATOMS_A_CLASS)] for group in groups])
    return {"atoms": _unit(signals[rows]), "classes": classes[rows]}


def src_shares(weights: Weights, signals: Floats, class_count: int) -> Floats:
    """Write each signal as a sparse sum of atoms, and favour the class whose part fits best."""
    from sklearn.decomposition import sparse_encode
    from sklearn.exceptions import ConvergenceWarning

    atoms, signals = weights["atoms"], _unit(signals)
    with warnings.catch_warnings():
        # Two strides that are nearly alike make the solver drop one, which does no harm.
        warnings.simplefilter("ignore", ConvergenceWarning)
        codes = sparse_encode(signals, atoms, algorithm="lasso_lars", alpha=_SPARSITY)
    members = (weights["classes"] == k for k in range(class_count))
    residuals = [np.linalg.norm(signals - codes[:, own] @ atoms[own], axis=1) for own in members]
    return softmax(-_RESIDUAL_SHARPNESS * np.column_stack(residuals))


def _scaling(features: Floats) -> Weights:
    return {"centre": features.mean(axis=0), "scale": features.std(axis=0) + 1e-6}


def _scaled(weights: Weights, features: Floats) -> Floats:
    return (features - weights["centre"]) / weights["scale"]


def _unit(signals: Floats) -> Floats:
    rows = signals.reshape(len(signals), -1)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
