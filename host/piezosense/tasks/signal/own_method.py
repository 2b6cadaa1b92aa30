"""A user's own estimator or features, on our windows and our splits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.data.recording import Floats, Recording
from piezosense.errors import InputError
from piezosense.learning.evaluation import Evaluation, score_if_possible
from piezosense.learning.model import Model
from piezosense.learning.splits import Rows, groups_of, make_split
from piezosense.tasks.signal.classifier import load_classifier
from piezosense.tasks.signal.takes import Scale, channel_volts, read_takes, stretched
from piezosense.tasks.signal.training import Material, candidates_for, evaluate

FeatureFunction = Callable[[Floats], ArrayLike]
_Label = Callable[[Sequence[NDArray[Any]]], list[str]]
_TREES = 200


@dataclass(frozen=True, eq=False)
class Windows:
    """It unpacks as `values, labels, groups`.

    `values` is (window, channel, sample), in volts; events are stretched to their median length.
    `groups` names each window's person, or with one person its take. `folds` are the training and
    test rows of `evaluate`, for scikit-learn's `cv=`, and `protocol` says how they were made.
    """

    values: Floats
    labels: NDArray[np.str_]
    groups: NDArray[np.str_]
    channels: tuple[str, ...]
    rate_hz: float
    folds: list[tuple[Rows, Rows]]
    protocol: str

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.values, self.labels, self.groups))

    def __repr__(self) -> str:
        return f"Windows: {self.values.shape} at {self.rate_hz:g} Hz; {self.protocol}"


@dataclass(frozen=True, eq=False, repr=False)
class OwnModel(Model):
    """A model that holds the user's objects, and so lasts as long as the process does."""

    estimator: Any = None
    describe: Callable[[Sequence[Floats]], NDArray[Any]] = np.asarray

    def to_json(self) -> dict[str, Any]:
        raise InputError(
            "A model with your own estimator or features cannot be saved, as a model's file holds "
            "data and never code. Keep its `estimator` yourself, or train with ours."
        )


def windows_of(material: Material, split_by: str) -> Windows:
    examples, volts = material.examples(), _volts(material)
    length = int(np.median([window.shape[1] for window in volts]))
    try:
        split = make_split(examples, split_by)
        folds, protocol = split.folds, split.protocol
    except InputError as error:
        if split_by != "auto":
            raise
        folds, protocol = [], f"no split. {error}"
    values = np.stack([stretched(window, length) for window in volts])
    about = material.survey.scale.inputs, material.rate_hz, folds, protocol
    return Windows(values, examples.label, groups_of(examples), *about)


class OwnMethod:
    """With no `estimator` it is 200 extremely randomised trees, and with no `features`, ours."""

    def __init__(
        self, material: Material, estimator: Any, features: FeatureFunction | None, seed: int
    ) -> None:
        from sklearn.ensemble import ExtraTreesClassifier

        if estimator is None:
            estimator = ExtraTreesClassifier(_TREES, random_state=seed)
        self._material, self._estimator = material, estimator
        self._describe = _describer(material, features)
        examples = material.examples()
        examples.require_two_labels(material.dataset.name)
        self._values, self._labels = self._describe(_volts(material)), examples.label

    def evaluate(self, split_by: str) -> Evaluation:
        return evaluate(
            self._material, split_by, lambda rows, test: self._fit(rows).predict(self._values[test])
        )

    def train(self, split_by: str) -> Model:
        scores = score_if_possible(lambda: self.evaluate(split_by), split_by)
        name = f"your own {type(self._estimator).__name__}"
        model = self._material.model({"classifier": name}, scores)
        common = {each.name: getattr(model, each.name) for each in fields(model)}
        estimator = self._fit(np.arange(len(self._labels)))
        return replace(OwnModel(**common), estimator=estimator, describe=self._describe)

    def _fit(self, rows: Rows) -> Any:
        from sklearn.base import clone

        estimator = clone(self._estimator, safe=False)
        estimator.fit(self._values[rows], self._labels[rows])
        return estimator


def labeller(model: Model, scale: Scale) -> tuple[Callable[[Recording], NDArray[Any]], _Label]:
    """How a model reads a chunk as (channel, sample), and how it labels windows of that."""
    if not isinstance(model, OwnModel):
        return scale.read, load_classifier(model).label
    return (
        lambda chunk: channel_volts(chunk, scale.inputs),
        lambda windows: list(map(str, model.estimator.predict(model.describe(windows)))),
    )


def _volts(material: Material) -> list[Floats]:
    scale = material.survey.scale
    return material.windows(read_takes(material.dataset, scale, material.rate_hz, in_volts=True))


def _describer(
    material: Material, features: FeatureFunction | None
) -> Callable[[Sequence[Floats]], NDArray[Any]]:
    scale, ours = material.survey.scale, candidates_for(material)

    def describe(windows: Sequence[Floats]) -> NDArray[Any]:
        if features is None:
            return ours([scale.counts(window) for window in windows]).astype(float)
        # Windows overlap in memory, and a function may well change its argument.
        rows = [np.atleast_1d(np.asarray(features(window.copy()), float)) for window in windows]
        if len(shapes := {row.shape for row in rows}) > 1:
            raise InputError(
                f"The feature function gave arrays of shapes {min(shapes)} and {max(shapes)}. "
                "It must give one shape, however long a window is."
            )
        return np.stack(rows)

    return describe
