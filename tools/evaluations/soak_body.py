"""Hours of a body network on the virtual channel, with resets, drift, loss and radio errors."""

import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.export.build import build
from piezosense.export.bundle import Bundle
from piezosense.physics.channel import ChannelOptions
from piezosense.physics.limbs import perform_with_limbs, write_limb_dataset
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.resample import resample
from piezosense.virtual.board import Conditions
from piezosense.virtual.network import NetworkConditions, NetworkRun, Outage, VirtualNetwork
from piezosense.virtual.replayers.body import make_playlist, received_rows
from tools.tables import Rows

_RUNS = (("on-body", "pico-w"), ("off-body", "xiao-nrf52840"))
_RESET_EVERY_S = 1500
_DAY_S = 86400


def _run(bundle: Bundle, duration_s: float) -> NetworkRun:
    rng, members = np.random.default_rng(0), len(bundle.nodes)
    resets = enumerate(np.arange(_RESET_EVERY_S / 2, duration_s, _RESET_EVERY_S).tolist())
    conditions = NetworkConditions(
        channel=ChannelOptions(loss=0.1, shadowing_db=4, coherence_s=1),
        neighbours=1,
        clock_ppm=dict(enumerate((50, -50, 100, -100))),
        outages=[Outage(n % members, off_s, off_s + rng.uniform(4, 60)) for n, off_s in resets],
        board=Conditions(lock_heap=True, clock_read_us=200, radio_error_share=0.001, repeat=True),
    )
    outing = perform_with_limbs(SyntheticWearer.from_seed(9), [("still", 21), ("walking", 42)])
    with VirtualNetwork(bundle) as network:
        playlist = make_playlist(network, [resample(outing, bundle.rate_hz)])
        return network.run(playlist.readings, duration_s, conditions)


def _soak(bundle: Bundle, duration_s: float) -> tuple[object, ...]:
    run = _run(bundle, duration_s)
    rows = received_rows(bundle.model, run.adverts)
    traces = [trace for member in run.members for trace in member.traces]
    crashes = sum(trace.ending != "done" for trace in traces)
    growth = max(trace.heap_bytes[-1] - trace.heap_bytes[0] for trace in traces if trace.heap_bytes)
    # A window's number may come again after a restart, but not within the minute.
    keys = Counter((row.window, row.boot, row.end_s // 60) for row in rows)
    twice = sum(keys.values()) - len(keys)
    twice += sum(later.end_s - later.hop_s < row.end_s - 0.01 for row, later in pairwise(rows))
    labelled = sum(row.label != "unknown" for row in rows) * bundle.model.hop_s / duration_s
    degraded = np.mean([row.degraded for row in rows])
    faults = len(traces) - len(run.members), sum(trace.errors for trace in traces), crashes
    return *faults, f"{growth} B", f"{labelled:.1%}", f"{degraded:.1%}", twice


def day() -> Rows:
    faults = "Resets", "Radio errors", "Crashes"
    yield "Network", *faults, "Heap growth", "Labelled", "Degraded", "Logged twice"
    with tempfile.TemporaryDirectory() as folder:
        model = tasks.train(write_limb_dataset(Path(folder, "set")), "body")
        for processing, board in _RUNS:
            bundle = build(model, load_board(board), Path(folder, board), processing=processing)
            yield f"{processing}, {board}", *_soak(bundle, _DAY_S)
