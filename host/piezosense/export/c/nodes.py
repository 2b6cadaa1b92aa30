"""Which C files a model needs, and their constants. They come from the firmware's program."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from piezonode.radio import pulse_packet
from piezonode.units import MAX_COUNTS
from piezosense.board.definition import CIRCUITS, Board, Circuit, load_board
from piezosense.export.c.adverts import beacon_layout, pulse_layout
from piezosense.export.c.forest import forest_source
from piezosense.export.c.steps import counter_code, harvest_constants
from piezosense.export.program import Program
from piezosense.learning.model import Model
from piezosense.radio.beacon.settings import advert_interval_ms
from piezosense.signal.counts import VOLTS_PER_COUNT
from piezosense.signal.feature_plan import TRACES, FeaturePlan
from piezosense.signal.rhythm_features import TRACES as RHYTHM_TRACES
from piezosense.tasks.activity.classifier import NetworkClassifier
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.activity.windows import Framing
from piezosense.tasks.capacitor.gains import full_counts
from piezosense.tasks.capacitor.one_number import Classifier


@dataclass
class NodeCode:
    """`files` are stems in sources/src. `public` constants are for the library's user."""

    files: list[str] = field(default_factory=list)
    public: dict[str, Any] = field(default_factory=dict)
    private: dict[str, Any] = field(default_factory=dict)
    generated: dict[str, str] = field(default_factory=dict)

    def add(self, *files: str, **private: Any) -> None:
        self.files += files
        self.private |= private


def any_hardware() -> Board:
    """An nRF52840's TX levels, and an ADC that reads every count. The circuit is the user's."""
    board, limit_v = load_board("xiao-nrf52840"), MAX_COUNTS * VOLTS_PER_COUNT
    adc = replace(board.adc, min_v=-limit_v, max_v=limit_v, full_scale_v=limit_v, bits=24)
    wiring = {name: Circuit(name) for name in CIRCUITS}
    return replace(board, name="an nRF52840", adc=adc, wiring=wiring)


def node_code(model: Model, program: Program) -> NodeCode:
    constants: Mapping[str, Any] = program.constants
    harvest, spacing = constants.get("HARVEST"), constants.get("HUM_SPACING", 0)
    code = NodeCode(["piezosense"], {"ADVERT_INTERVAL_MS": advert_interval_ms(model.hop_s)})
    code.add(HUM_SPACING=spacing, HARVEST=bool(harvest), RHYTHM_STEPS=False, PEAK_STEPS=False)
    if spacing:
        code.add("pz_hum")
    if harvest:
        code.add("pz_harvest", **harvest_constants(harvest))
    if program.beacon:
        code.add("pz_beacon", **beacon_layout(model, has_harvest=bool(harvest)))
    if "DRAIN" in constants:
        code.add(DRAIN=constants["DRAIN"], FULL=full_counts(model.signal))
    code.public["READS_ONCE_A_WINDOW"] = "DRAIN" in constants
    TASKS[model.task](code, model, constants)
    return code


def _activity(code: NodeCode, model: Model, constants: Mapping[str, Any]) -> None:
    classifier = load_classifier(model)
    plan, last_layer = classifier.plan, classifier.discriminant
    code.generated["pz_forest.c"] = forest_source(classifier.forest)
    code.add(
        "pz_activity_node",
        "pz_decision",
        WINDOW=plan.length,
        HOP=Framing.of_model(model).hop,
        TRACE_STEP=plan.step,
        TRACE_LENGTH=plan.trace_length,
        FEATURES=len(plan.names),
        SMOOTH=model.parameters["smooth"],
        WEIGHTS=last_layer.weights.ravel(),
        OFFSETS=last_layer.offsets,
    )
    if isinstance(classifier, NetworkClassifier):
        network = classifier.network
        code.add(
            "pz_rhythm_features",
            TRACE_CELLS=len(RHYTHM_TRACES) * plan.trace_length,
            STEP_BITS=plan.step.bit_length(),
            GROUPS=classifier.plan.groups,
            HIDDEN_UNITS=len(network.biases),
            HIDDEN_SHIFT=network.shift,
            HIDDEN_WEIGHTS=network.weights.ravel(),
            BIASES=network.biases,
        )
    else:
        code.add("pz_linear_features", HIDDEN_UNITS=0, **_linear_plan(classifier.plan))
    if constants["STEPS"]:
        files, settings = counter_code(*constants["STEPS"])
        code.add(*files, **settings)


def _linear_plan(plan: FeaturePlan) -> dict[str, Any]:
    return {
        "TRACE_CELLS": plan.length + len(plan.filters) * plan.trace_length,
        "FILTERS": [(each.source, each.shift, each.rectify) for each in plan.filters],
        "PRODUCTS": [(each.first, each.second, each.lag, each.signed) for each in plan.products],
        "STRIDE_TRACE": TRACES.index("smooth"),
        "SHORTEST_STRIDE": plan.stride_lags[0],
        "LONGEST_STRIDE": plan.stride_lags[-1],
    }


def _capacitor(code: NodeCode, model: Model, constants: Mapping[str, Any]) -> None:
    low, lower = constants["GOVERNOR"] or (0, 0)
    code.add("pz_capacitor_node", GOVERNOR_LOW=low, GOVERNOR_LOWER=lower, **_ladder(model))
    code.public["ADVERT_INTERVAL_MS"] = constants["ADVERT_INTERVAL_MS"]


def _pulse(code: NodeCode, model: Model, constants: Mapping[str, Any]) -> None:
    code.add(
        "pz_pulse_node",
        WINDOW=constants["WINDOW_SAMPLES"],
        TX_THRESHOLDS=constants["THRESHOLDS"],
        TX_DBM=constants["TX_DBM"],
        SLOTS=constants["SLOTS"],
        REFERENCES=bool(constants["SCHEME"] & pulse_packet.WITH_REFERENCES),
        REFERENCE_DBM=constants["LEVELS_DBM"][-1],
        **_ladder(model),
        **pulse_layout(model, constants),
    )
    code.public["ADVERT_INTERVAL_MS"] = pulse_packet.SLOT_MS


def _ladder(model: Model) -> dict[str, Any]:
    ladder = Classifier.from_model(model).ladder
    return {"THRESHOLDS": ladder.boundaries, "CLASSES": ladder.classes}


TASKS: dict[str, Callable[[NodeCode, Model, Mapping[str, Any]], None]] = {
    "activity": _activity,
    "capacitor": _capacitor,
    "pulse": _pulse,
}
