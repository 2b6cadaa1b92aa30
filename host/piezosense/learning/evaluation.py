"""The result of testing a model."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.errors import InputError, warn
from piezosense.learning.examples import Examples
from piezosense.learning.splits import Split
from piezosense.progress import track

_WORST_FILES, _MANY_ERRORS = 5, 0.1
# A score is near chance up to this share of the way from guessing to being always right.
_NEAR_CHANCE = 0.25


@dataclass(frozen=True)
class Evaluation:
    """`confusion[i][j]` counts examples of `labels[i]` that were called `labels[j]`.

    A regression has no labels and no accuracy. `metrics` holds its errors, and any further
    figures of a classifier, under names that carry their units. `errors_by_file` has each file's
    wrong and tested examples, and `cause` says why a score is poor, if that is known. Neither is
    kept in a model's file.
    """

    origin: str
    protocol: str
    labels: tuple[str, ...] = ()
    confusion: tuple[tuple[int, ...], ...] = ()
    metrics: Mapping[str, float] = field(default_factory=dict)
    errors_by_file: Mapping[str, tuple[int, int]] = field(default_factory=dict, compare=False)
    cause: str = field(default="", compare=False)

    @classmethod
    def of_labels(
        cls,
        true: Iterable[str],
        predicted: Iterable[str],
        origin: str,
        protocol: str,
        files: Iterable[str] = (),
    ) -> "Evaluation":
        pairs = np.array(list(zip(true, predicted, strict=True)), dtype=str)
        labels, codes = np.unique(pairs, return_inverse=True)
        confusion = np.zeros((len(labels), len(labels)), dtype=int)
        np.add.at(confusion, tuple(codes.reshape(-1, 2).T), 1)
        tested = list(map(str, files))
        wrong = Counter(file for file, (a, b) in zip(tested, pairs, strict=False) if a != b)
        errors = {file: (wrong[file], count) for file, count in Counter(tested).items()}
        counts = tuple(map(tuple, confusion.tolist()))
        return cls(origin, protocol, tuple(labels.tolist()), counts, errors_by_file=errors)

    @property
    def worst_files(self) -> list[tuple[str, int, int]]:
        """A few files with many errors, worst first, each with its wrong and tested examples."""
        rows = [(file, *counts) for file, counts in self.errors_by_file.items()]
        rows.sort(key=lambda row: (-row[1] / row[2], -row[1]))
        return [row for row in rows[:_WORST_FILES] if row[1] >= _MANY_ERRORS * row[2]]

    @property
    def recall(self) -> dict[str, float]:
        """For each label that was tested, the share of its examples that were right."""
        rows = enumerate(zip(self.labels, self.confusion, strict=True))
        return {label: row[index] / sum(row) for index, (label, row) in rows if sum(row)}

    @property
    def accuracy(self) -> float:
        """The share of all examples that were right; NaN for a regression."""
        return float(np.trace(self.confusion) / np.sum(self.confusion)) if self.labels else np.nan

    @property
    def balanced_accuracy(self) -> float:
        """The mean recall; NaN for a regression."""
        return float(np.mean(list(self.recall.values()))) if self.labels else np.nan

    @property
    def chance(self) -> float:
        """The balanced accuracy of guessing; NaN for a regression."""
        return 1 / max(len(self.recall), 2) if self.labels else np.nan

    @property
    def near_chance(self) -> bool:
        return is_near_chance(self.balanced_accuracy, self.chance)

    @property
    def headline(self) -> str:
        """The main figure, with its origin and protocol."""
        if self.labels:
            figure = f"Balanced accuracy {self.balanced_accuracy:.3f}"
            figure += ", near chance" * self.near_chance
        else:
            figure = ", ".join(f"{name} {value:.3g}" for name, value in self.metrics.items())
        return f"{figure} ({self.origin}; {self.protocol})"

    def __repr__(self) -> str:
        """The headline, and a row for each true label with what its examples were called."""
        width, recall = max(map(len, self.labels), default=0), self.recall
        rows = [
            f"  {label:{width}}  recall {recall[label]:.3f}  "
            + ", ".join(f"{n} {called}" for called, n in zip(self.labels, row, strict=True) if n)
            for label, row in zip(self.labels, self.confusion, strict=True)
            if label in recall
        ]
        return "\n".join([self.headline, *rows])

    def to_json(self) -> dict[str, Any]:
        return {
            "origin": self.origin,
            "protocol": self.protocol,
            "accuracy": self.accuracy if self.labels else None,
            "balanced_accuracy": self.balanced_accuracy if self.labels else None,
            "labels": list(self.labels),
            "confusion": [list(row) for row in self.confusion],
            "recall": self.recall,
            "metrics": dict(self.metrics),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Evaluation":
        confusion = tuple(tuple(int(count) for count in row) for row in data["confusion"])
        labels = tuple(str(label) for label in data["labels"])
        if len(confusion) != len(labels) or any(len(row) != len(labels) for row in confusion):
            raise ValueError("the confusion matrix does not match the labels")
        metrics = {str(name): float(value) for name, value in data["metrics"].items()}
        return cls(str(data["origin"]), str(data["protocol"]), labels, confusion, metrics)


def is_near_chance(balanced_accuracy: float, chance: float) -> bool:
    return balanced_accuracy <= chance + _NEAR_CHANCE * (1 - chance)


def score_if_possible(cross_validate: Callable[[], Evaluation], split: str) -> Evaluation | None:
    """A new model's score. Too little to test on stops training only if a `split` was asked for."""
    try:
        return cross_validate()
    except InputError as error:
        if split != "auto":
            raise
        warn(f"The model has no score. {error}")
        return None


def cross_predict(
    examples: Examples, split: Split, fit_predict: Callable[[Examples, Examples], Iterable[str]]
) -> NDArray[np.str_]:
    """Each example's label from `fit_predict(train, test)` in the fold that tests it."""
    predicted = np.full(len(examples), "", dtype=object)
    for train, test in track(split.folds, "Cross-validating"):
        predicted[test] = list(fit_predict(examples[train], examples[test]))
    return predicted.astype(str)
