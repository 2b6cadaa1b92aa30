"""Signals whose steps are known exactly."""

import numpy as np

from piezosense.data.recording import Recording


def beam_walk(cadence_spm, seconds=60, *, volts=0.05, rate_hz=50, limp=0.15, seed=0):
    """A rhythm with a strong harmonic and a difference between the feet, on a bias, with noise.

    The default difference is that of a runner's pocket in MotionSense.
    """
    phase = 2 * np.pi * cadence_spm / 60 * np.arange(round(seconds * rate_hz)) / rate_hz
    wave = np.sin(phase) + 0.9 * np.sin(2 * phase + 1) + limp * np.sin(phase / 2)
    return volts * wave + rest(seconds, rate_hz=rate_hz, seed=seed)


def rest(seconds, *, noise_v=0.0016, rate_hz=50, seed=0):
    return np.random.default_rng(seed).normal(1.65, noise_v, round(seconds * rate_hz))


def voltage(*parts, rate_hz=50, label=None):
    return Recording.from_channels({"ac_v": np.concatenate(parts)}, rate_hz, label=label)


def staircase(strides, *, stair_v=0.05, stride_s=1.1, rate_hz=50):
    """A capacitor that climbs during 40% of each stride, and is drained from 4 V to 3 V."""
    done, part = np.divmod(np.arange(round(strides * stride_s * rate_hz)) / rate_hz / stride_s, 1)
    climbed_v = stair_v * (done + np.minimum(part / 0.4, 1))
    noise_v = np.random.default_rng(0).normal(0, 0.0016, len(done))
    return Recording.from_channels({"cap_v": 3 + climbed_v % 1 + noise_v}, rate_hz)
