"""The sampling loop and both ports, under a bundle of the ac mode."""

from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.data.dataset import open_dataset
from piezosense.data.writer import write_recording
from piezosense.export.build import build
from piezosense.learning.model import load_model
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts, beacon_windows
from tools.rigs.real_micropython import needs_micropython

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL = load_model(FIXTURES / "activity-v1.model")
SECONDS = 31


@pytest.fixture(scope="module")
def outing(tmp_path_factory):
    moving = SyntheticWearer.from_seed(7).perform([("still", 10), ("walking", 10), ("running", 11)])
    file = tmp_path_factory.mktemp("outing") / "outing.csv"
    write_recording(file, add_harvester(moving.recording, "beam"))
    return open_dataset(file)


@pytest.fixture(scope="module", params=["pico-w", "esp32-c3", "xiao-nrf52840"])
def bundle(request, tmp_path_factory):
    return build(MODEL, load_board(request.param), tmp_path_factory.mktemp("bundle"))


def run(bundle, outing, conditions=None, **board_options):
    with VirtualBoard(bundle, **board_options) as board:
        readings, _ = board.readings(adc_counts(bundle, outing.load(outing.entries[0])))
        return board.run(readings, SECONDS, conditions)


def heard(bundle, trace):
    return [window.label for window in beacon_windows(bundle, trace, trace.transmissions())]


def predicted(outing):
    labels = [window.label for window in tasks.predict(MODEL, outing)]
    assert len(set(labels)) > 1
    return labels


def test_on_a_slow_processor_classifying_delays_no_sample(bundle, outing):
    # A window's many slices now take far longer than a sample. In machine code they are fewer.
    slice_us = 4000 if bundle.board.architecture else 1000
    trace = run(bundle, outing, Conditions(clock_read_us=slice_us))
    delay_s = trace.broadcasts[0].start_s - MODEL.window_s
    assert delay_s > 5 / MODEL.rate_hz
    assert (trace.ending, trace.late_samples) == ("done", 0)
    assert heard(bundle, trace) == predicted(outing)


def test_stalls_make_late_samples_but_no_drift(bundle, outing):
    trace = run(bundle, outing, Conditions(stall_share=0.002, stall_us=70_000))
    assert trace.late_samples > 0
    assert trace.adc_reads == pytest.approx(SECONDS * MODEL.rate_hz, abs=4)


@pytest.mark.parametrize("wrap_after_s", [3.001, 8.0, 13.37])
def test_the_clocks_wrap_changes_nothing(bundle, outing, wrap_after_s):
    trace = run(bundle, outing, Conditions(wrap_after_s=wrap_after_s))
    assert trace.late_samples == 0
    assert heard(bundle, trace) == predicted(outing)


def test_a_radio_that_fails_half_the_time_loses_no_window(bundle, outing):
    trace = run(bundle, outing, Conditions(radio_error_share=0.5, lock_heap=True))
    assert trace.errors > 0
    assert heard(bundle, trace) == predicted(outing)


def test_cpython_runs_the_same_firmware(bundle, outing):
    assert heard(bundle, run(bundle, outing, runtime="cpython")) == predicted(outing)


@needs_micropython
def test_a_bundle_runs_in_the_heap_that_build_reports(bundle, outing):
    trace = run(bundle, outing, Conditions(heap_kb=bundle.sizes.heap_bytes // 1024))
    assert heard(bundle, trace) == predicted(outing)


@needs_micropython
def test_the_heap_cap_and_the_heap_lock_do_bite(bundle, outing):
    assert "MemoryError" in run(bundle, outing, Conditions(heap_kb=16)).crash
    files = bundle.read_files()
    files["node_model.py"] += b"\n_plain = classify\ndef classify(f):\n    return [_plain(f)][0]\n"
    assert "MemoryError" in run(bundle, outing, Conditions(lock_heap=True), files=files).crash


def test_the_watchdog_ends_a_hang(bundle, outing):
    # On a battery, an nRF52840's waits for ten minutes.
    hang_s = 610 if bundle.board.runtime == "circuitpython" else 20
    with VirtualBoard(bundle) as board:
        hang = Conditions(stall_share=0.01, stall_us=hang_s * 10**6)
        assert board.run(np.zeros((1, 1)), 2 * hang_s, hang).ending == "watchdog"
