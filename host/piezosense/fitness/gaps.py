"""Fills the short gaps of a recording, so that a walk is not cut into pieces too short to count."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from piezosense.data.recording import Floats, Recording

# About a stride. Over more, the rhythm would be lost anyway.
_LONGEST_GAP_S = 0.95


def bridge_short_gaps(chunks: Iterable[Recording]) -> Iterator[Recording]:
    """The same samples, with each channel at rest through every short gap."""
    last: Recording | None = None
    for segment in (segment for chunk in chunks for segment in chunk.segments()):
        if last and not segment.follows(last) and segment.start_s - last.end_s < _LONGEST_GAP_S:
            yield _filling(last, max(1, round((segment.start_s - last.end_s) * last.rate_hz)))
        yield (last := segment)


def _filling(before: Recording, samples: int) -> Recording:
    channels = {
        name: np.full(samples, _resting_v(name, values, samples))
        for name, values in before.channels.items()
    }
    time_s = before.end_s + np.arange(samples) / before.rate_hz
    return replace(before, time_s=time_s, channels=channels)


def _resting_v(name: str, values: Floats, missing: int) -> float:
    if name.endswith("cap_v"):
        return float(values[-1])
    # Bursts shorter than the gaps between them come from a logger that leaves out zeros.
    return float(values.min() if len(values) < missing else values.mean())
