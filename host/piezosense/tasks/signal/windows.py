"""Cuts takes into windows to learn from, and a recording into windows to label."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from piezosense.data.dataset import Dataset, Entry
from piezosense.errors import InputError, warn
from piezosense.learning.model import Model, damaged_model
from piezosense.signal.windows import stream_windows
from piezosense.tasks import Window
from piezosense.tasks.signal.options import SignalOptions, checked_length
from piezosense.tasks.signal.own_method import labeller
from piezosense.tasks.signal.survey import survey
from piezosense.tasks.signal.takes import Scale, Take, as_counts, read_takes
from piezosense.tasks.signal.training import Counts, Cut, Material, Variation


def cut_windows(dataset: Dataset, options: SignalOptions) -> Material:
    found = survey(dataset, options.site)
    rate_hz, window_s, reasons = found.rate_and_window(options.sample_rate_hz, options.window_s)
    length = checked_length(window_s, rate_hz)
    hop, takes = (length + 1) // 2, read_takes(dataset, found.scale, rate_hz)
    cuts = [
        Cut(index, start, start + length)
        for index, take in enumerate(takes)
        for start in range(0, len(take) - length + 1, hop)
    ]
    used = {takes[cut.take].entry.file for cut in cuts}
    if short := sorted({take.entry.file for take in takes} - used):
        subject = short[0] + (f" (and {len(short) - 1} more)" if short[1:] else "")
        cause = f"{subject} is shorter than one window of {length / rate_hz:g} s"
        remedy = "Give a shorter --window, or for single gestures use --task event."
        if len({takes[cut.take].label for cut in cuts}) < 2:
            raise InputError(f"{cause}. {remedy}")
        warn(f"{cause}, and was left out. {remedy}")
    copy = partial(_copy, takes, Variation.of(takes, cuts, found))
    timing = length / rate_hz, hop / rate_hz
    return Material("signal", dataset, found, rate_hz, takes, cuts, copy, *timing, reasons)


def _copy(
    takes: list[Take], varied: Variation, cut: Cut, random: np.random.Generator, vary: bool
) -> tuple[Counts, Cut]:
    """A window starts anywhere in a signal, so its copy starts up to half a hop away."""
    take, length = takes[cut.take], cut.stop - cut.start
    reach = length // 4 + 1
    start = int(
        random.integers(max(cut.start - reach, 0), min(cut.start + reach, len(take) - length) + 1)
    )
    counts = take.samples[:, start : start + length]
    moved = Cut(cut.take, start, start + length)
    return as_counts(varied(counts, random)) if vary else counts, moved


def length_and_hop(model: Model) -> tuple[int, int]:
    """In samples. Call it inside `damaged_model()`."""
    length, hop = (round(seconds * model.rate_hz) for seconds in (model.window_s, model.hop_s))
    if checked_length(model.window_s, model.rate_hz) not in (2 * hop, 2 * hop - 1):
        raise ValueError("its hop is not half of its window")
    return length, hop


def predict(model: Model, dataset: Dataset, entry: Entry, _options: Any) -> Iterator[Window]:
    with damaged_model():
        scale, (length, hop) = Scale.of_model(model), length_and_hop(model)
    chunks = scale.watch(dataset.stream(entry), model.rate_hz)
    read, label = labeller(model, scale)
    for block in stream_windows(chunks, model.rate_hz, length, hop, lambda chunk: read(chunk).T):
        rows = zip(
            block.start_s.tolist(), block.end_s.tolist(), label(list(block.samples)), strict=True
        )
        yield from (Window(entry.file, *row) for row in rows)
