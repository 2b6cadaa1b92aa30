"""The record mode's firmware for a board, and the layout of the frames that it makes."""

import math
import re
from dataclasses import dataclass

from piezonode.units import MAX_COUNTS
from piezosense.board.definition import Board
from piezosense.board.front_end import Input, wired_input
from piezosense.connect.capture.take import Layout
from piezosense.errors import InputError, warn
from piezosense.export.drain_switch import DRAIN_PIN_HELP, with_drain_switch
from piezosense.export.node_files import node_constants, node_files
from piezosense.export.program import Program
from piezosense.export.wiring import WIRINGS, biased_inputs
from piezosense.options import option, require_choice, require_range
from piezosense.signal.channel_features import MAX_CHANNELS
from piezosense.signal.counts import fitting_count_v

TAKES_FOLDER = "takes"
CAPTURE_WIRINGS = {**WIRINGS, "capacitor": ("cap_v",)}
# A frame's line then fits the 128-byte transmit buffer of an ESP32's UART.
_MAX_FRAME_COUNTS = 20
_FRAME_S = 0.1
_MILLISECOND_CLOCK_HZ = 250
# With the frame that is being filled and the time that flash takes, under a second is at risk.
_FLUSH_S = 0.8
_PRESS_S = 0.04
# The schedule of an activity model's beacon.
_ADVERT_EVERY_S = 2.5
_ADVERT_INTERVAL_MS = 500
# ADCs stop a little short of the ends of their range.
_CLIP_MARGIN = 0.01
# Behind an amplifier, counts are made finer until the range has this many each way.
_FEWEST_COUNTS = 1024
_SITE = re.compile(r"[a-z][a-z\d_]{0,29}")


@dataclass(frozen=True)
class CaptureOptions:
    """What to sample."""

    sample_rate_hz: float = option(
        100.0, "Samples a second. Hotwords need 1000.", flag="--sample-rate"
    )
    wiring: str = option(
        "biased",
        "biased (one channel), biased-cap (and the capacitor), bridge (both ends and the "
        "capacitor) or capacitor (alone).",
    )
    drain_pin: str | None = option(None, DRAIN_PIN_HELP)
    channels: str | None = option(
        None, "Several harvesters, each in a biased circuit: how many, or names as in thumb,index."
    )
    divider: float | None = option(
        None, "What each biased circuit divides by; under 1 for an amplifier. Default: the board's."
    )

    def __post_init__(self) -> None:
        require_range("--sample-rate", self.sample_rate_hz, 10, 2000)
        require_choice("--wiring", self.wiring, CAPTURE_WIRINGS)
        require_range("--divider", self.divider, 1e-6, 1e6)
        if (self.channels is not None or self.divider) and self.wiring != "biased":
            raise InputError(
                "--channels and --divider are for the biased circuit. Leave out --wiring."
            )
        if len(set(self.columns)) < len(self.columns):
            raise InputError("--channels has one name twice. Give each harvester its own.")

    @property
    def columns(self) -> tuple[str, ...]:
        if self.channels is None or self.channels.strip() == "1":
            return CAPTURE_WIRINGS[self.wiring]
        names = [name.strip().lower() for name in self.channels.split(",")]
        if len(names) == 1 and names[0].isdecimal() and len(names[0]) < 3:
            names = [f"ch{number + 1}" for number in range(int(names[0]))]
        if not (0 < len(names) <= MAX_CHANNELS and all(map(_SITE.fullmatch, names))):
            raise InputError(
                f"--channels has {self.channels!r:.80}. Give a number from 1 to {MAX_CHANNELS}, or "
                "as many names of letters, digits and _, as in thumb,index."
            )
        return tuple(f"{name}.ac_v" for name in names)


def capture_inputs(board: Board, options: CaptureOptions) -> tuple[Input, ...]:
    if options.wiring != "biased":
        return tuple(wired_input(board, column) for column in options.columns)
    circuit = biased_inputs(board, options.columns, options.divider)[0].circuit
    reach_v = max(board.adc.max_v - circuit.bias_v, circuit.bias_v) * circuit.divider
    volts_per_count = fitting_count_v(reach_v, _FEWEST_COUNTS, MAX_COUNTS)
    return biased_inputs(board, options.columns, options.divider, volts_per_count)


def capture_layout(board: Board, options: CaptureOptions) -> Layout:
    inputs, rate_hz = capture_inputs(board, options), options.sample_rate_hz
    samples = min(_MAX_FRAME_COUNTS // len(inputs), math.floor(rate_hz * _FRAME_S))
    limits = tuple(_limits(each, board) for each in inputs)
    return Layout(rate_hz, options.columns, samples, limits, inputs[0].volts_per_count)


def recorder_program(
    board: Board, options: CaptureOptions, take_header: bytes | None = None
) -> Program:
    """With a `take_header` it logs to flash, and otherwise it streams."""
    layout = capture_layout(board, options)
    constants = {
        "FRAME_SAMPLES": layout.frame_samples,
        "SAMPLES_PER_ADVERT": round(_ADVERT_EVERY_S * layout.rate_hz),
        "ADVERT_INTERVAL_MS": _ADVERT_INTERVAL_MS,
        "TAKE_HEADER": take_header,
        "TAKES_FOLDER": TAKES_FOLDER,
        "FRAMES_PER_FLUSH": round(_FLUSH_S / layout.frame_s),
        "PRESS_SAMPLES": math.ceil(_PRESS_S * layout.rate_hz),
        "BUTTON": board.controls.button,
        "LED": board.controls.led,
        "LED_ACTIVE_LOW": board.controls.led_active_low,
    }
    inputs = capture_inputs(board, options)
    program = Program("record", inputs, layout.rate_hz, constants, beacon=False)
    return with_drain_switch(program, board, options.drain_pin)


def recorder_files(
    board: Board, options: CaptureOptions, take_header: bytes | None = None
) -> dict[str, bytes]:
    program = recorder_program(board, options, take_header)
    if board.runtime == "circuitpython" and options.sample_rate_hz > 1000:
        raise InputError(
            f"{board.name} cannot time samples under a millisecond apart. "
            "Lower --sample-rate, or use pico-w, which can."
        )
    if board.runtime == "circuitpython" and options.sample_rate_hz > _MILLISECOND_CLOCK_HZ:
        warn(
            "CircuitPython's clock counts whole milliseconds, so each sample will be up to 1 ms "
            f"out of step. Above {_MILLISECOND_CLOCK_HZ} Hz, record on a MicroPython board."
        )
    # An ESP32's watchdog cannot be stopped, and would later reset the board's own program.
    constants = node_constants(program, board, watchdog=take_header is not None)
    return node_files(program, board, constants)


def _limits(signal: Input, board: Board) -> tuple[int, int]:
    low, high = (volts / signal.volts_per_count for volts in signal.range_v(board.adc))
    margin = _CLIP_MARGIN * (high - low)
    # An input that is read against ground rests at its lower end.
    return round(low + margin) if signal.floating else -MAX_COUNTS, round(high - margin)
