"""Runs each single-node mode for a simulated day, through faults, into a real log.

The clock wraps, 1% of the calls to the radio fail, the board loses its supply now and then, and
30% of the adverts are lost at random. The body network's run is in soak_body.py.
"""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from piezosense.board.definition import load_board
from piezosense.export.build import BuildOptions, build
from piezosense.export.bundle import Bundle
from piezosense.learning.model import load_model
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.radio.advert import Advert
from piezosense.radio.decoding import Context
from piezosense.radio.keys import KeyRing, read_key
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.reader import read_log
from piezosense.radio.log.row import SILENCE, LogRow
from piezosense.radio.log.writer import LogWriter
from piezosense.radio.receiver import Receiver
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts, check_trace, clear_link
from piezosense.virtual.trace import Trace
from tools.tables import Rows

MODELS = Path(__file__).parents[2] / "tests" / "fixtures"
_ACTIVITIES = ("still", "walking", "running", "stairs_up", "stairs_down")
_START_S = 1_800_000_000
_OFF_S = 5


@dataclass(frozen=True)
class Case:
    model: str
    board: str
    harvester: str = "beam"
    encrypt: bool = False


CASES = {
    "ac": Case("activity-v1", "pico-w"),
    "ac-encrypted": Case("activity-v1", "xiao-nrf52840", encrypt=True),
    "capacitor": Case("capacitor-v1", "esp32-c3", "insole"),
    "pulse": Case("pulse-v1", "xiao-nrf52840"),
    "calories": Case("calories-v1", "pico-w"),
    "gait": Case("gait-compact-v1", "pico-w"),
    "hotword": Case("hotword-v1", "pico-w"),
}


@dataclass(frozen=True)
class Outcome:
    """`heap_growth_bytes` and `drift_samples` are the worst of any boot."""

    windows: int
    logged: int
    logged_twice: int
    heap_growth_bytes: int
    drift_samples: float
    radio_errors: int


def soak(case: Case, duration_s: float, boots: int, folder: Path, seed: int = 0) -> Outcome:
    model = load_model(MODELS / f"{case.model}.model")
    options = BuildOptions(encrypt=case.encrypt)
    bundle = build(model, load_board(case.board), folder / "bundle", options)
    random = np.random.default_rng(seed)
    shares = random.uniform(1, 2, boots)
    traces = list(_boots(bundle, case.harvester, duration_s * shares / shares.sum(), seed))
    rows = [row for row in _listen(bundle, traces, folder, random) if row.source != SILENCE]
    samples = [trace.adc_reads / len(bundle.inputs) for trace in traces]
    times_logged = Counter(_identities(rows, traces))
    return Outcome(
        windows=sum(int(n - bundle.window_samples) // bundle.hop_samples + 1 for n in samples),
        logged=len(times_logged),
        logged_twice=times_logged.total() - len(times_logged),
        heap_growth_bytes=max(map(_heap_growth_bytes, traces)),
        drift_samples=max(
            abs(taken - trace.end_s * bundle.rate_hz)
            for taken, trace in zip(samples, traces, strict=True)
        ),
        radio_errors=sum(trace.errors for trace in traces),
    )


def _boots(bundle: Bundle, harvester: str, lives_s: np.ndarray, seed: int) -> Iterator[Trace]:
    moving = SyntheticWearer.from_seed(0).perform([(label, 20) for label in _ACTIVITIES], 1000)
    counts = adc_counts(bundle, add_harvester(moving.recording, harvester))
    with VirtualBoard(bundle) as board:
        readings, _ = board.readings(counts)
        for boot, life_s in enumerate(lives_s):
            faults = Conditions(
                lock_heap=True, radio_error_share=0.01, repeat=True, seed=seed + boot
            )
            trace = board.run(readings, life_s, faults)
            check_trace(trace, bundle)
            yield trace


def _boot_times_s(traces: list[Trace]) -> np.ndarray:
    return _START_S + np.cumsum([0, *(trace.end_s + _OFF_S for trace in traces)])


def _listen(
    bundle: Bundle, traces: list[Trace], folder: Path, random: np.random.Generator
) -> list[LogRow]:
    keys = KeyRing([read_key(bundle.root)]) if bundle.encrypted else None
    receiver = Receiver(Context(KnownModels([bundle.model]), keys))
    boot_times_s = _boot_times_s(traces)
    rows: list[LogRow] = []
    for trace, boot_s in zip(traces, boot_times_s, strict=False):
        for sent in trace.transmissions():
            now_s = boot_s + sent.time_s
            rows += receiver.tick(now_s)
            if random.random() >= 0.3:
                rssi_dbm = clear_link(now_s, sent.tx_dbm)
                rows += receiver.feed(
                    Advert.from_payload(now_s, sent.payload, rssi_dbm, sent.address)
                )
    with LogWriter(folder / "log.csv") as log:
        log.write(rows + receiver.close(boot_times_s[-1]))
    return list(read_log(folder / "log.csv"))


def _identities(rows: list[LogRow], traces: list[Trace]) -> Iterator[tuple[int, int | None, int]]:
    """Each row's true boot, its window's number, and its hour, as the number wraps in hours."""
    boot_times_s = _boot_times_s(traces)
    for row in rows:
        boot = int(np.searchsorted(boot_times_s - _OFF_S / 2, row.end_s))
        began_s = row.end_s - boot_times_s[boot - 1] - (row.window or 0) * row.hop_s
        yield boot, row.window, round(began_s / 3600)


def _heap_growth_bytes(trace: Trace) -> int:
    # The first figure is from before the journal opened its file and its service. The last is
    # taken inside the mocks' own shutdown, with their frames on the heap.
    held = trace.heap_bytes[1:-1]
    return max(held) - held[0] if held else 0


def day() -> Rows:
    yield "Mode", "Board", "Windows", "Logged", "Twice", "Heap growth", "Drift", "Radio errors"
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            got = soak(case, 86400, 6, Path(folder))
        logged = got.windows, f"{got.logged / got.windows:.2%}", got.logged_twice
        worst = f"{got.heap_growth_bytes} B", f"{got.drift_samples:.1f}"
        yield name, case.board, *logged, *worst, got.radio_errors
