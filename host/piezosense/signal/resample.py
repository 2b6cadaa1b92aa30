"""Changes a recording's sampling rate."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from piezosense.data.recording import Recording, join


def resample(recording: Recording, rate_hz: float) -> Recording:
    """The recording at another rate. Each stretch between gaps keeps its start time."""
    return join(resample_stream([recording], rate_hz))


def resample_stream(chunks: Iterable[Recording], rate_hz: float) -> Iterator[Recording]:
    """As `resample`, in chunks with no gap inside; how the input is cut changes no value."""
    for segment in join(chunks).segments():
        ratio = Fraction(rate_hz / segment.rate_hz).limit_denominator(1000)
        if ratio == 1:
            yield segment
            continue
        from scipy.signal import resample_poly

        channels = {
            name: resample_poly(values, ratio.numerator, ratio.denominator, padtype="mean")
            for name, values in segment.channels.items()
        }
        time_s = segment.start_s + np.arange(len(next(iter(channels.values())))) / rate_hz
        yield replace(segment, time_s=time_s, channels=channels, rate_hz=rate_hz)
