"""What the importers of watches share: their clocks are uneven, and their sets get passed on."""

from collections.abc import Callable

import numpy as np

from piezosense.data.importers import csv
from piezosense.data.importers._importer import Items
from piezosense.data.importers._numbers import acceleration
from piezosense.data.recording import Floats, Recording
from piezosense.data.source import Source
from piezosense.errors import InputError

# A stall up to this long is bridged, and a longer one stays a gap.
_LONGEST_STALL_S = 0.5


def evenly_sampled(time_s: Floats, xyz: Floats, rate_hz: float, name: str) -> Recording:
    """Acceleration in m/s² on an even clock that starts at zero."""
    if len(time_s) < 2 or not np.all(np.abs(np.c_[time_s, xyz]) < 1e30):
        raise InputError(
            f"{name} is cut short, or has cells that are not numbers. Download it again."
        )
    time_s, rows = np.unique(time_s - time_s.min(), return_index=True)
    stretches = np.split(time_s, np.flatnonzero(np.diff(time_s) > _LONGEST_STALL_S) + 1)
    ticks = [
        np.arange(round(each[0] * rate_hz), round(each[-1] * rate_hz) + 1) for each in stretches
    ]
    even_s = np.concatenate(ticks) / rate_hz
    channels = acceleration(xyz[rows])
    return Recording(even_s, {x: np.interp(even_s, time_s, channels[x]) for x in channels}, rate_hz)


def or_converted(read: Callable[[Source], Items]) -> Callable[[Source, object], Items]:
    """Also take a copy of the set that is a data set already."""

    def either(source: Source, _options: object) -> Items:
        if source.find(r"index\.csv"):
            return csv.IMPORTER.read(source, csv.IMPORTER.options())
        return read(source)

    return either
