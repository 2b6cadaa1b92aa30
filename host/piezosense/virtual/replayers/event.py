"""An event node's inputs, and the events that it found."""

from collections.abc import Sequence

from piezosense.data.recording import Recording
from piezosense.export.bundle import Bundle
from piezosense.signal.counts import Counts
from piezosense.signal.events import with_rest
from piezosense.signal.resample import resample
from piezosense.tasks import UNKNOWN, Window
from piezosense.tasks.event.prediction import gate_of
from piezosense.virtual.replay import Replayer, beacon_windows
from piezosense.virtual.replayers.signal import channel_counts
from piezosense.virtual.trace import Trace, Transmission

# For the last event to be recognised and sent, on a slow board too.
_TAIL_S = 2.0


def _adc_counts(bundle: Bundle, recording: Recording) -> Counts:
    """Rest follows the recording, as it does in `predict`, until the board has answered."""
    counts = channel_counts(bundle, resample(recording, bundle.rate_hz))
    return with_rest(counts.T, gate_of(bundle.model), round(_TAIL_S * bundle.rate_hz)).T


def _events(bundle: Bundle, trace: Trace, heard: Sequence[Transmission]) -> list[Window]:
    """Labels come from the adverts, which give only a window. The board gives the times."""
    hop_s, frame_s = bundle.model.hop_s, gate_of(bundle.model).frame / bundle.rate_hz
    windows = {round(each.start_s / hop_s): each for each in beacon_windows(bundle, trace, heard)}
    found = dict.fromkeys(each.watched for each in trace.broadcasts if each.watched[0] >= 0)
    events = [
        Window("", first * frame_s, (first + length) * frame_s, windows[number].label)
        for number, first, length in found
        if number in windows
    ]
    lost = [Window("", w.start_s, w.end_s, UNKNOWN) for w in windows.values() if w.label == UNKNOWN]
    return sorted(events + lost, key=lambda window: window.start_s)


REPLAYER = Replayer(
    _adc_counts, _events, watch=("reported", "first", "length"), input_counts=channel_counts
)
