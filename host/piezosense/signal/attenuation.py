"""Divides a harvester's voltage that a count cannot hold, as a board's divider would."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from piezonode.units import FULL_SCALE_COUNTS, MAX_COUNTS
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from piezosense.errors import warn

_MOST_V = MAX_COUNTS * VOLTS_PER_COUNT
# The swing that a board reads about its bias.
_BOARD_V = FULL_SCALE_COUNTS * VOLTS_PER_COUNT / 2


def fit_to_counts(chunks: Iterable[Recording]) -> Iterator[Recording]:
    """Pass chunks on. From the first that would clip, an `ac_v` is divided by a power of two."""
    dividers: dict[str, float] = {}
    for chunk in chunks:
        for name, volts in chunk.channels.items():
            if name.rpartition(".")[2] != "ac_v" or not len(volts):
                continue
            if (peak_v := float(np.abs(volts).max())) > _MOST_V * dividers.get(name, 1):
                # One spike must not shrink the steps to nothing, so it need only not clip.
                swing_v = float(np.quantile(np.abs(volts - np.median(volts)), 0.999))
                least = max(peak_v / _MOST_V, swing_v / _BOARD_V)
                dividers[name] = 2.0 ** math.ceil(math.log2(least))
                warn(
                    f"{chunk.name}: {name} reaches {peak_v:.3g} V, so from {chunk.start_s:g} s on "
                    f"it is divided by {dividers[name]:g}. A board needs such a divider too."
                )
        divided = {name: chunk.channels[name] / by for name, by in dividers.items()}
        yield replace(chunk, channels={**chunk.channels, **divided}) if divided else chunk
