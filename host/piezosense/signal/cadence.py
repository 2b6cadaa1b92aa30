"""Finds where a signal holds walking, and how long a stride takes there."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from piezosense.data.recording import Floats

# Ma et al. saw strides of 0.8 to 1.3 s in young people; older walkers take longer.
SHORTEST_STRIDE_S = 0.8
LONGEST_STRIDE_S = 1.6
# Twice the RMS noise of a good ADC.
QUIET_COUNTS = 4.0

_WINDOW_S = 8.0
_HOP_S = 1.0
# Four brisk steps. A signal shows a stride only if it lasts half as long again.
_SHORTEST_SIGNAL_S, _LEAST_STRIDES = 2.0, 1.5
# Noise scores about 0.15 over a whole window, and more over less.
_LEAST_REGULARITY = 0.25
# Drift reaches that now and then, so a bout as a whole has to do better. A few steps cannot score
# as high as many, so they are held to a margin over the noise of their own length.
_BOUT_REGULARITY, _BOUT_MARGIN = 0.35, 1.2
# A machine repeats this well within a time in which nobody takes a step.
_HUM_REGULARITY, _HUM_S = 0.85, 0.3
# Two strides repeat as well as one does, so a longer period has to win by this much a second.
_LENGTH_PENALTY = 0.1


@dataclass(frozen=True, eq=False)
class Bout:
    """Unbroken walking from sample `start` on, with the stride time at each of its samples.

    `step_likeness` is the autocorrelation at half a stride: above zero where the harvester feels
    both feet, as in a pocket, and below where it feels one, as in a shoe.
    """

    start: int
    stride_s: Floats
    step_likeness: float

    @property
    def stop(self) -> int:
        return self.start + len(self.stride_s)


def walking_bouts(signal: Floats, rate_hz: float) -> list[Bout]:
    """The bouts of a denoised (sample, harvester) signal in counts, which has no gap or offset."""
    length, hop = min(len(signal), round(_WINDOW_S * rate_hz)), round(_HOP_S * rate_hz)
    if length < _SHORTEST_SIGNAL_S * rate_hz:
        return []
    windows = sliding_window_view(signal, length, axis=0)[::hop]
    correlation = _autocorrelation(windows)
    lag, regularity = _stride_lags(correlation, rate_hz)
    least = _LEAST_REGULARITY * (_WINDOW_S * rate_hz / length) ** 0.25
    walking = (regularity > least) & (windows.std(axis=2).max(axis=1) > QUIET_COUNTS)
    # While the pace changes, steps still repeat though whole strides do not.
    evidence = np.maximum(regularity, _step_regularity(correlation, rate_hz))
    bouts = []
    for rows in _runs(walking & ~_hums(correlation, rate_hz), reach=length // hop):
        if np.median(evidence[rows]) < max(_BOUT_REGULARITY, _BOUT_MARGIN * least):
            continue
        start = rows[0] * hop
        stop = len(signal) if rows[-1] == len(windows) - 1 else rows[-1] * hop + length
        centres = rows * hop + length / 2
        stride_s = np.interp(np.arange(start, stop), centres, _steadied(lag[rows])) / rate_hz
        bouts.append(Bout(start, stride_s, float(np.median(correlation[rows, lag[rows] // 2]))))
    return bouts


def _autocorrelation(windows: Floats) -> Floats:
    """(window, lag), the mean over the harvesters."""
    length = windows.shape[2]
    power = np.abs(np.fft.rfft(windows, 2 * length)) ** 2
    sums = np.fft.irfft(power)[..., :length]
    # Only partly corrected for the shrinking overlap, which keeps long lags from being noisy.
    return (sums / np.maximum(sums[..., :1], 1e-9)).mean(axis=1) / np.sqrt(
        1 - np.arange(length) / length
    )


def _stride_lags(correlation: Floats, rate_hz: float) -> tuple[np.ndarray, Floats]:
    """For each window, the lag at which it repeats best, and the autocorrelation there."""
    longest = min(LONGEST_STRIDE_S * rate_hz, correlation.shape[1] / _LEAST_STRIDES)
    lags = np.arange(round(SHORTEST_STRIDE_S * rate_hz), round(longest) + 1)
    heights = correlation[:, lags]
    is_peak = (heights >= correlation[:, lags - 1]) & (heights >= correlation[:, lags + 1])
    heights = np.where(is_peak, heights, -1.0)
    best = (heights - _LENGTH_PENALTY * lags / rate_hz).argmax(axis=1)
    return lags[best], heights[np.arange(len(best)), best]


def _step_regularity(correlation: Floats, rate_hz: float) -> Floats:
    """How well each window repeats after a step, but no more than the trough before: not drift."""
    early = correlation[:, : round(LONGEST_STRIDE_S / 2 * rate_hz) + 1]
    swings = np.minimum(early, -np.minimum.accumulate(early, axis=1))
    return swings[:, round(SHORTEST_STRIDE_S / 2 * rate_hz) :].max(axis=1)


def _hums(correlation: Floats, rate_hz: float) -> np.ndarray:
    early = correlation[:, : round(_HUM_S * rate_hz)]
    past_a_trough = np.minimum.accumulate(early, axis=1) < 0
    return np.max(early * past_a_trough, axis=1) > _HUM_REGULARITY


def _runs(walking: np.ndarray, reach: int) -> list[np.ndarray]:
    """The rows of each run of walking windows. Runs that share samples are one."""
    rows = np.flatnonzero(walking)
    return np.split(rows, np.flatnonzero(np.diff(rows) > reach) + 1) if len(rows) else []


def _steadied(lags: np.ndarray) -> Floats:
    """Cadence changes slowly, so a window that disagrees with its neighbours is mistaken."""
    around = sliding_window_view(np.pad(lags, 7, mode="symmetric"), 15)
    typical = np.median(around, axis=1)
    return np.where(np.abs(lags / typical - 1) < 0.15, lags, typical)
