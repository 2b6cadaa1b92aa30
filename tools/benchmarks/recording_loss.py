"""The samples that `record` loses at each board's modelled speed."""

import tempfile
from pathlib import Path

import numpy as np

from piezonode.storage.sample_frames import MISSED
from piezosense.board.definition import Board, board_names, load_board
from piezosense.connect.capture import setup
from piezosense.connect.capture.take import parse_line
from piezosense.export.bundle import BOARD_FILE, Bundle, Sizes
from piezosense.export.node_files import node_constants
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.trace import Trace
from tools.tables import Rows


def streamed(
    board: Board, rate_hz: float, seconds: float, speed: float = 1.0
) -> tuple[Trace, float]:
    """A run of the recorder, and the share of samples that were missed or never sent."""
    options = setup.CaptureOptions(rate_hz)
    program, layout = setup.recorder_program(board, options), setup.capture_layout(board, options)
    files, constants = setup.recorder_files(board, options), node_constants(program, board)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, BOARD_FILE).write_text(board.source, encoding="utf-8")
        names, sizes = dict.fromkeys(files, ""), Sizes(0, 0, 0, 0)
        bundle = Bundle(
            Path(folder), "record", rate_hz, 1, 1, program.inputs, names, constants, sizes
        )
        with VirtualBoard(bundle, files=files, timed=True) as virtual:
            readings = np.arange(20_000, 40_000, 20, dtype=np.uint16)[:, None]
            trace = virtual.run(
                readings, seconds, Conditions(repeat=True, speed=speed, lock_heap=True)
            )
    # The last frames may still be on their way.
    due = int(seconds / layout.frame_s) - 2
    frames = [parse_line(line, layout) for line in trace.console]
    kept = sum(np.sum(each.counts != MISSED) for each in frames if each and each.sequence < due)
    return trace, 1 - kept / (due * layout.frame_samples)


def boards() -> Rows:
    yield "Board", "Lost at 1 kHz", "Jitter at 1 kHz", "Lost at 2 kHz"
    for board in map(load_board, board_names()):
        trace, lost = streamed(board, 1000, 30)
        assert trace.timing
        refused = board.runtime == "circuitpython"
        faster = "refused" if refused else f"{streamed(board, 2000, 30)[1]:.2%}"
        yield board.name, f"{lost:.2%}", f"{trace.timing.jitter_s * 1e3:.2f} ms", faster
