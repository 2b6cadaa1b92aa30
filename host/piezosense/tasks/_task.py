"""What a task provides."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from piezosense.data.dataset import Dataset, Entry
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.model import Model
from piezosense.options import NoOptions

UNKNOWN = "unknown"
# Their labels are activities, which body data turns into kilocalories.
ACTIVITY_TASKS = ("activity", "body", "capacitor", "pulse")
# Their models take several harvesters, in counts of a size that each model chooses.
OWN_SCALE_TASKS = ("signal", "event")


@dataclass(frozen=True)
class Window:
    """One decision about a stretch of a recording. `values` adds numbers, such as a posterior."""

    file: str
    start_s: float
    end_s: float
    label: str
    values: Mapping[str, float] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        times = {"start_s": round(float(self.start_s), 6), "end_s": round(float(self.end_s), 6)}
        return {"file": self.file, **times, "label": self.label, **self.values}


@dataclass(frozen=True)
class Task:
    """The `TASK` of a module in `piezosense.tasks`. Importing it must load no more than numpy.

    `options` and `predict_options` are frozen dataclasses of `option` fields. They become the
    flags of `train` and `evaluate`, and of `predict`; the functions get an instance.

    `train` returns a model with its cross-validated `scores`. `predict` streams one entry of a
    data set. `score` tests a model on held-out recordings; without it, the predicted windows are
    compared with their labels. A `personal` model may be tested on other trials of its own people.
    `no_window` follows the name of a file that gave no window, if its length is not the cause.
    If a task `may_be_silent`, no window at all is an answer and not an error. `misfits` says,
    before any work, what the task would miss in a data set.
    """

    summary: str
    options: type
    train: Callable[[Dataset, Any], Model]
    cross_validate: Callable[[Dataset, Any], Evaluation]
    predict: Callable[[Model, Dataset, Entry, Any], Iterable[Window]]
    predict_options: type = NoOptions
    score: Callable[[Model, Dataset], Evaluation] | None = None
    personal: bool = False
    no_window: str = ""
    may_be_silent: bool = False
    misfits: Callable[[Dataset, Any], list[str]] | None = None
