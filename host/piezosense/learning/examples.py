"""Labelled examples, each with where it came from, so that splits can keep them apart."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.data.dataset import Entry
from piezosense.errors import InputError


@dataclass(frozen=True, eq=False)
class Examples:
    """Arrays with one row an example. `values` holds features or samples."""

    values: NDArray[Any]
    label: NDArray[np.str_]
    subject: NDArray[np.str_]
    trial: NDArray[np.str_]
    file: NDArray[np.str_]
    start_s: NDArray[np.float64]
    end_s: NDArray[np.float64]

    @classmethod
    def of_entry(
        cls,
        entry: Entry,
        values: NDArray[Any],
        labels: Sequence[str],
        start_s: ArrayLike,
        end_s: ArrayLike,
    ) -> "Examples":
        """The examples of one recording. With no trial in the index, its file is its trial."""
        subject, trial, file = (
            np.full(len(values), text)
            for text in (entry.subject, entry.trial or entry.file, entry.file)
        )
        times = np.asarray(start_s, dtype=float), np.asarray(end_s, dtype=float)
        return cls(values, np.asarray(labels, dtype=str), subject, trial, file, *times)

    @classmethod
    def concatenate(cls, parts: Sequence["Examples"]) -> "Examples":
        columns = ([getattr(part, column.name) for part in parts] for column in fields(cls))
        return cls(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.label)

    def __getitem__(self, rows: NDArray[Any]) -> "Examples":
        return Examples(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def labels(self) -> tuple[str, ...]:
        """The distinct labels, sorted."""
        return tuple(str(label) for label in np.unique(self.label))

    def require_two_labels(self, source: object) -> None:
        """Refuse examples that leave nothing to tell apart. `source` is for the message."""
        if len(self.labels) < 2:
            found = f'only one class, "{self.labels[0]}"' if len(self) else "no labelled window"
            raise InputError(
                f"{source} has {found}. Training needs at least two classes: "
                "add recordings, or fill in the label column of index.csv."
            )
