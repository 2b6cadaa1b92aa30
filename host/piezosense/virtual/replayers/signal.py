"""The inputs of a node of several harvesters, in its model's own counts."""

from piezosense.data.recording import Recording
from piezosense.export.bundle import Bundle
from piezosense.signal.counts import Counts
from piezosense.tasks.signal.takes import Scale
from piezosense.virtual.replay import Replayer


def channel_counts(bundle: Bundle, recording: Recording) -> Counts:
    """The circuit puts each channel's usual level at the pin's bias."""
    return Scale.of_model(bundle.model).read(recording).T.astype(int)


REPLAYER = Replayer(input_counts=channel_counts)
