"""The inputs of a node: the circuits of one harvester, or a biased circuit for each of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from piezosense.board.chips import Pin
from piezosense.board.definition import Board, board_names, load_board
from piezosense.board.front_end import Input, wired_input
from piezosense.errors import InputError, warn
from piezosense.learning.model import Model
from piezosense.options import option, require_choice
from piezosense.signal.counts import BIASED, BRIDGE, VOLTS_PER_COUNT, gain_text, volts_text

# Where there is more than one input, the capacitor is the last.
WIRINGS = {"biased": BIASED, "biased-cap": (*BIASED, "cap_v"), "bridge": BRIDGE}
# A model bears the clipping of its rare peaks, up to this many times the input's range.
_MAX_OVERDRIVE = 2.0
# The strongest activity must span this many of the ADC's steps, as an RMS.
_MIN_RMS_STEPS = 4.0
# A divider leaves this much room over the training signal's peak.
_HEADROOM = 1.25
# A signal whose peak is fewer of the ADC's steps is better amplified, and at an eighth must be.
_FEW_STEPS = 64
DIVIDER_HELP = (
    "What each harvester's circuit divides by; under 1 for an amplifier. "
    "Default: the board's usual circuit, or what the signal needs."
)


@dataclass(frozen=True)
class WiringOptions:
    """A base for the options of an exporter."""

    wiring: str | None = option(
        None,
        "How the harvester is wired: biased (one channel), biased-cap (and the capacitor) or "
        "bridge (both ends and the capacitor). Default: as the model was recorded.",
    )


def harvester_wiring(model: Model, board: Board, wiring: str | None = None) -> tuple[Input, ...]:
    """The board's inputs for a model, refused if they cannot pass the signal that it knows."""
    require_choice("--wiring", wiring, WIRINGS)
    site, dot, first = (model.inputs or BIASED)[0].rpartition(".")
    wiring = wiring or ("bridge" if first in BRIDGE else "biased")
    inputs = tuple(wired_input(board, site + dot + name) for name in WIRINGS[wiring])
    _check_range(model, board, inputs[0])
    return inputs


def _check_range(model: Model, board: Board, signal: Input) -> None:
    low_v, high_v = signal.range_v(board.adc)
    swing_v = min(-low_v, high_v) if signal.floating else high_v
    key = f"wiring.{'ac' if signal.floating else 'a'}.divider"
    peak_v, rms_v = model.signal.get("peak_v", 0.0), model.signal.get("rms_high_v")
    if peak_v > 1.1 * swing_v:
        message = (
            f"The model's signal peaks at {peak_v:.3g} V, and {board.name} clips it at "
            f"{swing_v:.3g} V. Divide by {signal.circuit.divider * peak_v / swing_v:.2g} or more, "
            f"and set {key} in your own board file."
        )
        if peak_v > _MAX_OVERDRIVE * swing_v:
            raise InputError(message)
        warn(message)
    if rms_v and rms_v < _MIN_RMS_STEPS * signal.step_v(board.adc):
        raise InputError(
            f"The model's signal is at most {rms_v * 1000:.3g} mV RMS, and {board.name} reads it "
            f"in steps of {signal.step_v(board.adc) * 1000:.3g} mV. Divide it less or amplify it, "
            f"and set {key} in your own board file."
        )


def biased_inputs(
    board: Board,
    columns: Sequence[str],
    divider: float | None = None,
    volts_per_count: float = VOLTS_PER_COUNT,
) -> tuple[Input, ...]:
    """A copy of the biased circuit for each column, on the usual pin and those that follow it."""
    usual, pins = wired_input(board, "ac_v").circuit, _harvester_pins(board)
    if len(columns) > len(pins):
        boards = (load_board(name) for name in board_names())
        able = [each.name for each in boards if len(_harvester_pins(each)) >= len(columns)]
        remedy = f"Use {' or '.join(able)}" if able else "No built-in board has that many"
        raise InputError(
            f"{board.name} has {len(pins)} ADC pins, and there are {len(columns)} harvesters. "
            f"{remedy}; a model of fewer is trained with --site."
        )
    circuits = (replace(usual, pin=pin, divider=divider or usual.divider) for pin in pins)
    pairs = zip(columns, circuits, strict=False)
    return tuple(Input(column, circuit, True, volts_per_count) for column, circuit in pairs)


def channel_wiring(
    board: Board,
    columns: Sequence[str],
    divider: float | None,
    peak_v: float,
    volts_per_count: float,
) -> tuple[Input, ...]:
    """For a model with its own scale, whose signal reaches `peak_v` from its usual level."""
    usual = wired_input(board, "ac_v").circuit
    swing_v = min(usual.bias_v - board.adc.min_v, board.adc.max_v - usual.bias_v)
    if swing_v <= 0:
        raise InputError(f"Board {board.name} has no bias. Set wiring.ac.bias_v in its file.")
    needed = _rounded_up(_HEADROOM * peak_v / swing_v)
    fitted = divider or usual.divider
    clips, steps = peak_v > swing_v * fitted, peak_v / (board.adc.step_v * fitted)
    chosen = needed if divider is None and (clips or steps < _FEW_STEPS) else fitted
    inputs = biased_inputs(board, columns, chosen, volts_per_count)
    advice = f"The signal reaches {volts_text(peak_v)}, so each input of {board.name} needs "
    advice += f"a divider of {needed:g}" if needed >= 1 else gain_text(needed)
    if chosen != fitted:
        warn(
            f"{advice}, not the usual divider of {usual.divider:g}. The firmware expects that: fit "
            "it before you connect a harvester, or give your own with --divider."
        )
    elif clips or steps < _FEW_STEPS:
        message = f"{advice}, and --divider {fitted:g} {'clips it' if clips else 'is too weak'}."
        if peak_v > _MAX_OVERDRIVE * swing_v * fitted or steps < _FEW_STEPS / 8:
            raise InputError(message)
        warn(message)
    # Such a model may use a channel's level.
    return tuple(replace(each, floating=False) for each in inputs)


def _harvester_pins(board: Board) -> list[Pin]:
    if "ac" not in board.wiring:
        return []
    pins, first = board.adc.pins, board.adc.pins.index(board.wiring["ac"].pin)
    taken = (board.controls.button, board.controls.led)
    return [pin for pin in pins[first:] + pins[:first] if pin not in taken]


def _rounded_up(value: float) -> float:
    """To two figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")
