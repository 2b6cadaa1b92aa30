"""The pace of a recorded walk at each sample, in steps a second, for the step counter to learn.

It is 0 where the wearer takes no step, and NaN where that cannot be told. Only weallwalk has the
time of each step. The other sets are model-labelled here, from all three axes and with hindsight.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from piezosense.data.recording import Floats
from piezosense.physics.movements import RATE_HZ

_BAND = butter(2, [0.4, 5], "bandpass", fs=RATE_HZ, output="sos")
_STRIDES_S = {
    "running": (0.55, 1.0),
    "stairs_up": (0.8, 1.7),
    "stairs_down": (0.7, 1.5),
    "slow stairs": (1.2, 2.0),
}
_WALKING_STRIDES_S = (0.82, 1.9)
_WINDOW, _HOP = 500, 50
_LEAST_REGULARITY = 0.35
# As shares of the walk's usual size: under the first is a pause, and over the second a step.
_PAUSE, _STEPPING = 0.15, 0.35
_LONGEST_STEP_S = 1.4


def pace_of_walk(values: Floats, gait: str) -> Floats:
    """For (sample, axis) values that are mostly one steady gait."""
    wave = sosfiltfilt(_BAND, values, axis=0)
    size = np.sqrt(uniform_filter1d(np.square(wave).sum(axis=1), round(RATE_HZ)).clip(1e-9))
    # So that a jolt does not outweigh the steps around it.
    wave /= np.maximum(size, np.median(size))[:, None]
    frames = sliding_window_view(wave, min(_WINDOW, len(wave)), axis=0)[::_HOP]
    length = frames.shape[2]
    sums = np.fft.irfft((np.abs(np.fft.rfft(frames, 2 * length)) ** 2).sum(axis=1))[:, :length]
    echoes = sums / sums[:, :1] / np.linspace(1, 0, length, endpoint=False)
    stride = _stride(echoes.mean(axis=0), _STRIDES_S.get(gait, _WALKING_STRIDES_S))
    near = echoes[:, round(0.82 * stride) : round(1.22 * stride)]
    regular = near.max(axis=1) > _LEAST_REGULARITY
    pace = np.full(len(values), np.nan)
    if regular.any():
        centres = (np.arange(len(near)) * _HOP + length // 2)[regular]
        strides = median_filter(near.argmax(axis=1)[regular] + round(0.82 * stride), 5)
        inside = np.arange(
            0 if regular[0] else centres[0], len(pace) if regular[-1] else centres[-1]
        )
        pace[inside] = 2 * RATE_HZ / np.interp(inside, centres, strides)
        usual = np.median(size[centres])
        pace[size < _STEPPING * usual] = np.nan
        pace[size < _PAUSE * usual] = 0
    return pace


def pace_of_short_walk(values: Floats, on_foot: np.ndarray) -> Floats:
    """For a few labelled steps, which jolt the acceleration's magnitude once each."""
    wave = sosfiltfilt(_BAND, np.linalg.norm(values, axis=1)) * on_foot
    frequency_hz = np.fft.rfftfreq(4096, 1 / RATE_HZ)
    power = uniform_filter1d(np.abs(np.fft.rfft(wave, 4096)) ** 2, 9)
    return on_foot * frequency_hz[np.argmax(power * (np.abs(frequency_hz - 1.85) < 0.55))]


def pace_of_heel_strikes(strikes_s: Floats, samples: int) -> Floats:
    steps_s = np.diff(strikes_s)
    # A limp alternates long and short steps, so each is averaged with its neighbours.
    usual_s = np.convolve(np.pad(median_filter(steps_s, 3), 1, "edge"), (0.25, 0.5, 0.25), "valid")
    paces = np.where(steps_s < _LONGEST_STEP_S, 1 / usual_s.clip(0.28, None), 0)
    return np.r_[0, paces, 0][np.searchsorted(strikes_s, np.arange(samples) / RATE_HZ)]


def _stride(echoes: Floats, limits_s: tuple[float, float]) -> int:
    """The first lag within the limits that repeats almost as well as the best."""
    shortest, longest = (round(each * RATE_HZ) for each in limits_s)
    within = echoes[shortest:longest]
    peaks = find_peaks(within)[0]
    if not len(peaks):
        return shortest + int(within.argmax())
    best = within[peaks].max()
    return shortest + int(peaks[within[peaks] >= best - 0.15 * abs(best)][0])
