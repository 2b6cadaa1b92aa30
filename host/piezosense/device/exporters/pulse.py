"""The pulse mode: thresholds of power, each stretch with a TX level that the radio has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from piezonode.pulse_packet import LOWEST_DBM
from piezosense.data.recording import Recording
from piezosense.device.board import Board, board_names, load_board
from piezosense.device.bundle import Bundle
from piezosense.device.exporters._capacitor_input import capacitor_counts, capacitor_input
from piezosense.device.exporters._wiring import harvester_wiring
from piezosense.device.program import Exporter, Program
from piezosense.errors import InputError, warn
from piezosense.learning.model import Model
from piezosense.options import option, require_choice, require_range
from piezosense.radio.advert import Advert
from piezosense.radio.pulse.bursts import SLOT_S
from piezosense.radio.pulse.calibration import Calibration
from piezosense.radio.pulse.plan import (
    HIGHEST_DBM,
    Plan,
    Pulse,
    answered_classes,
    read_pulse,
    spread_levels,
)
from piezosense.radio.pulse.reader import PulseReader
from piezosense.signal.counts import Counts
from piezosense.signal.power import window_power
from piezosense.signal.resample import resample
from piezosense.tasks import Window
from piezosense.tasks._one_number import Classifier
from piezosense.tasks.pulse import Meter

if TYPE_CHECKING:
    from piezosense.device.virtual.trace import Trace, Transmission

DEFAULT_PULSES = 8
_TEST_SAMPLES = (2048, 2301, 1103, 1794, 3977, 2050, 7)


@dataclass(frozen=True)
class PulseBuild:
    """The settings of a pulse node."""

    levels: str = option(
        "spread",
        "spread: a TX level for each activity. proportional: TX power follows the harvest.",
    )
    references: bool = option(True, "Send pulses of known power in between, to cancel path loss.")
    pulses: int | None = option(
        None, "Pulses a window, besides references. Default: 8, or what fits half a window."
    )
    tx_levels: str | None = option(None, "The TX levels to use, in dBm, as -20,-12,-4,2,8.")
    amplification: float | None = option(
        None, "K, TX power over harvested power. Default: what brings the most to the top level."
    )

    def __post_init__(self) -> None:
        require_choice("--levels", self.levels, ("spread", "proportional"))
        require_range("--pulses", self.pulses, 1, 63)
        require_range("--amplification", self.amplification, 1e-6, 1e12)
        if self.amplification and self.levels != "proportional":
            raise InputError("--amplification is for --levels proportional. Add that.")


def make_plan(model: Model, board: Board, options: PulseBuild) -> Plan:
    """The levels and the pulses with which a board sends a model's windows."""
    classifier = Classifier.from_model(model)
    levels, slots = offered_levels(board, options.tx_levels), slot_count(model.window_s, options)
    if options.levels == "spread":
        if not options.tx_levels:
            levels = spread_levels(levels, len(answered_classes(classifier)))
        return Plan(levels, slots, options.references)
    if options.amplification:
        gain_db = 10 * math.log10(options.amplification)
    else:
        gain_db = levels[-1] - max(density.middle for density in classifier.bayes.densities)
    return Plan(levels, slots, options.references, max(-127, min(round(gain_db), 127)))


def offered_levels(board: Board, chosen: str | None) -> tuple[int, ...]:
    """The TX levels that a board has, or those of them that --tx-levels names."""
    offered = sorted({level for level in board.tx_levels_dbm if LOWEST_DBM <= level <= HIGHEST_DBM})
    if len(offered) < 2:
        able = [name for name in board_names() if len(load_board(name).tx_levels_dbm) > 1]
        raise InputError(
            f"{board.name} cannot set its TX power, which pulse mode needs. These boards can: "
            f"{', '.join(able)}. Or train for the ac or capacitor mode."
        )
    if not chosen:
        return tuple(offered)
    names, words = {str(level): level for level in offered}, chosen.replace("+", "").split(",")
    if any(word.strip() not in names for word in words):
        raise InputError(f'--tx-levels cannot be "{chosen}". {board.name} has: {",".join(names)}.')
    return tuple(sorted({names[word.strip()] for word in words}))


def slot_count(window_s: float, options: PulseBuild) -> int:
    """The adverts in a window, references included."""
    # The pulses take at most half of the window, which leaves a receiver time to decide.
    room = int(window_s / 2 / SLOT_S + 1e-9)
    most = (room - 1) // 2 if options.references else room
    pulses = options.pulses or min(DEFAULT_PULSES, most)
    if not 1 <= pulses <= most:
        raise InputError(
            f"A window of {window_s:g} s has room for {most} pulses. "
            "Lower --pulses, or train with a longer --window."
        )
    return 2 * pulses + 1 if options.references else pulses


def _export(model: Model, board: Board, options: PulseBuild) -> Program:
    plan, meter = make_plan(model, board, options), Meter.from_model(model)
    ladder = plan.ladder(model)
    powers = [int(vector["power"]) for vector in model.test_vectors]
    if plan.gain_db is None:
        order = answered_classes(Classifier.from_model(model))
        expected = [order.index(vector["class"]) for vector in model.test_vectors]
    else:
        expected = ladder.classify(powers).tolist()
        _warn_of_shared_levels(model, plan)
    constants = {
        "WINDOW_SAMPLES": 0 if meter.reads_capacitor else round(model.window_s * model.rate_hz),
        "DRAIN": meter.drain,
        "THRESHOLDS": ladder.boundaries,
        "TX_DBM": tuple(plan.levels_dbm[index] for index in ladder.classes),
        "LEVELS_DBM": plan.levels_dbm,
        "SLOTS": plan.slots,
        "SCHEME": plan.scheme,
        "GAIN_DB": plan.gain_db or 0,
        "TEST_VECTORS": tuple(zip(powers, (plan.levels_dbm[k] for k in expected), strict=True)),
        "TEST_SAMPLES": _TEST_SAMPLES,
        "TEST_POWER": int(window_power(np.array([_TEST_SAMPLES]))[0]),
    }
    if meter.reads_capacitor:
        inputs = (capacitor_input(model, board),)
        return Program("pulse", inputs, model.rate_hz, constants, window_samples=2, beacon=False)
    biased = harvester_wiring(model, board, "biased")
    return Program("pulse", biased, model.rate_hz, constants, beacon=False)


def _warn_of_shared_levels(model: Model, plan: Plan) -> None:
    told = set(plan.level_chances(model).argmax(axis=0).tolist())
    for index in sorted(set(Classifier.from_model(model).ladder.classes) - told):
        warn(f'No TX level stands for "{model.labels[index]}". Use --levels spread.')


def _adc_counts(bundle: Bundle, recording: Recording) -> Counts:
    meter = Meter.from_model(bundle.model)
    if meter.reads_capacitor:
        return capacitor_counts(bundle, recording)
    return meter.signal(resample(recording, meter.rate_hz))[:, None]


def _windows(bundle: Bundle, trace: "Trace", heard: Sequence["Transmission"]) -> list[Window]:
    """What a receiver decides from RSSI. With no references, it was calibrated on this link."""
    if not trace.broadcasts:
        return []
    window_s = bundle.model.window_s
    readings: dict[int, dict[int, float]] = {
        _window_number(each.start_s, window_s): {} for each in trace.broadcasts
    }
    for advert in heard:
        slots = readings[_window_number(advert.time_s, window_s)]
        slots.setdefault(_pulse(advert.payload).slot, advert.rssi_dbm or 0)
    plan = _pulse(trace.broadcasts[0].payload).plan
    reader, windows = PulseReader(bundle.model, plan, calibration=_calibration(heard)), []
    for number, slots in readings.items():
        verdict = reader.decide(slots)
        sure = {"posterior": round(max(verdict.posterior.values()), 4)} if verdict.posterior else {}
        windows.append(Window("", number * window_s, (number + 1) * window_s, verdict.label, sure))
    return windows


def _window_number(time_s: float, window_s: float) -> int:
    """Pulses fill up to half of the window after their own. The packet's own number wraps."""
    return math.floor(time_s / window_s - 0.75)


def _pulse(payload: bytes) -> Pulse:
    if pulse := read_pulse(Advert.from_payload(0.0, payload)):
        return pulse
    raise InputError("The bundle sends something other than pulses. Build it again.")


def _calibration(heard: Sequence["Transmission"]) -> Calibration | None:
    gains_db = [(advert.rssi_dbm or 0) - advert.tx_dbm for advert in heard]
    return (
        Calibration(float(np.mean(gains_db)), max(float(np.std(gains_db)), 0.75)) if heard else None
    )


EXPORTER = Exporter(_export, PulseBuild, adc_counts=_adc_counts, windows=_windows)
