"""The ac mode's buffer, when the board has less time than it needs."""

import sys
from array import array
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezonode.modes import ac
from piezosense.board.definition import load_board
from piezosense.export.exporters.activity import EXPORTER, AcOptions
from piezosense.learning.model import load_model
from piezosense.tasks.activity.prediction import load_classifier

MODEL = load_model(Path(__file__).parents[2] / "fixtures" / "activity-v1.model")
PROGRAM = EXPORTER.export(MODEL, load_board("pico-w"), AcOptions())
LENGTH, HOP, WINDOWS = 250, 125, 7
SIGNAL = np.random.default_rng(0).integers(-900, 900, LENGTH + (WINDOWS - 1) * HOP)
INPUTS = (
    load_classifier(MODEL)
    .forest_inputs(np.lib.stride_tricks.sliding_window_view(SIGNAL, LENGTH)[::HOP])
    .tolist()
)


def windows_reported(slices_after):
    """For each window, which window's features it was classified from, or None if unknown."""
    reported = []

    def classify(data):
        found = data[: len(INPUTS[0])].tolist()
        return INPUTS.index(found) if found in INPUTS else 99

    beacon = SimpleNamespace(publish=reported.append, note=reported.append, work=lambda: False)
    cells = ModuleType("node_cells")
    exec(PROGRAM.modules["node_cells"], vars(cells))
    config = SimpleNamespace(
        **{**PROGRAM.constants, "SMOOTH": False, "INPUTS": ("ac_v",), "PERIOD_MS": (20, 1)}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "node_model", SimpleNamespace(classify=classify))
        patch.setattr("piezonode.radio.beacon.Beacon", lambda node: beacon)
        patch.setattr(ac, "gc", SimpleNamespace(collect=lambda: None))
        sys.modules["node_cells"] = cells
        mode = ac.start(SimpleNamespace(config=config))
    for index, count in enumerate(SIGNAL):
        mode.sample(array("h", [count]))
        for _ in range(slices_after(index)):
            mode.work()
    while mode.work():
        pass
    return [None if index < 0 else index for index in reported]


def test_with_two_slices_a_sample_each_window_is_classified_from_its_own_samples():
    assert windows_reported(lambda index: 2) == list(range(WINDOWS))


def test_windows_missed_in_a_stall_are_unknown_and_the_count_stays_right():
    assert windows_reported(lambda index: 0 if 360 < index < 640 else 9) == [
        0,
        None,
        None,
        3,
        4,
        5,
        6,
    ]


def test_a_window_that_was_written_over_while_it_was_read_is_unknown():
    found = windows_reported(lambda index: 2 if index == 249 else 9 * (index > 450))
    assert found == [None, 1, 2, 3, 4, 5, 6]


@given(st.lists(st.sampled_from([0, 0, 1, 3]), min_size=50, max_size=50), st.integers(1, 30))
def test_however_the_time_falls_no_window_is_classified_from_the_wrong_samples(budgets, every):
    found = windows_reported(lambda index: budgets[index // 20] * (index % every == every - 1))
    assert len(found) == WINDOWS
    assert all(index in (None, place) for place, index in enumerate(found))
