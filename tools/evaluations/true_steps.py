"""Walks whose steps are known from the leg's acceleration, for sets with no count of their own."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, find_peaks, hilbert, sosfiltfilt

from piezosense.data.recording import AXES, Floats, Recording
from piezosense.physics.harvesters import acceleration
from piezosense.physics.movements import RATE_HZ, movement
from piezosense.physics.simulate import add_harvester
from piezosense.signal.resample import resample
from tools.evaluations.public_sets import public_set
from tools.starters.motion import fold_of

Walks = Iterator[tuple[str, list[tuple[Recording, int]]]]

SHORT_WALK_STEPS = 80
_HANDLING_S, _REST_S = 7, 3


def steps_per_s(leg: Recording) -> float:
    """The turns of the second harmonic of the stride, which the leg's three axes show plainly."""

    def band(low_hz: float, high_hz: float) -> Floats:
        sections = butter(2, [low_hz, high_hz], "bandpass", fs=leg.rate_hz, output="sos")
        return sosfiltfilt(sections, acceleration(leg), axis=0)

    spectrum = np.abs(np.fft.rfft(band(0.4, 5), 2 * len(leg), axis=0)) ** 2
    shortest = round(0.6 * leg.rate_hz)
    echoes = np.fft.irfft(spectrum.sum(axis=1))[shortest : round(1.9 * leg.rate_hz)]
    peaks = find_peaks(echoes)[0]
    stride_hz = leg.rate_hz / (
        shortest + peaks[echoes[peaks] >= echoes[peaks].max() - 0.2 * abs(echoes[peaks].max())][0]
    )
    wave = np.linalg.svd(band(1.6 * stride_hz, 2.45 * stride_hz), full_matrices=False)[0][:, 0]
    return float(np.ptp(np.unwrap(np.angle(hilbert(wave)))) / 2 / np.pi / leg.duration_s)


def wrist_walks(fold: int) -> Walks:
    """selfback's wrists through the beam, with the pace of the same trial's thigh."""
    dataset = public_set("selfback")
    folds, entries = fold_of(dataset), {entry.file: entry for entry in dataset.entries}
    for name in ("walking", "running", "stairs"):
        walks = []
        for entry in dataset.entries:
            if entry.placement == "wrist" and name in entry.label and folds[entry.subject] == fold:
                wrist, thigh = (
                    dataset.load(entry),
                    dataset.load(entries[entry.file.replace("wrist", "thigh")]),
                )
                true = round(steps_per_s(thigh) * wrist.duration_s)
                walks.append((add_harvester(wrist, "beam", entry), true))
        yield f"selfback, wrist, {name}", walks


def short_walks(fold: int) -> Walks:
    """80 steps of motionsense, with made-up handling before and after them."""
    dataset, rng = public_set("motionsense"), np.random.default_rng(fold)
    folds, walks = fold_of(dataset), []
    for entry in dataset.entries:
        if entry.label == "walking" and int(entry.trial) < 10 and folds[entry.subject] == fold:
            walk = resample(dataset.load(entry), RATE_HZ)
            mean = acceleration(walk).mean(axis=0)
            along = acceleration(walk)[1000:] @ mean / np.linalg.norm(mean)
            along = along[: round(SHORT_WALK_STEPS / steps_per_s(walk) * RATE_HZ)]
            samples, rest = round(_HANDLING_S * RATE_HZ), np.zeros(round(_REST_S * RATE_HZ))
            handling = sum(
                movement(kind, 2, samples, rng) * share
                for kind, share in (("gestures", 1), ("wiping", 0.2), ("travel", 0.5))
            )
            before, after = (handling - handling.mean(axis=1, keepdims=True)) * np.hanning(
                samples
            ) ** 0.3
            whole = np.r_[rest, before, along - along.mean(), after, rest] + np.linalg.norm(mean)
            axes = dict(zip(AXES, (0 * whole, 0 * whole, whole), strict=True))
            walks.append(
                (
                    add_harvester(Recording.from_channels(axes, RATE_HZ), "beam", entry),
                    SHORT_WALK_STEPS,
                )
            )
    yield "motionsense, 80 steps between handling", walks
