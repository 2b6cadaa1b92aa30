"""The part of the benchmark that runs on MicroPython."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

import m2cgen
import numpy as np

from piezosense.export.bundle import Bundle
from piezosense.export.bytecode import for_interpreter
from piezosense.export.sources import constants_module
from piezosense.export.tree_code import classifier_modules
from piezosense.learning.examples import Examples
from piezosense.learning.trees import Forest, fit_estimator
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.interpreter import find_interpreter

# What is compared, the yardstick's figure, ours, and how many times better ours is.
Result = tuple[str, str, str, float]

_TIMING = Path(__file__).parent / "guest" / "timing.py"
_ROWS = 40
# Small enough for m2cgen's own code to fit the heap.
_TREES, _NODES = 5, 300
# All the contenders at once, with about as much left free as a board has.
_HEAP_KB = 256


def micropython_results(bundle: Bundle, windows: Examples, folder: Path) -> Iterator[Result]:
    interpreter = find_interpreter("micropython")
    sources = _contenders(bundle, windows)
    sources |= {"timing": _TIMING.read_text(encoding="utf-8")}
    files = {f"{name}.py": source.encode() for name, source in sources.items()}
    files = for_interpreter(files, interpreter.mpy)
    folder.mkdir()
    for path, data in files.items():
        (folder / path).write_bytes(data)
    code = "import sys; sys.path[0] = ''; import timing"
    command = interpreter.command(code, _HEAP_KB)
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    if not printed.startswith("{"):
        raise SystemExit(printed)
    each_us = json.loads(printed)
    for kind in ("tree", "forest"):
        slow, fast = (each_us[f"{kind}_{who}"] for who in ("m2cgen", "ours"))
        yield (
            f"A {kind}, against m2cgen's own code",
            f"{slow:.2f} µs",
            f"{fast:.2f} µs",
            slow / fast,
        )
        large, small = (len(files[f"{kind}_{who}.mpy"]) for who in ("m2cgen", "ours"))
        yield f"The {kind}'s `.mpy`", f"{large} bytes", f"{small} bytes", large / small


def smallest_heap_kb(bundle: Bundle, windows: Examples) -> int:
    """The least heap on which the bundle boots, passes its self-test and classifies, to 2 kB."""
    with VirtualBoard(bundle, runtime="micropython") as board:
        readings = board.readings(windows.values[:4].reshape(-1, 1).astype(np.int64) // 2)[0]
        for heap_kb in range(40, 256, 2):
            trace = board.run(readings, 4 * bundle.model.window_s, Conditions(heap_kb, True))
            if trace.ending == "done" and trace.self_test_passed and trace.broadcasts:
                return heap_kb
    raise SystemExit("The bundle does not run.")


def _contenders(bundle: Bundle, windows: Examples) -> dict[str, str]:
    """A tree and a random forest on the features, each from m2cgen as it is and as rewritten."""
    classifier = load_classifier(bundle.model)
    inputs = classifier.plan.compute(windows.values)
    classes = np.searchsorted(classifier.labels, windows.label)
    sources = {}
    for kind, trees in (("tree", 1), ("forest", _TREES)):
        estimator = fit_estimator(inputs, classes, trees, _NODES)
        sources[f"{kind}_m2cgen"] = m2cgen.export_to_python(estimator)
        forest = Forest.of_estimator(estimator, len(classifier.labels))
        sources |= classifier_modules(forest, f"{kind}_ours", votes=False)
    rows = np.random.default_rng(0).permutation(inputs)[:_ROWS].tolist()
    return sources | {"cases": constants_module({"ROWS": rows})}
