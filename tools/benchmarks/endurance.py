"""The work and the allocation of today's bundles, beside those that version 0.2.0 built."""

import tempfile
import zipfile
from pathlib import Path

import piezosense as ps
from piezosense.data.recording import Recording
from piezosense.export.bundle import Bundle, open_bundle
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.radio.journal.fetching import Fetch
from piezosense.radio.keys import read_key
from piezosense.virtual.board import Conditions, VirtualBoard, Visitor
from piezosense.virtual.replay import adc_counts, check_trace
from piezosense.virtual.trace import Trace
from tools.benchmarks.work import timed_run
from tools.rigs.released_bundles import released_bundle
from tools.tables import Rows

_ARCHIVE = Path(__file__).parents[2] / "tests/fixtures/release-0.2.0/timed-bundles.zip"
# Two writes of the journal.
_SECONDS = 241.5
_HOURS = 10


def earlier_bundle(name: str, folder: Path) -> Bundle:
    """Version 0.2.0's "wrist" starter with a key, or its "gait" bundle, for a Pico W."""
    with zipfile.ZipFile(_ARCHIVE) as archive:
        archive.extractall(folder / "0.2.0")
    return open_bundle(folder / "0.2.0" / name)


def wearer(activity: str) -> Recording:
    return add_harvester(SyntheticWearer.from_seed(7).perform([(activity, 60)]).recording, "beam")


def _run(
    bundle: Bundle,
    recording: Recording,
    seconds: float,
    *,
    timed: bool = False,
    visitor: Visitor | None = None,
) -> Trace:
    faults = Conditions(repeat=True, radio_error_share=0.01 if visitor else 0)
    with VirtualBoard(bundle, runtime="micropython", timed=timed) as board:
        readings = board.readings(adc_counts(bundle, recording))[0]
        trace = board.run(readings, seconds, faults, visitor=visitor)
    check_trace(trace, bundle)
    return trace


def against_last_release() -> Rows:
    yield (
        *("Bundle", "Computing in 0.2.0", "Now", "Ratio", "Ratio in bytecode"),
        *("Allocated a sample in 0.2.0", "Allocated now"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        wrist, gait = (earlier_bundle(name, folder) for name in ("wrist", "gait"))
        starter = ps.build("starter:wrist", "pico-w", folder / "wrist", encrypt=True)
        cases = {
            "starter:wrist, walking": (wrist, starter, wearer("walking")),
            "starter:wrist, at rest": (wrist, starter, wearer("still")),
            "gait, walking": (
                gait,
                ps.build(gait.model, "pico-w", folder / "gait"),
                released_bundle("gait", folder / "0.1.0")[1],
            ),
        }
        for name, (*bundles, recording) in cases.items():
            then, now = (timed_run(each, recording, _SECONDS).computing_share for each in bundles)
            old, new = (_run(each, recording, _SECONDS) for each in bundles)
            allocated = f"{(old.allocated_bytes or 0) / old.adc_reads:.0f} B"
            plain = [timed_run(each, recording, _SECONDS, viper=False) for each in bundles]
            in_bytecode = plain[1].computing_share / plain[0].computing_share
            shares = f"{then:.2%}", f"{now:.2%}", f"{now / then:.2f}", f"{in_bytecode:.2f}"
            yield name, *shares, allocated, f"{new.allocated_bytes} B"


def _fetching(key: bytes, pages: list[int]) -> Visitor:
    """Takes the newest page twice an hour."""
    yield "wait", 900
    while True:
        fetch = Fetch("", key, 0, 0)
        yield "connect", 2
        if request := fetch.take((yield "read", 0.1).result or b"", 0):
            yield f"write {request.hex()}", 2
            fetch.take((yield "read", 0.1).result or b"", 0)
        pages.extend(page.number for page in fetch.pages)
        yield "disconnect", 1795


def ten_hours() -> Rows:
    """The wrist starter with a key, walking throughout."""
    walking, pages = wearer("walking"), list[int]()
    with tempfile.TemporaryDirectory() as folder:
        bundle = ps.build("starter:wrist", "pico-w", f"{folder}/node", encrypt=True)
        key, seconds = read_key(bundle.root), _HOURS * 3600 + 1
        trace = _run(bundle, walking, seconds, visitor=_fetching(key, pages))
        # A run of its own, because code that counts its time has larger frames.
        timed = _run(bundle, walking, seconds, timed=True, visitor=_fetching(key, []))
    # The first two minutes, and the last six spans of ten.
    marks = timed.computed_s
    spans = (marks[0], marks[1]), (marks[-8], marks[-2])
    shares = [f"{(end[1] - start[1]) / (end[0] - start[0]):.2%}" for start, end in spans]
    yield "Computing at first", "In the tenth hour", "Fetches", "Radio errors", "Allocated"
    yield *shares, len(pages), trace.errors, f"{trace.allocated_bytes} B"
