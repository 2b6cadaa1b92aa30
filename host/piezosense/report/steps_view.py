"""Step counts, for a terminal and as JSON."""

from collections.abc import Sequence
from typing import Any

from rich.table import Table

from piezosense.data.dataset import Entry
from piezosense.fitness.steps import StepCount, Tally
from piezosense.report.terminal import text_table

Counted = Sequence[tuple[Entry, StepCount]]
_HEADINGS = {
    "steps": "steps",
    "true_steps": "true",
    "accuracy": "accuracy",
    "cadence_spm": "steps/min",
    "harvested_uj": "µJ",
    "harvested_uj_per_stride": "µJ/stride",
}


def step_accuracy(counted: int, true: int) -> float:
    """As in Khalifa's thesis: 1 - |true - counted| / true."""
    return 1 - abs(true - counted) / true


def steps_json(entry: Entry, count: StepCount) -> dict[str, Any]:
    return {
        "file": entry.file,
        **_tally_json(count.total),
        "true_steps": entry.steps,
        "accuracy": round(step_accuracy(count.steps, entry.steps), 4) if entry.steps else None,
        "origin": entry.origin,
        "method": count.settings.method,
        "placement": count.settings.placement,
        "inputs": list(count.inputs),
        "activities": {label: _tally_json(each) for label, each in count.by_activity().items()},
    }


def steps_view(counted: Counted, origin: str, capacitance_uf: float) -> list[str | Table]:
    """A row for each recording, with a row for each activity under one that has several."""
    results = [steps_json(*pair) for pair in counted]
    keys = [key for key in _HEADINGS if any(each[key] is not None for each in results)]
    rows = []
    for each in results:
        rows.append([each["file"], each["placement"], *_cells(each, keys)])
        if len(each["activities"]) > 1:
            parts = each["activities"].items()
            rows += [[f"  {label}", "", *_cells(part, keys)] for label, part in parts]
    notes = [f"{sum(each['steps'] for each in results)} steps in all."]
    if scores := [each["accuracy"] for each in results if each["accuracy"] is not None]:
        mean = sum(scores) / len(scores)
        notes.append(f"Accuracy {mean:.3f} on average, and {min(scores):.3f} at worst ({origin}).")
    if "harvested_uj" in keys:
        notes.append(f"Energy is for {capacitance_uf:g} µF; set yours with --capacitance.")
    headings = ["file", "worn as", *(_HEADINGS[key] for key in keys)]
    return [text_table(headings, rows, left=2), " ".join(notes)]


def _tally_json(tally: Tally) -> dict[str, Any]:
    names = ("steps", "cadence_spm", "duration_s", "harvested_uj", "harvested_uj_per_stride")
    values = {name: getattr(tally, name) for name in names}
    return {name: value and round(value, 2) for name, value in values.items()}


def _cells(values: dict[str, Any], keys: Sequence[str]) -> list[str]:
    return [
        "" if values.get(key) is None else f"{values[key]:.{3 if key == 'accuracy' else 0}f}"
        for key in keys
    ]
