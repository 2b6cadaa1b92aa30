"""Speed and size, on MicroPython's unix port, each beside its yardstick in one run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.export.build import build
from piezosense.tasks.activity.windows import Framing, labelled_windows
from tools.benchmarks.device import Result, micropython_results, smallest_heap_kb
from tools.evaluations.public_sets import public_set
from tools.tables import Rows


def _results(folder: Path) -> Iterator[Result]:
    dataset = public_set("motionsense", "beam")
    model = tasks.train(dataset)
    windows = labelled_windows(dataset, Framing.of_model(model), reject_hum=True)
    bundle = build(model, load_board("pico-w"), folder / "bundle")
    yield from micropython_results(bundle, windows, folder / "board")
    heap_kb, estimate_kb = smallest_heap_kb(bundle, windows), bundle.sizes.heap_bytes / 1024
    title = "The `ac` bundle's smallest 64-bit heap, against `build`'s estimate"
    yield title, f"{estimate_kb:.0f} kB", f"{heap_kb} kB", estimate_kb / heap_kb


def yardsticks() -> Rows:
    yield "What", "Yardstick", "Ours", "Yardstick over ours"
    with tempfile.TemporaryDirectory() as folder:
        yield from ((*cells, f"{ratio:.2f}") for *cells, ratio in _results(Path(folder)))
