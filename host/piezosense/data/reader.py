"""Reads a recording from a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from piezosense.data.recording import Recording, Span, join
from piezosense.options import option
from piezosense.output import PathLike


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself."""

    rate_hz: float | None = option(None, "Sampling rate of a file with no times.", flag="--rate")


def read_recording(path: PathLike, options: ReadOptions | None = None) -> Recording:
    """A whole recording in memory."""
    return join(stream_recording(path, options))


def stream_recording(path: PathLike, options: ReadOptions | None = None) -> Iterator[Recording]:
    """A recording in chunks, in order of time."""
    import pandas as pd

    table = pd.read_csv(path, dtype={"label": str}, keep_default_na=False)
    time_s = table.pop("time_s").to_numpy(float)
    rate_hz = round((len(time_s) - 1) / (time_s[-1] - time_s[0]), 3)
    spans = []
    if "label" in table:
        labels = table.pop("label").to_numpy()
        edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1), len(labels)]
        for start, stop in pairwise(edges):
            if labels[start]:
                spans.append(Span(time_s[start], time_s[stop - 1] + 1 / rate_hz, labels[start]))
    channels = {name: table[name].to_numpy(float) for name in table}
    yield Recording(time_s, channels, rate_hz, tuple(spans), name=str(path))
