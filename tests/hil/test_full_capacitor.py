"""A capacitor that fills, empties or is drained by the node, from the firmware to the report."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import piezosense as ps
from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.data.dataset import open_dataset
from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.errors import PiezosenseWarning
from piezosense.export.build import BuildOptions, build
from piezosense.learning.model import load_model, save_model
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset
from piezosense.radio.advert import Advert
from piezosense.radio.playback import playback_backend
from piezosense.signal.charging import discharge_drops
from piezosense.signal.counts import to_counts
from piezosense.virtual.board import VirtualBoard
from piezosense.virtual.replay import beacon_windows
from tests import bench
from tools.rigs.real_micropython import needs_micropython

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL = FIXTURES / "capacitor-v1.model"
WALKING_V_S = 0.0085
GATES = {"pico-w": "GP22", "esp32": "25", "xiao-nrf52840": "D6", "blinka": "D17"}


def walk(start_v, seconds, zener_v=6.8):
    return np.minimum(start_v + WALKING_V_S * np.arange(seconds + 1), zener_v)


def saved(folder, cap_v):
    write_recording(folder / "cap.csv", Recording.from_channels({"cap_v": cap_v}, 1))
    return folder / "cap.csv"


def labels(result):
    return [window["label"] for window in result["windows"]]


def replayed(cli, folder, file, *flags, board="pico-w", model=MODEL):
    cli("build", model, "--board", board, "--out", folder / "node", *flags).succeeded()
    return cli("replay", folder / "node", file, "--lock-heap", "--json").json()


def listen(result, bundle, log):
    adverts = [
        Advert.from_payload(1.8e9 + a["time_s"], bytes.fromhex(a["hex"]), -50, a["address"])
        for a in result["adverts"]
    ]
    rows = []
    ps.listen(log, bundles=bundle, backend=playback_backend(adverts), on_rows=rows.extend)
    return [row.label for row in rows if row.window is not None]


@pytest.mark.parametrize(
    ("state", "cap_v", "expected"),
    [
        ("full", walk(5.81, 150), ["walking"] * 4 + ["unknown"] * 26),
        ("flat", np.r_[np.zeros(30), walk(0, 30)], ["unknown"] * 6 + ["walking"] * 6),
    ],
)
def test_it_is_unknown_and_every_command_says_why(cli, tmp_path, state, cap_v, expected):
    file = saved(tmp_path, cap_v)
    predicted, result = cli("predict", MODEL, file, "--json"), replayed(cli, tmp_path, file)
    assert labels(predicted.json()) == labels(result) == expected
    assert f"{state} capacitor" in predicted.stderr
    assert f"{state} capacitor" in " ".join(cli("inspect", file, "--json").json()["warnings"])
    with pytest.warns(PiezosenseWarning, match=f"is {state}") as caught:
        assert listen(result, tmp_path / "node", tmp_path / "log.csv") == expected
    assert len(caught) == 1
    assert f"was {state} for" in cli("report", tmp_path / "log.csv").succeeded().stderr
    assert f"was {state} for" in (tmp_path / "log-report.html").read_text("utf-8")


def test_a_board_with_released_firmware_is_not_logged_as_still(cli, tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.1.0" / "bundles.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if n.startswith("capacitor/")])
    bundle = tmp_path / "capacitor"
    result = cli("replay", bundle, saved(tmp_path, walk(6.8, 60)), "--json").json()
    assert set(labels(result)) == {"still"}
    with pytest.warns(PiezosenseWarning, match="is full"):
        assert listen(result, bundle, None) == ["unknown"] * 12


def test_an_adc_at_the_end_of_its_range_is_a_full_capacitor(cli, tmp_path):
    board = tmp_path / "mine.toml"
    board.write_text(load_board("pico-w").source.replace("3.136", "1.5"), "utf-8")
    result = replayed(cli, tmp_path, saved(tmp_path, walk(4.8, 50)), board=board)
    assert labels(result) == ["walking"] * 2 + ["unknown"] * 8


@pytest.mark.parametrize("board", GATES)
def test_the_switch_keeps_the_capacitor_in_range_and_loses_no_window(cli, tmp_path, board):
    # Nothing drains the recording: it gains 2.55 V.
    file = saved(tmp_path, walk(3.4, 300))
    result = replayed(cli, tmp_path, file, "--drain-pin", GATES[board], board=board)
    assert labels(result) == ["walking"] * 60
    cap_v = np.array([window["cap_mv"] for window in result["windows"]]) / 1000
    assert 3.0 < cap_v.min() < 3.25 and 4.0 <= cap_v.max() < 4.05
    assert np.count_nonzero(np.diff(cap_v) < 0) == 3
    stored_uj = 470 / 2 * np.sum(cap_v**2 - (cap_v - 5 * WALKING_V_S) ** 2)
    assert result["windows"][-1]["harvested_uj"] == pytest.approx(stored_uj, rel=0.04)


@pytest.mark.parametrize("flags", [["--light-sleep"], ["--encrypt"], ["--governor"]])
def test_the_switch_works_with_the_modes_other_flags(cli, tmp_path, flags):
    file = saved(tmp_path, walk(3.8, 60))
    result = replayed(cli, tmp_path, file, "--drain-pin", 10, *flags, board="esp32-c3")
    assert (labels(result), result["late_samples"]) == (["walking"] * 12, 0)
    assert result["windows"][-1]["cap_mv"] < 3600


def test_a_board_with_no_switch_fitted_still_names_the_activity(tmp_path):
    bundle = build(load_model(MODEL), load_board("pico-w"), tmp_path, BuildOptions(drain_pin="22"))
    files = bundle.read_files()
    files["piezonode/drain.py"] = files["piezonode/drain.py"].replace(b"(True)", b"(False)")
    with VirtualBoard(bundle, files=files) as board:
        trace = board.run(board.readings(to_counts(walk(3.9, 60)[::5, None]))[0], 62)
    heard = [replace(advert, rssi_dbm=-50) for advert in trace.transmissions()]
    assert [window.label for window in beacon_windows(bundle, trace, heard)] == ["walking"] * 12
    assert (trace.ending, trace.late_samples) == ("done", 0)


def test_a_bundle_with_no_switch_drives_no_pin(cli, tmp_path):
    cli("build", MODEL, "--board", "pico-w", "--out", tmp_path / "node").succeeded()
    files = json.loads((tmp_path / "node" / "manifest.json").read_text())["files"]
    assert not [name for name in files if "switch" in name or "drain" in name]


@pytest.mark.parametrize(
    ("board", "pin", "phrase"),
    [
        ("pico-w", "28", "in use for cap_v"),
        ("pico-w", "GP15", "the button"),
        ("pico-w", "23", "not a free output"),
        ("pico-w", "40", "not a free output"),
        ("pico-w", "D6", "numbers its pins"),
        ("esp32", "35", "not a free output"),
        ("xiao-nrf52840", "D2", "in use for cap_v"),
        ("xiao-nrf52840", "MOSI", "the button"),
        ("xiao-nrf52840", "D99", "not a free output"),
        ("feather-nrf52840", "D3", "the LED"),
        ("feather-nrf52840", "D7", "not a free output"),
        ("xiao-nrf52840", "6", "names its pins"),
        ("xiao-nrf52840", "D6'; x", "names its pins"),
    ],
)
def test_a_pin_that_cannot_switch_the_drain_is_refused(cli, tmp_path, board, pin, phrase):
    command = "build", MODEL, "--board", board, "--out", tmp_path / "node", "--drain-pin", pin
    cli(*command).refused(phrase)


@pytest.fixture(scope="module")
def insole(tmp_path_factory):
    folder, labels = tmp_path_factory.mktemp("insole") / "set", ("still", "walking", "running")
    return write_synthetic_dataset(
        folder, people=1, duration_s=16, labels=labels, harvester="insole"
    )


@pytest.mark.parametrize(
    ("cap_v", "flags", "expected"),
    [
        (walk(5.81, 40), [], ["walking"] * 4 + ["unknown"] * 4),
        (walk(6.8, 20), [], ["unknown"] * 4),
        (walk(3.9, 40), ["--drain-pin", "D3"], ["walking"] * 8),
    ],
)
def test_a_pulse_node_is_silent_when_full_and_can_drain(
    cli, insole, tmp_path, cap_v, flags, expected
):
    model, file = tmp_path / "m", saved(tmp_path, cap_v)
    save_model(tasks.train(insole, "pulse"), model)
    result = replayed(cli, tmp_path, file, *flags, board="xiao-nrf52840", model=model)
    assert labels(result) == labels(cli("predict", model, file, "--json").json()) == expected


@pytest.mark.parametrize("board", ["pico-w", "xiao-nrf52840"])
def test_a_node_that_samples_the_bridge_drains_it_too(cli, insole, tmp_path, board):
    model, file = tmp_path / "m", tmp_path / "run.csv"
    save_model(tasks.train(insole, "activity"), model)
    running = SyntheticWearer.from_seed(0).perform([("running", 40)]).recording
    write_recording(file, add_harvester(running, "insole", full_v=9, start_v=3.5))
    flags = "--drain-pin", GATES[board]
    result = replayed(cli, tmp_path, file, *flags, board=board, model=model)
    assert all(2600 < window["cap_mv"] <= 4010 for window in result["windows"])
    assert len(result["windows"]) >= 14


def test_a_node_that_does_not_read_the_capacitor_cannot_drain_it(cli, tmp_path):
    model, flags = FIXTURES / "pulse-v1.model", ("--board", "xiao-nrf52840", "--drain-pin", "D3")
    cli("build", model, "--out", tmp_path / "node", *flags).refused("--wiring")


@needs_micropython
@pytest.mark.parametrize("board", ["pico-w", "xiao-nrf52840"])
def test_record_drains_it_in_discharges_of_one_size(cli, tmp_path, board):
    signal = Recording.from_channels({"cap_v": np.linspace(3.5, 7.5, 4000)}, 100)
    flags = "--wiring", "capacitor", "--drain-pin", GATES[board], "--label", "running"
    with bench.serial_board(board, signal) as serial:
        command = "record", "--out", tmp_path / "set", "--duration", 30, *bench.flags_for(serial)
        cli(*command, *flags).succeeded()
    dataset = open_dataset(tmp_path / "set")
    recording = dataset.load(dataset.entries[0])
    drops = discharge_drops(recording)
    assert recording.channel("cap_v").max() < 4.01
    # A tick of CircuitPython's clock is 30 mV of a discharge, and a sample is ten times that.
    assert len(drops) == 3 and np.ptp(drops) < to_counts(0.05)
