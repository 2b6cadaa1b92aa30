"""An evaluation on the terminal."""

from collections.abc import Sequence

from rich.table import Table

from piezosense.learning.evaluation import Evaluation
from piezosense.report.terminal import text_table

ORIGIN_MEANINGS = {
    "measured": "measured (a real sensor's own signal)",
    "modelled": "modelled (real motion, force or sound through a harvester model)",
    "synthetic": "synthetic (made-up wearers: this says nothing about real people)",
}
# Each metric in words, and the form of its value.
_METRICS = {
    "smoothed_balanced_accuracy": ("Balanced accuracy, smoothed", "{:.3f}"),
    "smoothed_with_mixed_windows": ("The same, with changes of activity", "{:.3f}"),
    "smoothed_median_delay_s": ("Median delay after a change", "{:.3g} s"),
    "single_cycle_recall": ("Balanced accuracy from one stride", "{:.3f}"),
    "miss_rate": ("Hotwords missed", "{:.1%}"),
    "false_alarms_per_other_word": ("Other words taken for it", "{:.1%}"),
    "false_alarms_per_hour": ("False alarms in an hour", "{:.3g}"),
    "false_reject_rate": ("The wearer refused", "{:.1%}"),
    "false_accept_rate": ("Others accepted", "{:.1%}"),
    "equal_error_rate": ("Equal error rate", "{:.1%}"),
    "mape_percent": ("Mean error", "{:.1f}%"),
}
_ERROR_OF_LABEL, _ERROR_IN_UNIT = "_mape_percent", "mean_absolute_error_"


def headline(evaluation: Evaluation) -> str:
    """The main figure in words, with its origin and protocol."""
    if evaluation.labels:
        return evaluation.headline
    figures = (f"{name} {value}" for name, value in _metrics(evaluation).items())
    return f"{next(figures, 'No figure')} ({evaluation.origin}; {evaluation.protocol})"


def _metrics(evaluation: Evaluation) -> dict[str, str]:
    described = ((*_described(name), value) for name, value in evaluation.metrics.items())
    return {words: form.format(value) for words, form, value in described}


def _described(name: str) -> tuple[str, str]:
    if name.endswith(_ERROR_OF_LABEL):
        return f"Mean error in {name.removesuffix(_ERROR_OF_LABEL)}", "{:.1f}%"
    if name.startswith(_ERROR_IN_UNIT):
        unit = name.removeprefix(_ERROR_IN_UNIT)
        return f"Mean absolute error ({'W' if unit == 'w' else unit})", "{:.3g}"
    return _METRICS.get(name, (name.replace("_", " ").capitalize(), "{:.3g}"))


def evaluation_view(evaluation: Evaluation) -> list[str | Table]:
    """Protocol, origin, accuracies, recall by class and the confusion matrix."""
    facts = {"Protocol": evaluation.protocol, "Origin": ORIGIN_MEANINGS[evaluation.origin]}
    if evaluation.labels:
        facts["Balanced accuracy"] = f"{evaluation.balanced_accuracy:.3f}"
        if evaluation.near_chance:
            facts["Balanced accuracy"] += f", near chance ({evaluation.chance:.3f}) or under it"
        facts["Accuracy"] = f"{evaluation.accuracy:.3f}"
    facts |= _metrics(evaluation)
    width = max(map(len, facts))
    parts: list[str | Table] = [f"{name:{width}}  {value}" for name, value in facts.items()]
    if evaluation.labels:
        parts += ["", "Confusion matrix (a row is the truth, a column the prediction)"]
        parts += _confusion(evaluation)
    return parts + worst_files_view(evaluation)


def worst_files_view(evaluation: Evaluation) -> list[str]:
    """A few files stand out only where most are right."""
    # One wrong event says nothing of its file's label.
    worst = [(file, wrong, tested) for file, wrong, tested in evaluation.worst_files if tested > 1]
    if evaluation.cause or evaluation.near_chance or not worst:
        return []
    return [
        "These files had the most errors. Check their labels with `piezosense view`:",
        *(f"  {file}: {wrong} of {tested} wrong" for file, wrong, tested in worst),
    ]


def _confusion(evaluation: Evaluation) -> Sequence[str | Table]:
    labels, recall = evaluation.labels, evaluation.recall
    recalls = [f"{recall[label]:.3f}" if label in recall else "-" for label in labels]
    rows = list(zip(labels, recalls, evaluation.confusion, strict=True))
    if sum(len(label) + 3 for label in labels) <= 60:
        return [text_table(["", "recall", *labels], [(a, b, *counts) for a, b, counts in rows])]
    # Too many names for a terminal's width: number the columns, and never fold a row.
    name_width = max(map(len, labels))
    width = 1 + len(str(max(len(labels), *map(max, evaluation.confusion))))
    numbers = "".join(f"{number + 1:{width}}" for number in range(len(labels)))
    return [f"{'':{name_width + 4}} recall{numbers}"] + [
        f"{number + 1:3} {label:{name_width}} {share:>6}" + "".join(f"{n:{width}}" for n in counts)
        for number, (label, share, counts) in enumerate(rows)
    ]
