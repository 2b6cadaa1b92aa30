"""The processor time and memory of `sync` on 30 days, against release 0.2.0 in the same run.

The node is the firmware's own beacon and journal on CPython, and its flash is a folder. The time
is the computer's alone: starting Python, and everything but the cable.
"""

import io
import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from types import SimpleNamespace

from piezonode.radio.beacon import Beacon
from piezonode.storage import journal_page
from piezosense.export.journal import record_settings
from piezosense.learning.model import load_model
from piezosense.radio.beacon.settings import beacon_constants
from tools.tables import Rows

_RELEASE = "e340481"
_ROOT = Path(__file__).parents[2]
_MODEL = "starter:wrist"
_DAYS = 30
_END_S = 1_800_000_000
_STEPS = {"walking": 4, "running": 7, "stairs_up": 4, "stairs_down": 5}
# It stands in for the cable, and runs the code that `sync` would send to the board.
_SYNC = f"""
import contextlib, os, resource, sys, time, types, warnings
from piezosense.connect import syncing
from piezosense.data.wearer import Wearer
class Board:
    address = "the bench"
    @contextlib.contextmanager
    def run(self, _folder, code):
        lines = []
        with contextlib.chdir(sys.argv[2]):
            exec(code, dict(print=lambda *words: lines.append(" ".join(map(str, words)))))
        yield iter(lines)
    def restart(self):
        return iter(())
syncing.connect = lambda _link: contextlib.nullcontext(Board())
syncing.time = types.SimpleNamespace(time=lambda: {_END_S}, monotonic=time.monotonic)
(filled,) = syncing.sync(sys.argv[1], wearer=Wearer(weight_kg=70, height_cm=175))
usage = resource.getrusage(resource.RUSAGE_SELF)
print(filled.windows, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
# A child's peak memory starts from its parent's, so a small process stands between.
_METER = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"


def write_journal(folder: Path) -> None:
    """Bouts of a few minutes, and a reset each day."""
    model, chance, blocks, state = load_model(_MODEL), random.Random(0), {}, [None]
    constants = beacon_constants(model, 0x1234)
    record = record_settings(model.hop_s, constants)
    store = SimpleNamespace(
        highest=lambda: max(blocks, default=-1),
        read=lambda number: blocks.get(number, b""),
        write=lambda number, block, _before_s: blocks.update({number: bytes(block)}),
    )
    sys.modules["flash_in_memory"] = SimpleNamespace(Store=lambda: store)  # type: ignore[assignment]
    node = SimpleNamespace(
        config=SimpleNamespace(
            **constants, JOURNAL=("flash_in_memory", *record), JOURNAL_ON_AIR=""
        ),
        port=SimpleNamespace(load_state=lambda: state[-1], save_state=state.append, ticks=int),
        schedule=SimpleNamespace(late_samples=0, excuse=max),
        self_test_passed=True,
    )
    label = 0
    for _ in range(_DAYS):
        beacon = Beacon(node)  # type: ignore[arg-type]
        for _ in range(round(86_380 / model.hop_s)):
            if chance.random() < 0.02:
                label = chance.randrange(len(model.labels))
            steps = _STEPS.get(model.labels[label], 0)
            beacon.steps += steps and steps + chance.randrange(2)
            beacon.harvested_uj = 96 * beacon.steps
            beacon.note(label)
            node.journal.work()
        node.journal.keep(journal_page.HAS_ENERGY)
    (folder / journal_page.PATH).write_bytes(b"".join(blocks.values()))


def without_working_hours(log: Path, out: Path) -> None:
    """As if the node had been away for eight hours of each day."""
    with log.open("rb") as lines, out.open("wb") as file:
        file.writelines(line for line in lines if not b"T09" <= line[10:13] < b"T17")


def run_sync(tree: Path, log: Path, board: Path) -> tuple[int, float, float]:
    """The windows added, the processor time in seconds, and the peak memory in MB."""
    start = f"import sys; sys.path[:0] = {[str(tree / 'host'), str(tree / 'firmware')]}\n"
    command = [sys.executable, "-c", _METER, sys.executable, "-c", start + _SYNC, log, board]
    windows, seconds, peak = subprocess.check_output(command).split()
    return int(windows), float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def month() -> Rows:
    yield "Log", "Windows added", "Time", "Of 0.2.0's", "Peak memory", "Of 0.2.0's"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_journal(folder)
        archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "release", filter="data")
        trees = {_ROOT: folder / "now.csv", folder / "release": folder / "then.csv"}
        for case in ("new", "lacks eight hours of each day", "lacks nothing"):
            for log in trees.values() if "hours" in case else ():
                without_working_hours(log, folder / "part.csv")
                shutil.move(folder / "part.csv", log)
            now, then = (run_sync(tree, log, folder) for tree, log in trees.items())
            times = f"{now[1]:.1f} s", f"{now[1] / then[1]:.2f}"
            yield case, f"{now[0]:,}", *times, f"{now[2]:.0f} MB", f"{now[2] / then[2]:.2f}"
