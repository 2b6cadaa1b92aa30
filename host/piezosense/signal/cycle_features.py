"""Numbers that describe a gait cycle. Stored models rely on every one staying as it is."""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.signal.gait_cycles import CYCLE_SAMPLES, Cycles

# A cycle of 130 samples at 100 Hz has this many at 40 Hz, which Ma et al. found to be enough.
SEQUENCE_STEPS = 52

_HARMONICS = 49
_KERNELS = 64
_TAPS = 9
_WIDEST_DILATION = 14


def kernel_features(cycles: Cycles) -> Floats:
    """A cycle's duration, shape and harmonics, and statistics of 128 random kernels' responses.

    The kernels are dilated, as in ROCKET (Dempster et al., 2020), and wrap round the cycle, so to
    them it does not matter where a cycle was cut, nor with which foot it begins.
    """
    harmonics = np.abs(np.fft.rfft(cycles.details)[..., 1 : _HARMONICS + 1])
    levels = np.log(harmonics + 0.1 * harmonics.mean(axis=2, keepdims=True) + 1e-6)
    columns = [np.log(cycles.duration_s), *levels.swapaxes(0, 1)]
    columns += list(cycles.shapes[..., ::2].swapaxes(0, 1))
    for name, signals in (("details", cycles.details), ("shapes", cycles.shapes)):
        spectra = np.fft.rfft(signals)
        for kernel in _kernel_spectra(name, signals.shape[1]):
            columns += _pooled(np.fft.irfft((spectra * kernel).sum(axis=1), CYCLE_SAMPLES))
    return np.column_stack(columns)


def statistical_features(cycles: Cycles) -> Floats:
    """22 statistics of time and frequency for each harvester. Ma et al. do not list theirs."""
    shapes = cycles.shapes
    rms = shapes.std(axis=2) + 1e-6
    z = shapes / rms[..., None]
    slopes = np.diff(shapes)
    power = np.abs(np.fft.rfft(shapes)[..., 1:]) ** 2 + 1e-9
    share = power / power.sum(axis=2, keepdims=True)
    columns = [
        np.broadcast_to(cycles.duration_s[:, None], rms.shape),
        rms,
        np.abs(shapes).mean(axis=2),
        *np.percentile(shapes, [0, 25, 50, 75, 100], axis=2),
        (z**3).mean(axis=2),
        (z**4).mean(axis=2),
        (np.diff(shapes > 0) != 0).sum(axis=2),
        slopes.std(axis=2),
        slopes.max(axis=2),
        slopes.min(axis=2),
        share @ np.arange(1, share.shape[2] + 1),
        -(share * np.log(share)).sum(axis=2),
        *np.sqrt(share[..., :6]).transpose(2, 0, 1),
    ]
    return np.hstack(columns)


def sequences(cycles: Cycles) -> Floats:
    """The denoised cycles at 40 Hz, as (cycle, step, harvester)."""
    spectra = np.fft.rfft(cycles.shapes)
    slow = np.fft.irfft(spectra, SEQUENCE_STEPS) * SEQUENCE_STEPS / CYCLE_SAMPLES
    return slow.transpose(0, 2, 1)


def _pooled(responses: Floats) -> list[Floats]:
    rms = responses.std(axis=1) + 1e-6
    z = responses / rms[:, None]
    shape = [z.max(axis=1), z.min(axis=1), (z > 0).mean(axis=1), np.abs(z).mean(axis=1)]
    return [np.log(rms), *shape, (z * z * z).mean(axis=1)]


@lru_cache(maxsize=8)
def _kernel_spectra(name: str, harvesters: int) -> NDArray[np.complex128]:
    """(kernel, harvester, frequency). A hash makes the taps: numpy's random streams may change."""
    noise = hashlib.shake_128(name.encode()).digest(_KERNELS * harvesters * _TAPS)
    taps = np.frombuffer(noise, np.int8).reshape(_KERNELS, harvesters, _TAPS) / 128
    kernels = np.zeros((_KERNELS, harvesters, CYCLE_SAMPLES))
    for index, weights in enumerate(taps - taps.mean(axis=2, keepdims=True)):
        dilation = int(_WIDEST_DILATION ** ((index + 0.5) / _KERNELS))
        # In turn, each harvester alone and then all of them together.
        turn = index % (harvesters + 1)
        used = slice(None) if turn == harvesters else slice(turn, turn + 1)
        kernels[index, used, : _TAPS * dilation : dilation] = weights[used]
    return np.fft.rfft(kernels)
