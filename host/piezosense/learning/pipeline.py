"""The method of Khalifa (2015), chapters 3 and 4, as steps of a scikit-learn `Pipeline`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.learning.float_classifiers import CLASSIFIERS, fit_float_classifier
from piezosense.learning.selection import SELECTIONS, correlation_subset, information_gain
from piezosense.options import require_choice, require_range
from piezosense.signal.feature_sets import FEATURE_SETS


class WindowFeatures(TransformerMixin, BaseEstimator):
    """One of `FEATURE_SETS`, from windows that were sampled at `rate_hz`.

    X is (window, sample) volts, with or without a bias. For "accelerometer" it is (window, axis,
    sample) in m/s², and for "both" the harvester's volts come before the three axes.
    """

    def __init__(self, features: str = "thesis", rate_hz: float = 50.0) -> None:
        self.features = features
        self.rate_hz = rate_hz

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        require_choice("features", self.features, FEATURE_SETS)
        require_range("rate_hz", self.rate_hz, 1e-3, 1e6)
        self.length_ = validate_data(self, X, allow_nd=True).shape[-1]
        self.names_ = FEATURE_SETS[self.features].names(self.rate_hz, self.length_)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        windows = validate_data(self, X, allow_nd=True, reset=False)
        if windows.shape[-1] != self.length_:
            raise InputError(f"Give windows of {self.length_} samples, as in training.")
        return FEATURE_SETS[self.features].compute(windows, self.rate_hz)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array(self.names_, dtype=object)


class _Selector(SelectorMixin, BaseEstimator):
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels = validate_data(self, X, y)
        self.support_ = np.isin(np.arange(features.shape[1]), self._choose(features, labels))
        return self

    def _choose(self, features: Floats, labels: NDArray[Any]) -> ArrayLike:
        raise NotImplementedError

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class InformationGainSelector(_Selector):
    """Drops the features with no gain, and keeps the best `keep` of the rest (all, if None).

    `scores_` has each feature's gain in bits. One feature is always kept.
    """

    def __init__(self, keep: int | None = None) -> None:
        self.keep = keep

    def _choose(self, features: Floats, labels: NDArray[Any]) -> ArrayLike:
        require_range("keep", self.keep, 1, np.inf)
        self.scores_ = information_gain(features, labels)
        useful = max(np.count_nonzero(self.scores_), 1)
        return np.argsort(-self.scores_, kind="stable")[:useful][: self.keep]


class CorrelationSelector(_Selector):
    """Correlation-based feature selection. `merit_` is that of the subset that it keeps."""

    def _choose(self, features: Floats, labels: NDArray[Any]) -> ArrayLike:
        columns, self.merit_ = correlation_subset(features, labels)
        return columns


class Classifier(ClassifierMixin, BaseEstimator):
    """One of `CLASSIFIERS`. It scales the features itself, and each class counts the same.

    `fitted_` is plain data, which `fitted_.to_json()` stores. `trees` and `max_nodes` (in all trees
    together) apply to "forest" and "tree".
    """

    def __init__(
        self,
        kind: str = "knn",
        trees: int | None = None,
        max_nodes: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.kind = kind
        self.trees = trees
        self.max_nodes = max_nodes
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        require_choice("kind", self.kind, CLASSIFIERS)
        features, labels = validate_data(self, X, y, dtype=float)
        check_classification_targets(labels)
        self.classes_, classes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("The labels have only one class. Training needs two or more.")
        self.fitted_ = fit_float_classifier(
            self.kind,
            features,
            classes,
            trees=self.trees,
            max_nodes=self.max_nodes,
            seed=self.random_state or 0,
        )
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Shares of the votes, or for "mlp" and naive Bayes, probabilities."""
        check_is_fitted(self)
        return self.fitted_.shares(validate_data(self, X, dtype=float, reset=False))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        shares = self.predict_proba(X)
        return self.classes_[shares.argmax(axis=1)]


def activity_pipeline(
    features: str = "thesis",
    classifier: str = "knn",
    select: str = "none",
    *,
    rate_hz: float = 50.0,
    keep: int | None = None,
    trees: int | None = None,
    max_nodes: int | None = None,
    seed: int = 0,
) -> Pipeline:
    """The steps "features", "select" and "classifier". Selection sees only what `fit` is given."""
    require_choice("select", select, SELECTIONS)
    selectors = {"cfs": CorrelationSelector(), "gain": InformationGainSelector(keep)}
    return Pipeline(
        [
            ("features", WindowFeatures(features, rate_hz)),
            ("select", selectors.get(select, "passthrough")),
            ("classifier", Classifier(classifier, trees, max_nodes, seed)),
        ]
    )
