"""An activity model as the firmware's `ac` mode."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from piezonode.modes.ac import checksum
from piezonode.units import MAX_COUNTS
from piezosense.device.board import Board
from piezosense.device.exporters._totals import TotalsOptions, totals_constants
from piezosense.device.exporters._wiring import WiringOptions, harvester_wiring
from piezosense.device.program import Exporter, Program
from piezosense.device.tree_code import SOURCE_SPLITS_PER_MODULE, classifier_modules
from piezosense.learning.margins import checked_integers
from piezosense.learning.model import Model
from piezosense.tasks.activity.classifier import DeviceClassifier
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.activity.windows import Framing

# A test vector takes as much heap as a whole window, so a board gets only the last few.
_VECTORS_ON_BOARD = 2


@dataclass(frozen=True)
class AcOptions(WiringOptions, TotalsOptions):
    """How a node in `ac` mode is wired, and what it counts."""


def ac_constants(model: Model) -> dict[str, object]:
    """What `piezonode.modes.ac` reads from `node_config`."""
    classifier = load_classifier(model)
    if not model.test_vectors:
        raise ValueError("it has no test vectors")
    return {
        "PLAN": classifier.plan.for_firmware(),
        "HOP": Framing.of_model(model).hop,
        "WEIGHTS": classifier.discriminant.weights.astype("<i2").tobytes(),
        "OFFSETS": tuple(classifier.discriminant.offsets.tolist()),
        "SMOOTH": model.parameters["smooth"],
        "VECTORS": [_vector(each, classifier) for each in model.test_vectors[-_VECTORS_ON_BOARD:]],
    }


def _vector(stored: Mapping[str, Any], classifier: DeviceClassifier) -> tuple[bytes, int, int]:
    count = classifier.forest.feature_count
    samples = checked_integers(stored["samples"], (classifier.plan.length,), MAX_COUNTS, "samples")
    features = checked_integers(stored["features"], (count,), MAX_COUNTS, "test features")
    return samples.astype("<i2").tobytes(), checksum(features.tolist(), count), int(stored["class"])


def _buffer_bytes(classifier: DeviceClassifier, hop: int) -> int:
    plan = classifier.plan
    traces = plan.length + len(plan.filters) * (plan.trace_length + 1)
    cells = classifier.forest.feature_count + classifier.discriminant.weights.size + traces
    return 2 * (cells + 4 * hop)


def _export(model: Model, board: Board, options: AcOptions) -> Program:
    classifier = load_classifier(model)
    inputs = harvester_wiring(model, board, options.wiring)
    totals = totals_constants(model.rate_hz, [each.column for each in inputs], options)
    compiles_source = board.runtime == "circuitpython"
    return Program(
        mode="ac",
        inputs=inputs,
        rate_hz=model.rate_hz,
        constants=ac_constants(model) | totals,
        modules=classifier_modules(
            classifier.forest, "node_model", SOURCE_SPLITS_PER_MODULE if compiles_source else None
        ),
        buffer_bytes=_buffer_bytes(classifier, Framing.of_model(model).hop),
    )


EXPORTER = Exporter(_export, AcOptions)
