"""Synthetic signals of the kinds that triboelectric and piezo sensors give, at 1 kHz."""

from collections.abc import Callable, Iterable

import numpy as np

from piezosense.data.dataset import Dataset, Entry, MemoryDataset
from piezosense.data.recording import Floats, Recording

RATE_HZ = 1000
Random = np.random.Generator
# From a class's number to (channel, sample) volts.
Maker = Callable[[int, Random], Floats]


def recording_of(volts: Floats, rate_hz: float = RATE_HZ, origin: str = "synthetic") -> Recording:
    channels = {f"ch{number}.ac_v": row for number, row in enumerate(volts, 1)}
    return Recording.from_channels(channels, rate_hz, origin=origin)


def dataset_of(
    takes: Iterable[tuple[str, Floats]], rate_hz: float = RATE_HZ, origin: str = "synthetic"
) -> Dataset:
    return MemoryDataset.of(
        (Entry(f"{label}-{number}.csv", label=label), recording_of(volts, rate_hz, origin))
        for number, (label, volts) in enumerate(takes)
    )


def made_up(make: Maker, classes: int, takes: int, seed: int = 0) -> Dataset:
    random = np.random.default_rng(seed)
    return dataset_of((f"c{k}", make(k, random)) for _ in range(takes) for k in range(classes))


def machine(state: int, random: Random, seconds: float = 5, channels: int = 1) -> Floats:
    """A tone of 120, 220, 320 or 420 Hz, under more noise, hum and slow swing than itself."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    tone_hz = (120 + 100 * state) * (1 + 0.02 * random.normal())
    sizes = (
        np.exp(0.3 * random.normal(size=(3, channels, 1))) * np.array([0.6, 0.5, 3])[:, None, None]
    )
    hertz = np.array([tone_hz, 50, random.uniform(1, 4)])[:, None, None]
    waves = sizes * np.sin(2 * np.pi * (hertz * time_s + random.random((3, channels, 1))))
    return 1e-3 * (waves.sum(axis=0) + random.normal(size=(channels, len(time_s))))


def presses(kind: int, random: Random, seconds: float = 5) -> Floats:
    """Two presses a second on six films, up to about 160 V. Kinds differ a little on each film."""
    own, time_s = np.random.default_rng(kind), np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    sizes, lags_s, widths = own.normal(size=(3, 6, 1)) * np.array([0.25, 0.02, 0.15])[:, None, None]
    volts = random.normal(size=(6, len(time_s))) + 2 * np.sin(2 * np.pi * 50 * time_s)
    for at_s in np.cumsum(0.5 * np.exp(0.15 * random.normal(size=round(3 * seconds)))) - 0.7:
        size = 50 * np.exp(sizes + 0.3 * random.normal() + 0.3 * random.normal(size=(6, 1)))
        after_s = time_s - at_s - lags_s - 0.008 * random.normal(size=(6, 1))
        width_s, held_s = 0.008 * np.exp(widths), 0.15 * np.exp(0.2 * random.normal())
        release = np.exp(-(((after_s - held_s) / (2 * width_s)) ** 2))
        volts += size * (np.exp(-((after_s / width_s) ** 2)) - release / 2)
    return volts


def sized(kind: int, random: Random) -> Floats:
    """One kind of noise, each class 1.4 times the size of the last."""
    noise = np.cumsum(random.normal(size=(2, 5 * RATE_HZ + 10)), axis=1)
    return 100 * 1.4**kind * np.exp(0.07 * random.normal()) * (noise[:, 10:] - noise[:, :-10])


def gesture(kind: int, random: Random) -> Floats:
    """A few pulses on three films in about half a second, with a little rest either side."""
    own, span_s = np.random.default_rng(100 + kind), 0.5 * np.exp(0.25 * random.normal())
    before_s, after_s = random.uniform(0.02, 0.2, 2)
    time_s = np.arange(round((before_s + span_s + after_s) * RATE_HZ)) / RATE_HZ - before_s
    volts, size = 0.4 * random.normal(size=(3, len(time_s))), 20 * np.exp(0.3 * random.normal())
    for _ in range(own.integers(3, 6)):
        films = (np.eye(3)[own.integers(3)] + 0.3 * own.random(3)) * own.choice([-1, 1, 1])
        at = np.clip(own.uniform(0.1, 0.9) + 0.08 * random.normal(), 0.05, 0.95)
        phase = (time_s / span_s - at) / (own.uniform(0.02, 0.05) * np.exp(0.3 * random.normal()))
        strength = size * own.uniform(0.4, 1) * np.exp(0.5 * random.normal())
        volts -= strength * films[:, None] * phase * np.exp(-(phase**2) / 2)
    return volts


def knock(kind: int, random: Random) -> Floats:
    """One, two or three rings of a plate, of one of two pitches, in millivolts."""
    time_s = np.arange(round(random.uniform(0.8, 1.2) * RATE_HZ)) / RATE_HZ
    volts = 1e-4 * random.normal(size=(1, len(time_s)))
    for at_s in 0.1 + np.arange(1 + kind % 3) * random.uniform(0.15, 0.3):
        after_s = np.maximum(time_s - at_s, 0)
        ring = np.sin(2 * np.pi * (140, 210)[kind // 3] * after_s) * np.exp(-after_s / 0.02)
        volts += 0.01 * np.exp(0.3 * random.normal()) * ring
    return volts


def spliced(
    takes: list[Floats], rate_hz: float, seconds: float, random: Random, mains_hz: float
) -> tuple[Floats, list[tuple[int, float, float]]]:
    """A stream of `takes` with 1 to 6 s of rest between, and each one's number, start and end.

    Against the takes' median peak, the noise is 1%, the hum swells from 0 to 20%, and the drift
    is a slow swing of 100%. The mains is 0.03 Hz off.
    """
    time_s, channels = np.arange(round(seconds * rate_hz)) / rate_hz, len(takes[0])
    peak = np.median([np.abs(take - take[:, :1]).max() for take in takes])
    phases = random.random((2, channels, 1))
    hum = np.sin(2 * np.pi * ((mains_hz + 0.03) * time_s + phases[0])) * (1 + np.sin(time_s / 7))
    drift = np.sin(2 * np.pi * (time_s / 40 + phases[1]))
    volts = peak * (0.01 * random.normal(size=hum.shape) + 0.1 * hum + drift)
    placed, at = [], round(2 * rate_hz)
    while at < len(time_s) - 10 * rate_hz:
        take = takes[number := int(random.integers(len(takes)))]
        volts[:, at : at + take.shape[1]] += (
            take - np.linspace(take[:, 0], take[:, -1], take.shape[1]).T
        )
        placed.append((number, at / rate_hz, (at + take.shape[1]) / rate_hz))
        at += take.shape[1] + round(random.uniform(1, 6) * rate_hz)
    return volts, placed
