"""Weitao Xu's gait data set: a real harvester's voltage beside an accelerometer."""

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._numbers import acceleration, number_rows
from piezosense.data.recording import Recording
from piezosense.data.source import Source
from piezosense.progress import track

# From the set's README, which describes the files of five columns: counter, counts, x, y, z.
RATE_HZ = 128.0
_VOLTS_PER_COUNT = 4.1 / 4095
_M_PER_S2_PER_COUNT = 9.8 / 100
# The others have six: seconds, volts, x, y, z and magnitude in m/s².
_RAW_COLUMNS, _CONVERTED_COLUMNS = 5, 6


def _read(source: Source, _options: object) -> Items:
    for match, file in track(source.require(r"(\d+)\.csv", "7.csv"), "Importing"):
        rows = number_rows(file, _RAW_COLUMNS, _CONVERTED_COLUMNS)
        volts, xyz = rows[:, 1], rows[:, 2:5]
        if rows.shape[1] == _RAW_COLUMNS:
            volts, xyz = volts * _VOLTS_PER_COUNT, xyz * _M_PER_S2_PER_COUNT
        entry = Entry(f"{match[1]}.csv", subject=match[1], label="walking", trial="1")
        yield entry, Recording.from_channels({"ac_v": volts, **acceleration(xyz)}, RATE_HZ)


IMPORTER = Importer("real harvester voltage and acceleration, one walk a person", _read)
