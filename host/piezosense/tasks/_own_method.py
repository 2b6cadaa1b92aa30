"""A task in which the estimator or the features are the user's own."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from piezosense.data.dataset import Dataset
from piezosense.errors import InputError
from piezosense.options import require_choice, settings_of
from piezosense.tasks import Task, event, signal
from piezosense.tasks.activity.windows import Framing
from piezosense.tasks.event.cutting import cut_events
from piezosense.tasks.signal.options import SignalOptions
from piezosense.tasks.signal.own_method import OwnMethod, Windows, windows_of
from piezosense.tasks.signal.training import Material
from piezosense.tasks.signal.windows import cut_windows


def _cut_activity(dataset: Dataset, options: SignalOptions) -> Material:
    """As a signal, at the activity task's rate and window."""
    framing = Framing.of_dataset(dataset, options.sample_rate_hz, options.window_s)
    framed = replace(options, sample_rate_hz=framing.rate_hz, window_s=framing.window_s)
    return cut_windows(dataset, framed)


_CUTTERS: dict[str, tuple[Task, Callable[[Dataset, Any], Material]]] = {
    "activity": (signal.TASK, _cut_activity),
    "event": (event.TASK, cut_events),
    "signal": (signal.TASK, cut_windows),
}


def own_task(name: str, options: dict[str, Any]) -> tuple[Task, dict[str, Any]]:
    """The task with the `classifier` (or `estimator`) and `features` given; and the rest."""
    require_choice("With your own classifier or features, the task", name, _CUTTERS)
    (task, cut), rest = _CUTTERS[name], dict(options)
    features, estimator = rest.pop("features", None), rest.pop("estimator", None)
    estimator = rest.pop("classifier", None) if estimator is None else estimator
    if not (features is None or callable(features)):
        raise InputError("With your own classifier, features must be a function, or be left out.")
    if not (estimator is None or (hasattr(estimator, "fit") and hasattr(estimator, "predict"))):
        raise InputError(
            f"The classifier {estimator!r:.60} has no fit and predict. With your own features, "
            "give a scikit-learn estimator, or leave it out."
        )

    def method(dataset: Dataset, settings: Any) -> OwnMethod:
        return OwnMethod(cut(dataset, settings), estimator, features, settings.seed)

    return replace(
        task,
        train=lambda dataset, settings: method(dataset, settings).train(settings.split),
        cross_validate=lambda dataset, settings: method(dataset, settings).evaluate(settings.split),
    ), rest


def labelled_windows(dataset: Dataset, name: str, options: dict[str, Any]) -> Windows:
    require_choice("The task of windows", name, _CUTTERS)
    task, cut = _CUTTERS[name]
    settings = settings_of(task.options, options, f"The {name} task")
    return windows_of(cut(dataset, settings), settings.split)
