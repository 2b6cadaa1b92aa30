"""Training, evaluating and predicting, whatever the task."""

import dataclasses
from collections.abc import Collection, Iterator
from typing import Any

from piezosense.data.dataset import Dataset
from piezosense.data.spellings import name_key
from piezosense.data.twin_labels import twin_labels
from piezosense.errors import InputError, warn
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.model import Model
from piezosense.options import settings_of
from piezosense.progress import track
from piezosense.registry import load_member, member_names
from piezosense.tasks._task import ACTIVITY_TASKS, Task, Window


def task_names() -> list[str]:
    return member_names("piezosense.tasks")


def load_task(name: str) -> Task:
    return load_member("piezosense.tasks", name, "TASK", "task")


def train(dataset: Dataset, task: str = "activity", **options: Any) -> Model:
    """Train a model. `options` are the fields of the task's `Options`."""
    chosen = load_task(task)
    _require_recordings(dataset)
    settings = settings_of(chosen.options, options, f"The {task} task")
    # Before the work, and again after it for the labels that only the recordings have.
    labels = [entry.label for entry in dataset.entries]
    told = _warn_of_twins(task, labels, dataset)
    model = chosen.train(dataset, settings)
    _warn_of_twins(task, [*labels, *model.labels], dataset, told)
    trained_on, placement = (
        model.trained_on or fingerprints(dataset),
        model.placement or dataset.placement,
    )
    return dataclasses.replace(model, trained_on=trained_on, placement=placement)


def cross_validate(dataset: Dataset, task: str = "activity", **options: Any) -> Evaluation:
    """Train and test on a split of the data set. `options` are as for `train`."""
    chosen = load_task(task)
    _require_recordings(dataset)
    _warn_of_twins(task, [entry.label for entry in dataset.entries], dataset)
    return chosen.cross_validate(dataset, settings_of(chosen.options, options, f"The {task} task"))


def predict(model: Model, dataset: Dataset, **options: Any) -> Iterator[Window]:
    """Run a model over each recording. `options` are the fields of the task's `PredictOptions`."""
    task = load_task(model.task)
    settings = settings_of(task.predict_options, options, f"The {model.task} task")
    too_short = []
    for entry in track(dataset.entries, "Predicting"):
        window = None
        for window in task.predict(model, dataset, entry, settings):
            yield window
        if window is None:
            too_short.append(entry.file)
    report_unused(too_short, model, dataset)


def report_unused(files: list[str], model: Model, dataset: Dataset) -> None:
    """Warn of the files that gave no window. If none gave any, that is an error."""
    if not files:
        return
    subject = files[0] + (f" (and {len(files) - 1} more)" if files[1:] else "")
    task = load_task(model.task)
    cause = task.no_window or (
        f"is shorter than one window: {model.window_s:g} s with no gap. Record for longer."
    )
    if len(files) == len(dataset.entries) and not task.may_be_silent:
        raise InputError(f"{subject} {cause}")
    warn(f"{subject} {cause}")


def score(model: Model, dataset: Dataset, site: str | None = None) -> Evaluation:
    """Test a model on the people (for a personal model, the recordings) that it has not seen.

    If it has seen them all, the result is the cross-validation from its training, and says so.
    `site` tests a model of one harvester on that harvester of the recordings.
    """
    task = load_task(model.task)
    if site is not None:
        model = _at_site(model, dataset, site)
    unseen = _unseen(model, dataset, personal=task.personal)
    if not unseen.entries:
        if model.scores is None:
            raise InputError(
                f"The model was trained on {dataset.name}. Test it on other recordings, "
                "or cross-validate with --task."
            )
        warn("The model was trained on all of these, so its own cross-validation is shown.")
        protocol = f"{model.scores.protocol} (cross-validation stored at training)"
        return dataclasses.replace(model.scores, protocol=protocol)
    result = task.score(model, unseen) if task.score else _compare_with_labels(model, unseen)
    notes = [result.protocol]
    if left_out := len(dataset.entries) - len(unseen.entries):
        notes.append(f"{left_out} recordings left out, as training saw them or their wearer")
    if model.public_sets:
        notes.append(f"not held out if they come from {', '.join(model.public_sets)}")
    namesakes = {entry.subject for entry in unseen.entries} & set(model.trained_on) - {""}
    if namesakes and not task.personal:
        notes.append(f"not split by person if {min(namesakes)!r} is who training knew by that name")
    return dataclasses.replace(result, protocol="; ".join(notes))


def fingerprints(dataset: Dataset) -> dict[str, list[str]]:
    """For each subject, hashes of their recordings: the value of `Model.trained_on`."""
    found: dict[str, list[str]] = {}
    for entry in dataset.entries:
        found.setdefault(entry.subject, []).extend(dataset.fingerprints(entry))
    return found


def _warn_of_twins(
    task: str, labels: list[str], dataset: Dataset, told: Collection[str] = ()
) -> Collection[str]:
    """The labels that were warned of. People's names and spoken words may well be alike."""
    twins = dict(twin_labels(labels)) if task in ACTIVITY_TASKS else {}
    for label in (each for each in twins if each not in told):
        files = [entry.file for entry in dataset.entries if entry.label == label]
        where = f" of {files[0]}" if files else ""
        where += f" and {len(files) - 1} more" if files[1:] else ""
        warn(
            f'The label "{label}"{where} looks like "{twins[label]}", and is a class of its own. '
            "If it is a slip, rename it in index.csv or with `piezosense view`."
        )
    return twins


def _at_site(model: Model, dataset: Dataset, site: str) -> Model:
    columns = [column.rpartition(".") for column in model.inputs]
    if len({own for own, _, _ in columns}) != 1:
        raise InputError("--site is for a model of one site. Leave it out.")
    inputs = tuple(f"{site}.{name}" if site else name for _, _, name in columns)
    next(dataset.stream(dataset.entries[0])).channel(inputs[0])
    return dataclasses.replace(model, inputs=inputs)


def _require_recordings(dataset: Dataset) -> None:
    if not dataset.entries:
        raise InputError(f"No recording of {dataset.root} is selected. Select at least one.")


def _unseen(model: Model, dataset: Dataset, *, personal: bool) -> Dataset:
    known = {digest for digests in model.trained_on.values() for digest in digests}
    seen = [entry for entry in dataset.entries if known.intersection(dataset.fingerprints(entry))]
    files = {entry.file for entry in seen}
    people = set() if personal else {entry.subject for entry in seen} - {""}
    return dataset.where(lambda entry: entry.file not in files and entry.subject not in people)


def _compare_with_labels(model: Model, dataset: Dataset) -> Evaluation:
    entries = {entry.file: entry for entry in dataset.entries}
    spellings = {name_key(label): label for label in model.labels}
    true, predicted = [], []
    file = recording = None
    for window in predict(model, dataset):
        if recording is None or window.file != file:
            file, recording = window.file, dataset.load(entries[window.file])
        if label := recording.label_of(window.start_s, window.end_s):
            true.append(spellings.get(name_key(label), label))
            predicted.append(window.label)
    if not true:
        raise InputError(f"{dataset.name} has no labelled window. Fill in index.csv's labels.")
    protocol = f"a saved model on {len(entries)} recordings that it was not trained on"
    return Evaluation.of_labels(true, predicted, dataset.origin, protocol)
