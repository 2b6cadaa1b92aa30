"""WISDM's smartphone and smartwatch set (Weiss, 2019): the watch, in 18 daily activities."""

import numpy as np
import pandas as pd

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._uneven import evenly_sampled, or_converted
from piezosense.data.reading.input_file import InputFile
from piezosense.data.source import Source
from piezosense.errors import InputError
from piezosense.progress import track

RATE_HZ = 20.0
_ACTIVITIES = (
    "walking running stairs_both_ways sitting standing typing brushing_teeth eating_soup "
    "eating_chips eating_pasta drinking eating_sandwich kicking catching dribbling writing "
    "clapping folding"
)
LABELS = dict(zip("ABCDEFGHIJKLMOPQRS", _ACTIVITIES.split(), strict=True))
_EXAMPLE = "raw/watch/accel/data_1600_accel_watch.txt"
# Some watches ran at this rate instead.
_FAST_RATE_HZ = 50.0


def _read(source: Source) -> Items:
    for match, file in track(source.require(r"data_(\d+)_accel_watch\.txt", _EXAMPLE), "Importing"):
        for code, rows in _table(file).groupby("code"):
            time_s = (rows["ns"] - rows["ns"].min()).to_numpy() / 1e9
            fast = len(rows) > 1 and np.median(np.diff(time_s)) < 1.5 / _FAST_RATE_HZ
            rate_hz, label = _FAST_RATE_HZ if fast else RATE_HZ, LABELS[str(code)]
            entry = Entry(f"{label}_{match[1]}.csv", match[1], label, placement="wrist")
            yield entry, evenly_sampled(time_s, rows[list("xyz")].to_numpy(), rate_hz, file.name)


def _table(file: InputFile) -> pd.DataFrame:
    types = {"subject": int, "code": str, "ns": np.int64, "x": float, "y": float, "z": float}
    try:
        with file.open() as raw:
            # Each row ends in a semicolon.
            table = pd.read_csv(raw, names=list(types), dtype=types, comment=";", index_col=False)
        if len(table) and table["code"].isin(list(LABELS)).all():
            return table
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{file.name} has rows that are not like 1600,A,252207666810782,-0.36,8.79,1.06; "
        "Check the KIND, and download the set again."
    )


IMPORTER = Importer("acceleration at the wrist, 18 daily activities", or_converted(_read))
