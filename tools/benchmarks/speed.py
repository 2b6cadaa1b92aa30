"""Speed and size, on MicroPython and on the host, each beside its yardstick in one run.

It needs MicroPython's unix port and the `bench` extra.
"""

import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.export.build import build
from piezosense.learning.examples import Examples
from piezosense.signal.counts import VOLTS_PER_COUNT
from piezosense.signal.window_statistics import window_statistics
from piezosense.tasks.activity.windows import Framing, labelled_windows
from tools.benchmarks.device import Result, micropython_results, smallest_heap_kb
from tools.benchmarks.tsfel_names import IN_TSFEL
from tools.evaluations.public_sets import public_set
from tools.tables import Rows

_TSFEL_WINDOWS = 400
_REPEATS = 3


def fastest_s(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=_REPEATS, number=1))


def against_tsfel(windows: Examples, rate_hz: float) -> Result:
    """TSFEL's functions are called directly, which spares it the cost of its own table."""
    import tsfel

    volts = np.random.default_rng(0).choice(windows.values, _TSFEL_WINDOWS) * VOLTS_PER_COUNT
    functions = [getattr(tsfel, name) for name in IN_TSFEL.values()]

    def theirs() -> list[list[float]]:
        return [[function(window) for function in functions] for window in volts]

    def ours() -> np.ndarray:
        return window_statistics(volts, rate_hz, list(IN_TSFEL))

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-7, atol=1e-9)
    slow_us, fast_us = (1e6 * fastest_s(work) / len(volts) for work in (theirs, ours))
    title = f"{len(IN_TSFEL)} statistics of a window, against TSFEL, with equal values"
    return title, f"{slow_us:,.1f} µs", f"{fast_us:,.1f} µs", slow_us / fast_us


def _results(folder: Path) -> Iterator[Result]:
    dataset = public_set("motionsense", "beam")
    model = tasks.train(dataset)
    windows = labelled_windows(dataset, Framing.of_model(model), reject_hum=True)
    bundle = build(model, load_board("pico-w"), folder / "bundle")
    yield from micropython_results(bundle, windows, folder / "board")
    heap_kb, estimate_kb = smallest_heap_kb(bundle, windows), bundle.sizes.heap_bytes / 1024
    title = "The `ac` bundle's smallest 64-bit heap, against `build`'s estimate"
    yield title, f"{estimate_kb:.0f} kB", f"{heap_kb} kB", estimate_kb / heap_kb
    yield against_tsfel(windows, model.rate_hz)


def yardsticks() -> Rows:
    yield "What", "Yardstick", "Ours", "Yardstick over ours"
    with tempfile.TemporaryDirectory() as folder:
        yield from ((*cells, f"{ratio:.2f}") for *cells, ratio in _results(Path(folder)))
