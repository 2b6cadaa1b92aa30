"""A data set's labelled windows as features, with copies from sensors worn a little differently."""

import numpy as np

from piezonode.units import MAX_COUNTS
from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.learning.examples import Examples
from piezosense.learning.trees import Integers
from piezosense.progress import track
from piezosense.signal.windows import stream_windows
from piezosense.tasks.body.layout import Layout

# No two people strap a sensor on at the same angle, or move with the same vigour.
_TILT_RAD = np.radians(10)
_VIGOUR = 0.15


def body_examples(dataset: Dataset, layout: Layout, variants: int = 0, seed: int = 0) -> Examples:
    """`values` is (window, variant, feature), and variant 0 is the window as it was recorded."""
    rng = np.random.default_rng(seed)
    parts, window_s = [], layout.window_samples / layout.rate_hz
    for entry in track(dataset.entries, "Computing features"):
        counts, labels, start_s = labelled_windows(dataset, entry, layout)
        if labels:
            worn = [counts, *(_worn_again(counts, layout, rng) for _ in range(variants))]
            values = np.stack([layout.features(layout.codes(each)) for each in worn], axis=1)
            end_s = start_s + window_s
            parts.append(Examples.of_entry(entry, values.astype(np.int16), labels, start_s, end_s))
    if not parts:
        raise InputError(
            f"{dataset.name} has no labelled stretch of {window_s:g} s with no gap. "
            "Fill in index.csv's labels, record for longer, or shorten --window."
        )
    return Examples.concatenate(parts)


def labelled_windows(
    dataset: Dataset, entry: Entry, layout: Layout
) -> tuple[Integers, list[str], Floats]:
    """The (window, channel, sample) counts of a recording, their labels and their start times."""
    recording, windows = dataset.load(entry), []
    sizes = layout.window_samples, layout.hop_samples
    for block in stream_windows([recording], layout.rate_hz, *sizes, layout.counts):
        for counts, start_s, end_s in zip(block.samples, block.start_s, block.end_s, strict=True):
            if label := recording.label_of(start_s, end_s):
                windows.append((counts, label, start_s))
    counts, labels, starts_s = zip(*windows, strict=True) if windows else ((), (), ())
    return np.array(counts, dtype=np.int64), list(labels), np.array(starts_s)


def _worn_again(counts: Integers, layout: Layout, rng: np.random.Generator) -> Integers:
    """Each window with each node turned at random, and its movement scaled."""
    moved = counts.astype(float)
    for site, rows in zip(layout.sites, layout.channel_slices, strict=True):
        node, axes = moved[:, rows], len(site.axes)
        mean = node.mean(axis=2, keepdims=True)
        node[:] = mean + (node - mean) * np.exp(rng.normal(0, _VIGOUR, (len(node), 1, 1)))
        if axes > 1:
            node[:, :axes] = _rotations(len(node), axes, rng) @ node[:, :axes]
    return np.clip(np.round(moved), -MAX_COUNTS, MAX_COUNTS).astype(np.int64)


def _rotations(count: int, axes: int, rng: np.random.Generator) -> Floats:
    """Cayley's transform of small skew-symmetric matrices, which suits two axes or three."""
    halves = np.triu(rng.normal(0, _TILT_RAD / 2, (count, axes, axes)), 1)
    skew = halves - halves.transpose(0, 2, 1)
    return np.linalg.solve(np.eye(axes) - skew, np.eye(axes) + skew).astype(np.float64)
