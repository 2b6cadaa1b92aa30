"""The vectorised twin of `piezonode.steps.step_kernels`, which the counter is also trained with."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from piezonode.steps import step_kernels as kernels
from piezonode.steps.rhythm import BLOCK_TICKS, BODY_SPAN, FOOT_SPAN, WHOLE_STEP, product_pairs
from piezosense.fitness.step_settings import RhythmArguments

Cells = NDArray[np.int32]

# No block depends on the signal from more than this many blocks before it.
MEMORY_BLOCKS = 22

_SMOOTHING_TAPS = np.array((56, 39, 27, 19, 13, 9), np.int32)
_TRACES = (kernels.MOTION_TRACE, kernels.IMPACT_TRACE, kernels.SMOOTH_TRACE, kernels.SIZE_TRACE)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Which blocks the network judges, and their (block, value) features and autocorrelations."""

    judged: NDArray[np.bool_]
    features: Cells
    correlation: Cells


def describe_blocks(counts: NDArray[np.integer], rhythm: RhythmArguments, first: int = 0) -> Blocks:
    """Each block that `counts` end. They start at sample `first` of a stretch, within a block."""
    motion, impacts = _decimated(counts, rhythm, first)
    smooth = np.convolve(np.r_[motion, np.int32(0)], _SMOOTHING_TAPS)[: len(motion)] >> 8
    streams = motion, impacts, smooth
    sizes = [np.abs(each).reshape(-1, BLOCK_TICKS).sum(axis=1, dtype=np.int32) for each in streams]
    least = kernels.LEVEL_BLOCKS * BLOCK_TICKS * rhythm.floor
    awake = _recent(sizes[2], kernels.LEVEL_BLOCKS) > least
    judged = _delayed(awake, 1)
    if not judged.any():
        return Blocks(
            judged, *(np.empty((0, n), np.int32) for n in (kernels.FEATURES, kernels.LAGS))
        )
    traces = [_normalised(each, stream, rhythm) for stream, each in enumerate(streams)]
    products = _products(dict(zip(_TRACES, [*traces, np.abs(traces[2])], strict=True))) * awake
    sums = _recent(products, kernels.WINDOW_BLOCKS)[:, judged]
    plain = sums[: kernels.PLAIN_FEATURES] >> 3
    polarity = np.clip(sums[0] + sums[1] >> 2, -128, 128)
    plain[: kernels.SIGNED_PRODUCTS] = sums[: kernels.SIGNED_PRODUCTS] * polarity >> 10
    correlation = sums[kernels.SHAPE_PRODUCTS :]
    lags = np.arange(kernels.LAGS, dtype=np.int32)[:, None]
    stride = _best_peak(
        correlation, correlation * (114 - lags), lags >= kernels.SHORTEST_STRIDE_TICKS
    )
    stride = np.maximum(stride, kernels.SHORTEST_STRIDE_TICKS)
    blocks = np.flatnonzero(judged)
    ring = np.pad(products[kernels.SHAPE_PRODUCTS :], ((0, 0), (5, 0)))
    features = [
        8 * stride,
        *(correlation[stride >> halvings, np.arange(len(blocks))] >> 3 for halvings in range(3)),
        *(each[judged] for each in _level_features(*(_level(x, rhythm.floor) for x in sizes))),
        *(ring[stride, blocks + 5 - age] for age in range(6)),
    ]
    return Blocks(judged, np.vstack([plain, *features], dtype=np.int32).T, correlation.T)


def evidence_of(scores: NDArray[np.integer]) -> NDArray[np.int64]:
    """The evidence of steps in each block, as `step_kernels.decide` finds it."""
    best = scores[:, 1:].max(axis=1)
    odds = (256 >> np.minimum((best[:, None] - scores[:, 1:]) * 3 + 16 >> 5, 9)).sum(axis=1)
    return best - scores[:, 0] + 40 * (odds - 256) // (odds + 384)


def paces(scores: NDArray[np.integer], correlation: Cells) -> NDArray[np.int64]:
    """The pace of each block, as `step_kernels.decide` finds it."""
    stride = stride_classes()[scores[:, 1:].argmax(axis=1)]
    lags, rows = np.arange(kernels.LAGS)[:, None], np.arange(len(stride))
    near = (lags >= (stride * 53 >> 6) + 10 >> 4) & (lags <= (stride * 75 >> 6) + 5 >> 4)
    lag = _best_peak(correlation.T, correlation.T, near & (correlation.T > kernels.LEAST_PEAK))
    before, peak, after = (correlation[rows, lag + step] for step in (-1, 0, 1))
    bend = np.maximum(2 * peak - before - after, 1)
    stride = np.where(lag > 0, 16 * lag + (16 * (after - before) + bend) // (2 * bend), stride)
    return 2 * 16 * BLOCK_TICKS * WHOLE_STEP // stride


def stride_classes() -> NDArray[np.int64]:
    """The stride of each score but the first, in sixteenths of a tick."""
    strides = [kernels.SLOWEST_STRIDE]
    while len(strides) < kernels.SCORES - 1:
        strides.append(strides[-1] * kernels.STRIDE_RATIO >> 8)
    return np.array(strides)


def _decimated(counts: NDArray[np.integer], rhythm: RhythmArguments, first: int) -> list[Cells]:
    block_length = BLOCK_TICKS * rhythm.tick_length
    start = first * kernels.SAMPLE_LENGTH % block_length
    at = start + kernels.SAMPLE_LENGTH * np.arange(len(counts))
    tick, late = np.divmod((at << 4) // rhythm.tick_length, 16)
    ticks = (start + kernels.SAMPLE_LENGTH * len(counts)) // block_length * BLOCK_TICKS
    streams = []
    for values in (counts, np.abs(np.diff(counts, prepend=0)) + 1 >> 1):
        whole, passed_on = (np.bincount(tick, values * x, ticks)[:ticks] for x in (16, late))
        sums = (whole - passed_on + _delayed(passed_on, 1)).astype(np.int32)
        streams.append(sums * rhythm.smoothing >> 6)
    return streams


def _normalised(values: Cells, stream: int, rhythm: RhythmArguments) -> Cells:
    span = FOOT_SPAN if rhythm.one_foot else BODY_SPAN
    mean = _recent(np.abs(values), span) // span
    if stream == 1:
        values = (values + _delayed(values, 1) >> 1) - mean
    values = values * kernels.TRACE_UNIT // (mean + (2 * rhythm.floor >> stream) + 1)
    return values.clip(-kernels.TRACE_LIMIT, kernels.TRACE_LIMIT)


def _products(traces: dict[int, Cells]) -> Cells:
    """(product, block). The traces are laid out as in the state, with a column for each block."""
    rows = np.zeros((max(traces) + BLOCK_TICKS, len(traces[_TRACES[0]]) // BLOCK_TICKS), np.int32)
    for start in sorted(traces, reverse=True):
        by_tick = traces[start].reshape(-1, BLOCK_TICKS).T
        for age, at in enumerate(range(start, -1, -BLOCK_TICKS)):
            rows[at : at + BLOCK_TICKS] = _delayed(by_tick, age)
    pairs = np.frombuffer(product_pairs(), np.uint8).reshape(-1, 2).tolist()
    product = partial(np.einsum, "tb,tb->b")
    return (
        np.array([product(rows[a:][:BLOCK_TICKS], rows[b:][:BLOCK_TICKS]) for a, b in pairs]) >> 7
    )


def _level(sizes: Cells, floor: int) -> Cells:
    ratio = 32 + (sizes << 4) // floor
    octaves = np.frexp(ratio)[1] - 6
    return 32 * (octaves - 1) + (ratio >> octaves)


def _level_features(motion: Cells, impacts: Cells, smooth: Cells) -> list[Cells]:
    level, all_motion, all_impacts = (
        _recent(each, kernels.WINDOW_BLOCKS) for each in (smooth, motion, impacts)
    )
    return [
        np.minimum(level >> 3, kernels.LOUDEST),
        _delayed(level, kernels.WINDOW_BLOCKS) - level >> 3,
        all_motion - level >> 1,
        all_impacts - level >> 2,
        _delayed(impacts, 2) + _delayed(impacts, 3) - (all_impacts >> 2),
        *(_delayed(smooth, age) - (level >> 3) for age in range(kernels.WINDOW_BLOCKS)),
    ]


def _best_peak(correlation: Cells, scores: Cells, allowed: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each column, the allowed lag with a peak that scores best, or 0 if there is none."""
    peaks = np.zeros(correlation.shape, bool)
    peaks[1:-1] = (correlation[1:-1] >= correlation[:-2]) & (correlation[1:-1] > correlation[2:])
    return np.where(peaks & allowed, scores, -(2**28)).argmax(axis=0)


def _delayed(values: np.ndarray, places: int) -> np.ndarray:
    result = np.zeros_like(values)
    result[..., places:] = values[..., : max(values.shape[-1] - places, 0)]
    return result


def _recent(values: Cells, places: int) -> Cells:
    """The sum of the last `places` values. Where the running total wraps, its differences hold."""
    totals = np.cumsum(values, axis=-1, dtype=np.int32)
    return totals - _delayed(totals, places)
