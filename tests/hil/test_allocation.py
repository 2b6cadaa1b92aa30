"""The bytes that firmware allocates as it ships, with no lock but its own."""

import numpy as np
import pytest

from piezosense.board.definition import load_board
from piezosense.export.build import build
from piezosense.radio.journal.fetching import Fetch
from piezosense.radio.keys import read_key
from piezosense.virtual.board import Conditions, VirtualBoard
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.released_bundles import released_bundle
from tools.rigs.scripted_node import HOP_S, scripted_bundle

pytestmark = [needs_micropython, pytest.mark.filterwarnings("ignore")]
NOISE = np.random.default_rng(0).integers(30_000, 36_000, (500, 1))


def run(bundle, seconds, files=None, visitor=None, **conditions):
    with VirtualBoard(bundle, files=files) as board:
        return board.run(NOISE, seconds, Conditions(repeat=True, **conditions), visitor=visitor)


def test_the_count_sees_the_frames_that_an_unlocked_heap_takes(tmp_path):
    release = released_bundle("ac", tmp_path)[0]
    assert run(release, 10).allocated_bytes > 10_000
    bundle = build(release.model, load_board("pico-w"), tmp_path / "new")
    assert run(bundle, 10).allocated_bytes == 0
    files = bundle.read_files()
    files["piezonode/heap.py"] += b"locked = lambda function: function\n"
    assert run(bundle, 10, files).allocated_bytes > 10_000
    assert "MemoryError" in run(bundle, 10, files, lock_heap=True).crash


def test_two_days_of_writes_fetches_and_radio_errors_allocate_nothing_between(tmp_path):
    bundle, files = scripted_bundle(tmp_path)
    fetched = []

    def visitor():
        while True:
            yield "wait", 3600
            fetch = Fetch("", read_key(bundle.root), 0, 0)
            if (yield "connect", 3).result is not None:
                request = fetch.take((yield "read", 0.1).result or b"", 0) or b"none"
                yield f"write {request.hex()}", 3
                fetch.take((yield "read", 0.1).result or b"", 0)
                fetched.extend(fetch.pages)
                yield "disconnect", 3

    # The last windows are numbered from zero again, and take a new block of the counter.
    trace = run(bundle, 65_540 * HOP_S, files, visitor(), radio_error_share=0.01)
    assert (trace.ending, trace.allocated_bytes) == ("done", 0)
    assert trace.errors > 100 and len(fetched) > 30
    before, after = (trace.broadcasts[at].payload[25:27] for at in (0, -1))
    assert int.from_bytes(after, "little") == int.from_bytes(before, "little") + 1


@pytest.mark.parametrize("masked", [True, False])
def test_a_pico_takes_a_connection_that_comes_while_its_heap_is_locked(masked, tmp_path):
    bundle, files = scripted_bundle(tmp_path)
    # Each sample now takes 2 s of its 2.5.
    files["piezonode/modes/ac.py"] += (
        b"def start(node):\n"
        b"    mode = Scripted(node)\n"
        b"    sample, ticks = mode.sample, node.port.ticks\n"
        b"    def slow(counts):\n"
        b"        for _ in range(2000):\n"
        b"            ticks()\n"
        b"        sample(counts)\n"
        b"    mode.sample = slow\n"
        b"    return mode\n"
    )
    if not masked:
        files["piezonode/heap.py"] += b"mask_interrupts = lambda machine: None\n"
    results = []

    def visitor():
        yield "wait", 8.5
        results.append((yield "connect", 1).result)

    trace = run(bundle, 20, files, visitor(), clock_read_us=1000)
    if masked:
        assert (results, trace.ending) == ([b""], "done")
    else:
        assert "BTstack" in trace.crash
