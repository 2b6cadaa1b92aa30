"""The Oxford step counter's validation set (Salvi, Brynes): walks with a true step count."""

import numpy as np

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._numbers import acceleration, number_rows
from piezosense.data.recording import Floats, Recording
from piezosense.data.source import Source
from piezosense.errors import InputError
from piezosense.progress import track

RATE_HZ = 100.0
# Nanoseconds, x, y, z, then three running counts, of which the second is the truth.
_COLUMNS, _TRUE_STEPS = 7, 5
_EXAMPLE = "validation/user1_bag_1506423095164.csv"
# The phone stalls for up to 0.22 s while the true count runs on, so stalls are bridged.
_LONGEST_STALL_S = 1.0


def _read(source: Source, _options: object) -> Items:
    for match, file in track(source.require(r"(user\d+)_(\w+)_\d+\.csv", _EXAMPLE), "Importing"):
        subject, place = match.groups()
        rows = number_rows(file, _COLUMNS)
        entry = Entry(
            f"{subject}_{place}.csv",
            subject=subject,
            label="walking",
            trial=place,
            placement=place,
            steps=round(rows[-1, _TRUE_STEPS] - rows[0, _TRUE_STEPS]),
        )
        yield entry, _evenly_sampled(rows, file.name)


def _evenly_sampled(rows: Floats, name: str) -> Recording:
    time_s = (rows[:, 0] - rows[0, 0]) / 1e9
    if np.any(np.diff(time_s) < 0) or np.any(np.diff(time_s) > _LONGEST_STALL_S):
        raise InputError(f"{name} has times that jump, unlike the published set. Use `import csv`.")
    grid_s = np.arange(int(time_s[-1] * RATE_HZ) + 1) / RATE_HZ
    channels = acceleration(rows[:, 1:4])
    even = {axis: np.interp(grid_s, time_s, values) for axis, values in channels.items()}
    return Recording.from_channels(even, RATE_HZ)


IMPORTER = Importer("walks with a true step count, six places on the body", _read)
