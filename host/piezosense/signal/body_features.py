"""The vectorised twin of a body node's codes and features (`piezonode.body`)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from piezonode.body.features import BIN_SHIFT, LARGE_SUM, RANGE_FLOOR
from piezonode.body.history import AXIS_STEP_COUNTS, MAX_CODE

Integers = NDArray[np.int64]
# One channel, another or the same, and how many samples earlier that one is taken.
Product = tuple[int, int, int]

PAPER_FEATURES = ("mean", "entropy")
EXTENDED_FEATURES = (*PAPER_FEATURES, "spread", "roughness", "peak_skew", "slope_skew")
# A bin's count is a byte.
MAX_WINDOW_SAMPLES = 254
ENTROPY_STEPS_PER_BIT = 32


def sample_codes(counts: Integers, axes: int) -> Integers:
    """The codes of (..., channel, sample) counts. A channel after the `axes` is a harvester."""
    levels = (counts[..., :axes, :] + AXIS_STEP_COUNTS // 2) // AXIS_STEP_COUNTS
    changes = np.diff(counts[..., axes:, :], prepend=0)
    parts = np.clip(levels, -MAX_CODE, MAX_CODE), np.sign(changes) * _log_code(np.abs(changes))
    return np.concatenate(parts, axis=-2)


def entropy_table(samples: int) -> Integers:
    """k log k, for each count that a bin can have."""
    counts = np.arange(samples + 1)
    bits = counts * np.log2(np.maximum(counts, 1))
    return np.round(ENTROPY_STEPS_PER_BIT * bits).astype(np.int64)


def node_features(
    codes: Integers, axes: int, *, extended: bool, products: Sequence[Product] = ()
) -> Integers:
    """(window, feature) bytes from one node's (window, channel, sample) codes."""
    codes, samples = codes.astype(np.int64), codes.shape[-1]
    codes[:, axes:, 0] = 0
    mean = (2 * codes.sum(axis=-1) + samples) // (2 * samples)
    centred = codes - mean[..., None]
    energy = np.square(centred).sum(axis=-1)
    columns = [mean + 128, _entropy(codes), *(_shape(centred, energy) if extended else ())]
    features = [np.stack(columns, axis=-1).reshape(len(codes), -1)]
    norms = np.sqrt(energy + samples).astype(np.int64)
    for channel, other, lag in products:
        total = (centred[:, channel, lag:] * centred[:, other, : samples - lag]).sum(axis=-1)
        features.append(_ratio(total, norms[:, channel] * norms[:, other])[:, None])
    return np.clip(np.concatenate(features, axis=1), 0, 255)


def _entropy(codes: Integers) -> Integers:
    samples, bins = codes.shape[-1], 256 >> BIN_SHIFT
    rows = ((codes + 128) >> BIN_SHIFT).reshape(-1, samples)
    cells = rows + bins * np.arange(len(rows))[:, None]
    histograms = np.bincount(cells.ravel(), minlength=bins * len(rows))
    table = entropy_table(samples)
    within = table[histograms].reshape(*codes.shape[:-1], bins).sum(axis=-1)
    return (table[samples] - within) // samples


def _shape(centred: Integers, energy: Integers) -> list[Integers]:
    samples, slopes = centred.shape[-1], np.diff(centred)
    lowest, highest = centred.min(axis=-1), centred.max(axis=-1)
    roughness = np.square(slopes).sum(axis=-1)
    return [
        *(_log_code(squares * 16 // samples + 8) for squares in (energy, roughness)),
        _ratio(highest + lowest, highest - lowest + RANGE_FLOOR),
        _ratio((slopes * np.abs(slopes)).sum(axis=-1), roughness + samples),
    ]


def _log_code(values: Integers) -> Integers:
    shifts = np.maximum(np.frexp(values)[1] - 4, 0)
    return 8 * shifts + (values >> shifts)


def _ratio(part: Integers, whole: Integers) -> Integers:
    shift = 4 * (whole >= LARGE_SUM)
    return 128 + (part >> shift) * 127 // (whole >> shift)
