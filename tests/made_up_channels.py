"""Synthetic takes of several harvesters, and small models of them that tests share."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import piezosense as ps
from piezosense.data.dataset import Entry, MemoryDataset
from piezosense.signal.channel_candidates import candidate_features
from piezosense.tasks.signal.classifier import load_classifier

RATE_HZ = 200
SITES = ("thumb", "index", "ring")
SIGNS = ("fist", "point", "wave")
GESTURES = ("double", "swipe", "tap")


def recording(volts, rate_hz=RATE_HZ, sites=SITES):
    channels = {f"{site}.ac_v": row for site, row in zip(sites, volts, strict=False)}
    return ps.Recording.from_channels(channels, rate_hz, origin="synthetic")


def dataset(takes, rate_hz=RATE_HZ, sites=SITES):
    """From (label, volts) pairs."""
    return MemoryDataset.of(
        (Entry(f"{label}_{number}.csv", label=label), recording(volts, rate_hz, sites))
        for number, (label, volts) in enumerate(takes)
    )


def sign(label, random, seconds=4, peak_v=160):
    """No channel alone tells them apart: only which one moves against the other two."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    wave = np.sin(2 * np.pi * (random.uniform(5, 7) * time_s + random.random()))
    signs = np.where(np.arange(3) == SIGNS.index(label), -1, 1)[:, None]
    return peak_v * (0.8 * signs * wave + 0.05 * random.normal(size=(3, len(time_s))))


def gesture(label, random):
    """Pulses on three channels, of uneven speed and with uneven rest around them."""
    speed, before_s = random.uniform(0.8, 1.25), random.uniform(0.05, 0.3)
    time_s = np.arange(round((before_s + 0.7) * RATE_HZ)) / RATE_HZ - before_s
    pulses = {
        "tap": [(1, 0.1)],
        "double": [(1, 0.1), (1, 0.4)],
        "swipe": [(0, 0.1), (1, 0.2), (2, 0.3)],
    }
    volts = 0.2 * random.normal(size=(3, len(time_s)))
    for channel, at_s in pulses[label]:
        phase = (time_s * speed - at_s) / 0.02
        volts[channel] -= random.uniform(30, 60) * phase * np.exp(-(phase**2) / 2)
    return volts


def takes(make, labels, count, seed=0, **options):
    random = np.random.default_rng(seed)
    return [(label, make(label, random, **options)) for _ in range(count) for label in labels]


def stream(events, rest_s=1.5, seed=0, hum_v=5.0, mains_hz=50.02):
    """The events with rest between them, under noise, hum and drift; and where each starts."""
    rest = np.zeros((3, round(rest_s * RATE_HZ)))
    volts = np.hstack([rest, *(part for event in events for part in (event, rest))])
    starts_s = np.cumsum([rest.shape[1], *(e.shape[1] + rest.shape[1] for e in events)]) / RATE_HZ
    time_s = np.arange(volts.shape[1]) / RATE_HZ
    volts += hum_v * np.sin(2 * np.pi * mains_hz * time_s) + 15 * np.sin(time_s / 8)
    return volts + 0.3 * np.random.default_rng(seed).normal(size=volts.shape), starts_s[:-1]


@cache
def model(task):
    """Trained with no warning, on two takes of each sign or four of each gesture."""
    made = takes(sign, SIGNS, 2) if task == "signal" else takes(gesture, GESTURES, 4)
    with warnings.catch_warnings(action="error"):
        return ps.train(dataset(made), task, trees=15)


def with_any_features(trained, seed):
    """The same forest on features of every kind and stage, which it need not suit."""
    pool = candidate_features(3, 400, events=False).features
    pool += candidate_features(3, 400, events=True).features
    random = np.random.default_rng(seed)
    order = [pool[index] for index in random.permutation(len(pool))]
    chosen = list({(first.kind, second.kind): (first, second) for first, second in order}.values())
    chosen += order[: len(load_classifier(trained).features) - len(chosen)]
    stored = [[list(measure) for measure in feature] for feature in chosen]
    return replace(trained, parameters=dict(trained.parameters) | {"features": stored})


def harsh_counts(samples, seed):
    """(sample, channel): stretches that are flat, faint, at the limits, or jumping between them."""
    random, time = np.random.default_rng(seed), np.arange(samples)[:, None]
    kinds = np.stack(
        np.broadcast_arrays(
            random.integers(-32767, 32768, (1, 3)),
            random.integers(-1, 2, (samples, 3)),
            random.integers(-32767, 32768, (samples, 3)),
            32767 * (-1) ** (time // random.integers(1, 40, 3)),
        )
    )
    lengths = random.integers(20, 200, samples)
    order = np.repeat(np.resize([0, 2, 0, 0, 1, 3, 0, 1], samples), lengths)[:samples]
    return kinds[order, np.arange(samples)]
