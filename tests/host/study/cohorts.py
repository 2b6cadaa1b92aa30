"""Small data sets in which each activity is a rhythm of its own."""

import numpy as np

from piezosense.data.dataset import Entry
from piezosense.data.recording import Recording
from piezosense.data.writer import write_dataset

AXES = ("acc_x", "acc_y", "acc_z")


def write_cohort(
    folder,
    people=("a", "b"),
    labels=("slow", "fast"),
    columns=("ac_v",),
    seconds=20,
    rate_hz=10,
    noise=0.02,
    seed=0,
):
    """Each label is faster and stronger than the one before it."""
    rng, time_s = np.random.default_rng(seed), np.arange(round(seconds * rate_hz)) / rate_hz
    recordings = []
    for person in people:
        for number, label in enumerate(labels, 1):
            wave = number * np.sin(2 * np.pi * 0.07 * number * rate_hz * time_s + rng.random())
            channels = {
                name: (1.65 if name.endswith("ac_v") else 5.6)
                + 0.1 * (wave + rng.normal(0, noise, len(wave)))
                for name in columns
            }
            entry = Entry(f"{len(recordings)}.csv", person, label, origin="synthetic")
            recordings.append((entry, Recording.from_channels(channels, rate_hz)))
    return write_dataset(folder, recordings)
