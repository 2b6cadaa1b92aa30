"""A hotword model as firmware."""

from piezonode.speech.spectrum import RING_MASK
from piezonode.speech.speech_gate import FRAME, HISTORY
from piezonode.units import MAX_COUNTS
from piezosense.board.definition import Board
from piezosense.errors import InputError, warn
from piezosense.export.program import Exporter, Program
from piezosense.export.tree_code import SOURCE_SPLITS_PER_MODULE, classifier_modules
from piezosense.export.wiring import WiringOptions, harvester_wiring
from piezosense.learning.layers import checked_integers
from piezosense.learning.model import Model
from piezosense.signal.utterances import RATE_HZ
from piezosense.tasks.hotword import detector_of
from piezosense.tasks.hotword.speech import warn_if_uncalibrated

_BUFFER_BYTES = 2 * (RING_MASK + 1) + 1200


def _export(model: Model, board: Board, options: WiringOptions) -> Program:
    detector, needed_votes = detector_of(model)
    inputs = harvester_wiring(model, board, options.wiring)
    if len(inputs) > 1:
        raise InputError("At 1 kHz a board has time for one channel. Use --wiring biased.")
    warn_if_uncalibrated(model)
    if board.runtime == "blinka":
        warn(
            "Hotword mode samples at 1 kHz, which Linux may not do on time. "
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


EXPORTER = Exporter(_export, WiringOptions)
