"""Tells a harvester under one foot from one on the body, by its rest while the foot swings."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from piezosense.data.recording import Floats

_FRAME_S = 6.0
_STRIDES_S = (0.55, 2.3)
_SMOOTHING_S = 0.06
_LEAST_ECHO = 0.6
# An idle signal stays within this share of its RMS, for this share of a stride.
_IDLE_RANGE, _IDLE_SHARE = 0.25, 0.2
# A swing lasts no less in a run, whose stride is shorter.
_LEAST_IDLE_S = 0.2
_FLATTER = 4
_MOST_FRAMES = 200


def is_one_foot(volts: Floats, rate_hz: float) -> bool | None:
    """None if the signal has no stretch of a steady rhythm to judge by."""
    length = round(_FRAME_S * rate_hz)
    if len(volts) < length:
        return None
    width = max(1, round(_SMOOTHING_S * rate_hz))
    frames = sliding_window_view(np.convolve(volts, np.ones(width), "valid"), length - width + 1)
    frames = frames[:: length // 2]
    liveliest = np.argsort(-frames.std(axis=1))[:_MOST_FRAMES]
    verdicts = [x for frame in frames[liveliest] if (x := _judge(frame, rate_hz)) is not None]
    return bool(np.mean(verdicts) > 0.6) if verdicts else None


def _judge(frame: Floats, rate_hz: float) -> bool | None:
    frame = frame - frame.mean()
    # Pulses of uneven height repeat well once their tops are cut off.
    cut = frame.clip(-frame.std(), frame.std())
    echoes = np.fft.irfft(np.abs(np.fft.rfft(cut - cut.mean(), 2 * len(cut))) ** 2)[: len(cut)]
    echoes /= np.arange(len(frame), 0, -1)
    shortest, longest = (round(each * rate_hz) for each in _STRIDES_S)
    best = echoes[shortest:longest].max()
    if best <= _LEAST_ECHO * echoes[0]:
        return None
    # The first strong echo after the signal has left itself is its cycle, which may be too short.
    left = int(np.argmax(echoes < 0))
    if not 0 < left < longest:
        return None
    cycle = left + int(np.argmax(echoes[left:longest] > 0.9 * best))
    if cycle < shortest:
        return False
    idle = math.ceil(max(_IDLE_SHARE * cycle, _LEAST_IDLE_S * rate_hz))
    stretches = sliding_window_view(frame, 1 + idle)
    # A step's crest can be fairly flat too, so away from the mean a rest must be flatter.
    is_crest = np.abs(stretches.mean(axis=1)) > frame.std() / 2
    spans = np.ptp(stretches, axis=1) * np.where(is_crest, _FLATTER, 1)
    strides = spans[: len(spans) - len(spans) % cycle].reshape(-1, cycle)
    return bool(np.median(strides.min(axis=1)) < _IDLE_RANGE * frame.std())
