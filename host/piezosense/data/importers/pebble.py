"""The step samples in PebbleOS's tests (Google LLC): C arrays from a watch, with counted steps."""

import re

import numpy as np

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._uneven import evenly_sampled, or_converted
from piezosense.data.reading.units import STANDARD_GRAVITY
from piezosense.data.source import Source
from piezosense.progress import track

RATE_HZ = 25.0
_EXAMPLE = "tests/fixtures/activity/step_samples/walk_100.c"
# In thousandths of g.
_SAMPLE = re.compile(rb"\{ *(-?\d{1,6}) *, *(-?\d{1,6}) *, *(-?\d{1,6}) *\}")
_STEPS = re.compile(rb"TEST_EXPECTED +(\d{1,6})")
_DAY = re.compile(rb"20\d\d-\d\d-\d\d")


def _read(source: Source) -> Items:
    for match, file in track(source.require(r"step_samples/(\w+)\.c", _EXAMPLE), "Importing"):
        with file.open() as raw:
            text = raw.read()
        name, steps, day = match[1], _STEPS.search(text), _DAY.search(text)
        gait = {"wal": "walking", "run": "running"}.get(name[:3])
        entry = Entry(
            f"{name}.csv",
            # Wearers are not named, so the day of capture stands in.
            subject=day[0].decode() if day else "",
            label=gait or re.sub(r"_(pbl_.*|\d+|[xyz])$", "", name),
            placement="wrist",
            steps=int(steps[1]) if steps else None,
        )
        xyz = np.array(_SAMPLE.findall(text), float).reshape(-1, 3) * STANDARD_GRAVITY / 1000
        yield entry, evenly_sampled(np.arange(len(xyz)) / RATE_HZ, xyz, RATE_HZ, file.name)


IMPORTER = Importer("acceleration at the wrist, with counted steps", or_converted(_read))
