"""Where a signal's power lies in frequency, and how often it repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from piezosense.data.recording import Floats, Recording

_MOST_SEGMENTS = 32
_SEGMENT_S, _SHORTEST_SEGMENT, _LONGEST_SEGMENT = 8.0, 16, 4096
# Power counts as signal where it is this many times the noise's.
_OVER_NOISE = 3
_ENVELOPE_HZ = 50
_PERIODS_S = (0.15, 10.0)
_FEWEST_REPEATS = 2.5
_CLEAR_RHYTHM = 0.3
# A multiple of the period correlates about as well as the period does.
_NEARLY_THE_BEST = 0.85


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`density` is (channel, frequency), in V²/Hz."""

    frequency_hz: Floats
    density: Floats

    @classmethod
    def of(cls, volts: Floats, rate_hz: float, length: int) -> "Spectrum":
        """Welch's estimate from (channel, sample), in segments of `length` less their trend."""
        used = min(length, volts.shape[1])
        step = max(used // 2, (volts.shape[1] - used) // _MOST_SEGMENTS, 1)
        segments = sliding_window_view(volts, used, axis=1)[:, ::step]
        ramp, taper = np.linspace(-1, 1, used), np.hanning(used + 2)[1:-1]
        segments = segments - segments.mean(axis=2, keepdims=True)
        segments -= (segments @ ramp / (ramp @ ramp))[..., None] * ramp
        power = np.abs(np.fft.rfft(segments * taper, length)) ** 2
        density = 2 * power.mean(axis=1) / (rate_hz * (taper @ taper))
        return cls(np.arange(density.shape[1]) * (rate_hz / length), density)

    @classmethod
    def mean(cls, spectra: Sequence["Spectrum"]) -> "Spectrum":
        """At the frequencies of the first."""
        frequency_hz = spectra[0].frequency_hz
        densities = [
            [np.interp(frequency_hz, each.frequency_hz, row, right=0) for row in each.density]
            for each in spectra
        ]
        return cls(frequency_hz, np.mean(densities, axis=0))

    @property
    def noise(self) -> Floats:
        """Each channel's median density in the upper half of the band."""
        return np.median(self.density[:, self.density.shape[1] // 2 :], axis=1)

    @property
    def least(self) -> Floats:
        """As `noise`, where the signal may fill most of the band."""
        return np.percentile(self.density, 20, axis=1)

    def over(self, noise: Floats) -> Floats:
        """The density of all channels together, less what `noise` explains."""
        return np.maximum(self.density - _OVER_NOISE * noise[:, None], 0).sum(axis=0)

    def edge_hz(self, share: float, noise: Floats) -> float:
        """The frequency under which `share` of the power over the `noise` lies."""
        power = self.over(noise).cumsum()
        return float(self.frequency_hz[power.searchsorted(share * power[-1])])


class RunningSpectrum:
    """The mean spectrum of some channels of a recording, gathered a chunk at a time."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self._sum: Spectrum | None = None
        self._samples = 0

    def add(self, chunk: Recording) -> None:
        if not self.names or len(chunk) < _SHORTEST_SEGMENT:
            return
        usual = np.clip(round(_SEGMENT_S * chunk.rate_hz), _SHORTEST_SEGMENT, _LONGEST_SEGMENT)
        length = 2 * (len(self._sum.frequency_hz) - 1 if self._sum else min(usual, len(chunk)) // 2)
        volts = np.stack([chunk.channels[name] for name in self.names])
        own = Spectrum.of(volts, chunk.rate_hz, length)
        before = self._sum.density if self._sum else 0
        self._sum = Spectrum(own.frequency_hz, before + own.density * len(chunk))
        self._samples += len(chunk)

    def by_channel(self) -> dict[str, Spectrum]:
        """Those that are not flat."""
        if self._sum is None:
            return {}
        rows = zip(self.names, self._sum.density / self._samples, strict=True)
        return {
            name: Spectrum(self._sum.frequency_hz, row[None])
            for name, row in rows
            if row.max() > 1e-30
        }


def repeat_period_s(volts: Floats, rate_hz: float) -> float | None:
    """The time after which (channel, sample) repeats, in its slow changes and in its strength."""
    block = max(1, round(rate_hz / _ENVELOPE_HZ))
    changes = np.diff(volts, axis=1)
    blocks = changes[:, : changes.shape[1] // block * block].reshape(len(volts), -1, block)
    shortest = max(2, round(_PERIODS_S[0] * rate_hz / block))
    longest = int(min(_PERIODS_S[1] * rate_hz / block, blocks.shape[1] / _FEWEST_REPEATS))
    if longest < shortest + 2:
        return None
    slow, strength = (
        _autocorrelation(each, longest) for each in (blocks.sum(axis=2), np.abs(blocks).sum(axis=2))
    )
    likeness = (slow + strength) / 2
    # Only after it has fallen away from its start.
    lags = np.arange(max(shortest, int(np.argmax(likeness < 0))), longest)
    peaks = lags[(likeness[lags] > likeness[lags - 1]) & (likeness[lags] >= likeness[lags + 1])]
    if not len(peaks) or likeness.min() >= 0 or likeness[peaks].max() < _CLEAR_RHYTHM:
        return None
    good = peaks[likeness[peaks] >= _NEARLY_THE_BEST * likeness[peaks].max()]
    return float(good[0] * block / rate_hz)


def _autocorrelation(traces: Floats, longest: int) -> Floats:
    """Of all channels together, smoothed so that a repeat may be a little early or late."""
    size = 2 * traces.shape[1]
    power = np.abs(np.fft.rfft(traces - traces.mean(axis=1, keepdims=True), size)) ** 2
    smoothing = np.exp(-np.square(np.fft.rfftfreq(size) * 4 * np.pi))
    sums = np.fft.irfft(power.sum(axis=0) * smoothing, size)[: longest + 1]
    return sums / (sums[0] or 1)
