"""A hotword model as firmware, and its utterances from a replay."""

import math
from collections.abc import Sequence

import numpy as np

from piezonode.spectrum import RING_MASK
from piezonode.speech_gate import FRAME, HISTORY, SPACING
from piezonode.units import MAX_COUNTS
from piezosense.data.recording import Recording
from piezosense.device.board import Board
from piezosense.device.bundle import Bundle
from piezosense.device.exporters._wiring import WiringOptions, harvester_wiring
from piezosense.device.program import Exporter, Program
from piezosense.device.tree_code import SOURCE_SPLITS_PER_MODULE, classifier_modules
from piezosense.device.virtual.trace import Trace, Transmission
from piezosense.errors import InputError, warn
from piezosense.learning.margins import checked_integers
from piezosense.learning.model import Model
from piezosense.signal.counts import Counts
from piezosense.signal.resample import resample
from piezosense.signal.utterances import FRAME_S, RATE_HZ
from piezosense.tasks import Window
from piezosense.tasks._speech import NO_SPEECH, checked_rate, warn_if_uncalibrated
from piezosense.tasks.hotword import OTHER, WINDOW_S, detector_of

_WINDOW_SAMPLES = SPACING * FRAME
# One window for the gate to close, and one for the result to be sent.
_TAIL_WINDOWS = 2
_BUFFER_BYTES = 2 * (RING_MASK + 1) + 1200


def _export(model: Model, board: Board, options: WiringOptions) -> Program:
    detector, needed_votes = detector_of(model)
    inputs = harvester_wiring(model, board, options.wiring)
    if len(inputs) > 1:
        raise InputError("At 1 kHz a board has time for one channel. Use --wiring biased.")
    warn_if_uncalibrated(model)
    if board.runtime != "micropython":
        warn(
            f"Hotword mode samples at 1 kHz, which {board.name}'s Python may not keep up with. "
            "`piezosense listen` marks the windows that had late samples."
        )
    splits = SOURCE_SPLITS_PER_MODULE if board.runtime == "circuitpython" else None
    return Program(
        mode="hotword",
        inputs=inputs,
        rate_hz=RATE_HZ,
        constants={
            "WEIGHTS": tuple(detector.weights.tolist()),
            "OFFSET": detector.offset,
            "VOTES": needed_votes,
            "TEST_VECTOR": _test_vector(model),
        },
        modules=classifier_modules(detector.forest, "node_model", splits),
        buffer_bytes=_BUFFER_BYTES,
    )


def _test_vector(model: Model) -> tuple[bytes, int, int, int]:
    vector = model.test_vectors[0]
    count = len(vector["samples"])
    if not 2 * FRAME < count <= HISTORY * FRAME:
        raise ValueError("its test vector is not an utterance")
    samples = checked_integers(vector["samples"], (count,), MAX_COUNTS, "test samples")
    packed = (samples + 32768).astype("<u2").tobytes()
    return packed, int(vector["loudest"]), int(sum(vector["features"])), int(vector["votes"])


def _adc_counts(bundle: Bundle, recording: Recording) -> Counts:
    """The recording's last sample is held, as `predict` holds it, until the board has answered."""
    from piezosense.device.replay import input_counts

    counts = input_counts(bundle, resample(checked_rate(recording, bundle.model), RATE_HZ))
    windows = math.ceil(len(counts) / _WINDOW_SAMPLES) + _TAIL_WINDOWS
    return np.pad(counts, ((0, windows * _WINDOW_SAMPLES - len(counts)), (0, 0)), mode="edge")


def _utterances(bundle: Bundle, trace: Trace, heard: Sequence[Transmission]) -> list[Window]:
    """Labels come from the adverts, which give only a window. The board gives the times."""
    from piezosense.device.replay import beacon_windows

    labels = {round(w.start_s / WINDOW_S): w.label for w in beacon_windows(bundle, trace, heard)}
    spoken = dict.fromkeys(each.watched for each in trace.broadcasts if each.watched[0] >= 0)
    if not spoken:
        warn(f"A recording {NO_SPEECH}")
        windows = round(trace.end_s / WINDOW_S) - _TAIL_WINDOWS - 1
        return [Window("", 0.0, windows * WINDOW_S, OTHER)]
    return [
        Window("", first * FRAME_S, (first + length) * FRAME_S, labels[number])
        for number, first, length in spoken
        if number in labels
    ]


EXPORTER = Exporter(
    _export,
    WiringOptions,
    adc_counts=_adc_counts,
    windows=_utterances,
    watch=("reported", "first", "length"),
)
