"""SKEH-HAR (Sandhu, CSIRO): a real harvester's current during five activities.

The layout is the one that its authors' scripts read: Indoors/KEH/Exp N/ACTIVITY.csv, with N as
the subject. It is untested against the real files.
"""

from dataclasses import dataclass

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._numbers import number_columns
from piezosense.data.reading.named_table import snake_case
from piezosense.data.recording import Recording
from piezosense.data.source import Source
from piezosense.errors import warn
from piezosense.options import option, require_range
from piezosense.progress import track

RATE_HZ = 100.0
# The set gives no load. This one turns tens of microamperes into a range that an ADC reads.
_ASSUMED_LOAD_OHMS = 10_000.0
_LABELS = {
    "stairs_up": ("upstairs", "up_stairs", "stair_up", "ascending_stairs"),
    "stairs_down": ("downstairs", "down_stairs", "stair_down", "descending_stairs"),
    "still": ("standing", "sitting", "stand", "sit"),
    "walking": ("walk",),
    "running": ("run", "jogging"),
}


@dataclass(frozen=True)
class Options:
    load_ohms: float | None = option(None, "The load that a current was measured into.")

    def __post_init__(self) -> None:
        require_range("--load-ohms", self.load_ohms, 1e-3, 1e12)


def _read(source: Source, options: Options) -> Items:
    pattern = r"([^/]*)/KEH/Exp[ _]?(\d+)/([^/]+)\.csv"
    found = source.require(pattern, "Indoors/KEH/Exp 1/Walking.csv")
    warn("import skeh is untested against the real files. Check the result with `inspect`.")
    if (load_ohms := options.load_ohms) is None:
        load_ohms = _ASSUMED_LOAD_OHMS
        warn(f"Amperes were turned into volts across {load_ohms:g} ohms. Set it with --load-ohms.")
    for match, file in track(found, "Importing"):
        place, number, activity = map(snake_case, match.groups())
        label = next((ours for ours, theirs in _LABELS.items() if activity in theirs), activity)
        # An experiment's number is taken as the person, so no split can mix one with itself.
        entry = Entry(f"{place}_{number}_{activity}.csv", number, label, trial=place)
        volts = number_columns(file, "Data")[:, 0] * load_ohms
        yield entry, Recording.from_channels({"ac_v": volts}, RATE_HZ)


IMPORTER = Importer("real harvester current (untested against the real files)", _read, Options)
