"""What a data set, a model or a bundle holds: as facts for JSON, and for a terminal."""

from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rich.table import Table

from piezosense.data.dataset import INDEX, Dataset, open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.twin_labels import twin_labels
from piezosense.errors import InputError
from piezosense.export.bundle import MANIFEST, Bundle, open_bundle
from piezosense.learning.model import STARTER_PREFIX, Model, is_model_file, load_model
from piezosense.output import PathLike
from piezosense.progress import track
from piezosense.report.bundle_view import bundle_view
from piezosense.report.census import MEANINGS, census
from piezosense.report.evaluation_view import ORIGIN_MEANINGS, evaluation_view
from piezosense.report.terminal import text_table
from piezosense.signal.inspection import Inspection, inspect_chunks

_WARNINGS_SHOWN = 20
_BULKY = ("parameters", "test_vectors", "trained_on")


@dataclass(frozen=True)
class Contents:
    """`kind` is "dataset", "model" or "bundle". `view` has lines and tables, to print in turn."""

    kind: str
    facts: dict[str, Any]
    view: list[str | Table]

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.facts}


def inspect_contents(path: PathLike, options: ReadOptions | None = None) -> Contents | None:
    """Describe a data set, a model or a bundle. Anything else, such as a recording, gives None."""
    file = Path(path)
    if (file / MANIFEST).is_file() or (file.name == MANIFEST and file.is_file()):
        return _bundle(open_bundle(file if file.is_dir() else file.parent))
    if file.is_dir() or file.name == INDEX:
        return _dataset(open_dataset(file, options))
    is_starter = str(path).lower().startswith(STARTER_PREFIX)
    if is_starter or file.suffix == ".model" or is_model_file(file):
        return _model(load_model(path), str(path))
    return None


def _dataset(dataset: Dataset) -> Contents:
    found: dict[str, Inspection] = {}
    warnings: list[str] = []
    for entry in track(dataset.entries, "Inspecting"):
        try:
            found[entry.file] = inspect_chunks(dataset.stream(entry, quiet=True))
            warnings += found[entry.file].warnings
        except InputError as error:
            warnings.append(str(error))
    entries = [entry for entry in dataset.entries if entry.file in found]
    labels: dict[str, dict[str, Any]] = {}
    for label in sorted({label for each in found.values() for label in each.labels_s}):
        own = [entry for entry in entries if label in found[entry.file].labels_s]
        labels[label] = {
            "duration_s": sum(found[entry.file].labels_s[label] for entry in own),
            "recordings": len(own),
            "people": len({entry.subject for entry in own}),
        }
    twins = twin_labels(label for each in found.values() for label in each.labels_s)
    warnings[:0] = [f'The label "{a}" looks like a misspelling of "{b}".' for a, b in twins]
    facts: dict[str, Any] = {
        "dataset": str(dataset.root),
        "origin": dataset.origin,
        "duration_s": sum(each.duration_s for each in found.values()),
        "subjects": sorted({entry.subject for entry in dataset.entries} - {""}),
        "placements": sorted({entry.placement for entry in dataset.entries} - {""}),
        "rates_hz": sorted({float(f"{each.rate_hz:.3g}") for each in found.values()}),
        "channels": list(Counter(name for each in found.values() for name in each.channels)),
        "labels": labels,
        "recordings": [each.to_json() for each in found.values()],
        "warnings": warnings,
    }
    return Contents("dataset", facts, _dataset_view(facts, len(dataset.entries)))


def _dataset_view(facts: dict[str, Any], count: int) -> list[str | Table]:
    rows = [
        (label, f"{each['duration_s'] / 60:.1f}", each["recordings"], each["people"])
        for label, each in facts["labels"].items()
    ]
    warnings = [f"warning: {text}" for text in facts["warnings"][:_WARNINGS_SHOWN]]
    if (more := len(facts["warnings"]) - _WARNINGS_SHOWN) > 0:
        warnings.append(f"--json lists {more} more warnings.")
    return [
        f"{facts['dataset']} is a data set of {count} recording{'s' * (count != 1)}, "
        f"{facts['duration_s'] / 60:.1f} minutes in all.",
        *_aligned(
            {
                "Origin": ORIGIN_MEANINGS[facts["origin"]],
                "Subjects": ", ".join(facts["subjects"]),
                "Placement": ", ".join(facts["placements"]),
                "Channels": ", ".join(facts["channels"]),
                "Rate": ", ".join(f"{rate_hz:g} Hz" for rate_hz in facts["rates_hz"]),
            }
        ),
        text_table(("label", "minutes", "recordings", "people"), rows) if rows else "No labels.",
        *(warnings or ["No faults found."]),
    ]


def _model(model: Model, name: str) -> Contents:
    facts = {key: value for key, value in model.to_json().items() if key not in _BULKY}
    facts |= {"model": name, "model_id": model.model_id, "subjects": sorted(model.trained_on)}
    facts |= census(model)._asdict()
    view: list[str | Table] = [f"{name} is a model for the {model.task} task.", *_about(model)]
    if model.scores:
        view += ["", "Its score at training:", *evaluation_view(model.scores)]
    return Contents("model", facts, view)


def _about(model: Model) -> list[str]:
    name, nodes, weights = census(model)
    timing, rate = f"{model.window_s:g} s, every {model.hop_s:g} s", f"{model.rate_hz:g} Hz"
    return _aligned(
        {
            "Classifier": f"{MEANINGS.get(name, name)}, with {nodes} nodes and {weights} weights",
            "Labels": ", ".join(model.labels),
            "Windows": f"{'one for each event' if model.task == 'event' else timing}, at {rate}",
            "Chosen": " ".join(map(str, model.parameters.get("reasons", ()))),
            "Recorded as": ", ".join(model.inputs),
            "Placement": model.placement,
            "Trained on": ", ".join(filter(None, [*model.trained_on, *model.public_sets])),
            "Origin": ORIGIN_MEANINGS[model.origin],
            "Model id": f"{model.model_id:04x}",
        }
    )


def _bundle(bundle: Bundle) -> Contents:
    nodes = {f"{name}/": open_bundle(bundle.root / name) for name in bundle.nodes} or {"": bundle}
    changed = [place + file for place, node in nodes.items() for file in node.changed_files()]
    encrypted = any(node.encrypted for node in nodes.values())
    facts = {
        "bundle": str(bundle.root),
        "board": bundle.board.name,
        "mode": bundle.mode,
        "rate_hz": bundle.rate_hz,
        "inputs": [asdict(each) for each in bundle.inputs],
        "sizes": asdict(bundle.sizes),
        "nodes": list(bundle.nodes),
        "encrypted": encrypted,
        "changed_files": changed,
        "model": _model(bundle.model, str(bundle.root)).facts,
    }
    view: list[str | Table] = [
        f"{bundle.root} is a bundle in the {bundle.mode} mode, for {bundle.board.name}.",
        *bundle_view(bundle)[1:],
        f"Its adverts are {'' if encrypted else 'not '}encrypted.",
        f"Its model is for the {bundle.model.task} task:",
        *_about(bundle.model),
        *[f"warning: {file} has changed since the build." for file in changed],
    ]
    return Contents("bundle", facts, view)


def _aligned(facts: dict[str, str]) -> list[str]:
    return [f"  {name:13}{text}" for name, text in facts.items() if text]
