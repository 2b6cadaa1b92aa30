"""Whether a board keeps up with a bundle, by a short run in which code takes time."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.board.definition import Board, board_names, load_board
from piezosense.board.workload import workload
from piezosense.errors import InputError, warn
from piezosense.export.build import BuildOptions, build
from piezosense.export.bundle import Bundle, open_bundle
from piezosense.learning.model import Model
from piezosense.output import PathLike
from piezosense.signal.events import closing_samples
from piezosense.tasks.event.prediction import gate_of
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.interpreter import find_interpreter
from piezosense.virtual.network import NetworkConditions, VirtualNetwork
from piezosense.virtual.trace import Trace

# The rest is left for the radio's interrupts, USB, and the error of the count.
MAX_COMPUTING_SHARE = 0.75
MAX_LATE_SHARE = 0.01
MAX_JITTER_PERIODS = 0.1
# A bundle that is estimated to be under this needs no trial, unless it samples fast.
_SURELY_LIGHT_SHARE = 0.25
_SURELY_SLOW_HZ = 200
# Their work depends too much on the model for any estimate.
_VARIED_MODES = ("signal", "event")
# Time for a watchdog to strike, and for a body network to form.
_SHORTEST_TRIAL_S = 10
_NETWORK_TRIAL_S = 25


def build_if_it_keeps_up(
    model: Model,
    board: Board,
    out: PathLike,
    options: BuildOptions | None = None,
    *,
    force: bool = False,
    **task_options: Any,
) -> Bundle:
    """As `export.build.build`, but what the board cannot keep up with is refused."""

    def check(bundle: Bundle) -> None:
        if not (fault := overload(bundle)):
            return
        if not _is_modelled(board):
            warn(f"{board.name} may not keep up: {fault}. Check it with `piezosense doctor`.")
            return
        able = _able_board(lambda other, folder: build(model, other, folder, **task_options))
        remedy = f"Use {able}, which can" if able else "No built-in board can"
        if bundle.mode != "hotword":
            remedy += "; a lower --sample-rate or a smaller model needs less"
        raise InputError(f"{board.name} cannot keep up with this model: {fault}. {remedy}.")

    return build(model, board, out, options, force=force, check=check, **task_options)


def overload(bundle: Bundle) -> str | None:
    """Why its board would not keep up, if it would not."""
    inputs = max(len(node.inputs) for node in _nodes(bundle))
    estimate = workload(bundle.board, bundle.mode, bundle.rate_hz, inputs)
    is_light = estimate.computing_ms * bundle.rate_hz / 1000 < _SURELY_LIGHT_SHARE
    if is_light and bundle.rate_hz <= _SURELY_SLOW_HZ and bundle.mode not in _VARIED_MODES:
        return None
    return next(filter(None, (_fault(trace, bundle) for trace in trial(bundle))), None)


def trial(bundle: Bundle, speed: float = 1.0, duration_s: float | None = None) -> list[Trace]:
    """Each node's run on a busy signal, at `speed` times its board's own."""
    conditions = Conditions(repeat=True, speed=speed)
    two_windows_s = (bundle.window_samples + 1.9 * bundle.hop_samples) / bundle.rate_hz
    if not bundle.nodes:
        with VirtualBoard(bundle, timed=True) as board:
            duration_s = duration_s or max(two_windows_s, _SHORTEST_TRIAL_S)
            return [board.run(_busy_readings(board), duration_s, conditions)]
    with VirtualNetwork(bundle, timed=True) as network:
        readings = [_busy_readings(board) for board in network.boards]
        usual = NetworkConditions(board=conditions)
        run = network.run(readings, duration_s or two_windows_s + _NETWORK_TRIAL_S, usual)
    return [member.traces[0] for member in run.members]


def _busy_readings(board: VirtualBoard) -> NDArray[np.uint16]:
    """Two steps a second; or at the rate of speech, a word a second."""
    bundle = board.bundle
    time_s = np.arange(max(round(4 * bundle.rate_hz), 2)) / bundle.rate_hz
    noise = np.random.default_rng(0).normal(size=len(time_s))
    if bundle.mode == "hotword":
        signal = noise * np.where(time_s % 1 < 0.6, 300, 1)
    elif bundle.mode == "event":
        signal = _bursts(bundle)
    else:
        signal = 500 * np.sin(4 * np.pi * time_s) + 20 * noise
    if not bundle.inputs:
        return np.zeros((len(time_s), 0), dtype=np.uint16)
    counts = np.tile(np.rint(signal + 1000).astype(np.int64)[:, None], len(bundle.inputs))
    return board.readings(counts)[0]


def _bursts(bundle: Bundle) -> NDArray[np.float64]:
    """Events of half the longest length, each after a pause that is long enough to end one."""
    gate = gate_of(bundle.model)
    size = 4 * gate.trigger / (gate.frame * len(bundle.inputs))
    burst = np.random.default_rng(0).normal(0, size + 2, max(gate.longest * gate.frame // 2, 1))
    return np.pad(burst, (2 * closing_samples(gate), 0))


def _fault(trace: Trace, bundle: Bundle) -> str | None:
    timing = trace.timing
    if trace.ending == "watchdog":
        return "it would never finish its work"
    if timing is None:
        return None
    if timing.late_share > MAX_LATE_SHARE:
        return f"{timing.late_share:.0%} of its samples would be late"
    if timing.jitter_s * bundle.rate_hz > MAX_JITTER_PERIODS and not bundle.nodes:
        jitter_ms = timing.jitter_s * 1e3
        return f"at {bundle.rate_hz:g} Hz its samples would be {jitter_ms:.1f} ms out of step"
    if timing.computing_share > MAX_COMPUTING_SHARE:
        return f"it would compute for {timing.computing_share:.0%} of the time"
    return None


def _nodes(bundle: Bundle) -> list[Bundle]:
    return [open_bundle(bundle.root / name) for name in bundle.nodes] or [bundle]


def _is_modelled(board: Board) -> bool:
    """Whether the chip's speed is known, and this computer can run its viper code."""
    return board.has_known_speed and (find_interpreter().has_viper or not board.architecture)


def _able_board(build_for: Callable[[Board, Path], Bundle]) -> str | None:
    """The fastest built-in microcontroller that takes the model and keeps up."""
    boards = [board for board in map(load_board, board_names()) if board.runtime != "blinka"]
    for board in sorted(boards, key=lambda each: -each.processor.speed):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            try:
                if not overload(build_for(board, Path(folder, "bundle"))):
                    return board.name
            except InputError:
                continue
    return None
