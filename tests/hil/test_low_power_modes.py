"""The capacitor and pulse bundles on the virtual board, and their adverts through bleak."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.data.dataset import open_dataset
from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.export.build import BuildOptions, build
from piezosense.learning.model import load_model, save_model
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset
from piezosense.radio import scanner
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts
from tests.hil.small_ints import with_overflow_checks
from tools.rigs.fake_bluez import fake_bluez

FIXTURES = Path(__file__).parents[1] / "fixtures"
CAPACITOR, PULSE = FIXTURES / "capacitor-v1.model", FIXTURES / "pulse-v1.model"
NRF = "xiao-nrf52840"
SCHEDULE = [("still", 10), ("stairs_up", 10), ("walking", 10), ("stairs_down", 10), ("running", 30)]


@pytest.fixture(scope="module")
def outing(tmp_path_factory):
    """A recording for each harvester."""
    folder, moving = (
        tmp_path_factory.mktemp("outing"),
        SyntheticWearer.from_seed(0).perform(SCHEDULE),
    )
    for name in ("beam", "insole"):
        write_recording(folder / f"{name}.csv", add_harvester(moving.recording, name))
    return {name: folder / f"{name}.csv" for name in ("beam", "insole")}


def labels(result):
    return [(w["file"], w["start_s"], w["end_s"], w["label"]) for w in result["windows"]]


def replayed(cli, folder, model, file, build_flags=(), replay_flags=(), board=NRF):
    cli("build", model, "--board", board, "--out", folder / "bundle", *build_flags).succeeded()
    return cli("replay", folder / "bundle", file, "--lock-heap", "--json", *replay_flags).json()


@pytest.mark.parametrize("board", ["pico-w", "esp32-c3", NRF])
def test_capacitor_replay_equals_predict(cli, outing, tmp_path, board):
    flags = ["--light-sleep"] if board == "esp32-c3" else []
    result = replayed(cli, tmp_path, CAPACITOR, outing["insole"], flags, board=board)
    assert labels(result) == labels(cli("predict", CAPACITOR, outing["insole"], "--json").json())
    assert (len(result["windows"]), len({w["label"] for w in result["windows"]})) == (14, 5)


@pytest.mark.parametrize("flags", [[], ["--no-references"], ["--pulses", 1]])
def test_pulse_replay_from_rssi_equals_predict(cli, outing, tmp_path, flags):
    result = replayed(cli, tmp_path, PULSE, outing["beam"], flags)
    assert labels(result) == labels(cli("predict", PULSE, outing["beam"], "--json").json())
    assert {advert["tx_dbm"] for advert in result["adverts"]} == {-20, -12, -4, 2, 8}


@pytest.mark.parametrize("task", ["capacitor", "pulse"])
@pytest.mark.parametrize("window_s", [1, 7])
def test_other_windows_of_the_capacitor_replay_as_they_predict(
    cli, outing, tmp_path, task, window_s
):
    dataset = write_synthetic_dataset(tmp_path / "set", people=1, duration_s=8, harvester="insole")
    save_model(tasks.train(dataset, task, window_s=window_s), tmp_path / "m")
    result = replayed(cli, tmp_path, tmp_path / "m", outing["insole"])
    assert labels(result) == labels(
        cli("predict", tmp_path / "m", outing["insole"], "--json").json()
    )


@pytest.mark.parametrize(("task", "harvester"), [("capacitor", "insole"), ("pulse", "beam")])
def test_replay_equals_predict_on_real_motion(cli, public_set, tmp_path, task, harvester):
    dataset = open_dataset(public_set("motionsense", harvester))
    own = dataset.where(lambda entry: entry.subject == "2" and int(entry.trial) > 10)
    save_model(tasks.train(dataset, task, subject="2"), tmp_path / "m")
    for file in map(own.path, own.entries):
        result = replayed(cli, tmp_path, tmp_path / "m", file)
        assert labels(result) == labels(cli("predict", tmp_path / "m", file, "--json").json())


@pytest.mark.parametrize("model", [CAPACITOR, PULSE], ids=["capacitor", "pulse"])
def test_full_scale_input_uses_no_float_and_stays_under_2_to_the_30(tmp_path, model):
    board = load_board(NRF)
    wiring = {key: replace(circuit, divider=20) for key, circuit in board.wiring.items()}
    loaded = load_model(model)
    loaded = replace(loaded, signal={})
    bundle = build(loaded, replace(board, wiring=wiring), tmp_path / "bundle")
    readings = np.resize([0, 65535, 65535, 0, 65535], (round(31 * bundle.rate_hz), 1))
    with VirtualBoard(bundle, files=with_overflow_checks(bundle.read_files())) as virtual:
        trace = virtual.run(readings, 27, Conditions(heap_kb=500))
    assert (trace.ending, trace.self_test_passed) == ("done", True), trace.crash
    assert len(trace.broadcasts) >= 5


@pytest.mark.parametrize("model", [CAPACITOR, PULSE], ids=["capacitor", "pulse"])
def test_a_board_that_disagrees_with_the_test_vectors_fails_its_self_test(
    cli, outing, tmp_path, model
):
    data = json.loads(model.read_text())
    data["parameters"]["thresholds"][-1] += 1
    (tmp_path / "m").write_text(json.dumps(data))
    cli("build", tmp_path / "m", "--board", NRF, "--out", tmp_path / "b").succeeded()
    file = outing["insole" if model == CAPACITOR else "beam"]
    cli("replay", tmp_path / "b", file).refused("self-test")


def test_the_governor_wakes_less_as_the_capacitor_falls_and_loses_no_window(cli, tmp_path):
    cap_v = np.concatenate(
        [np.linspace(3.3, 2.5, 620), np.linspace(2.5, 3.3, 22), np.full(60, 3.3)]
    )
    write_recording(tmp_path / "a.csv", Recording.from_channels({"cap_v": cap_v}, 1))
    result = replayed(cli, tmp_path, CAPACITOR, tmp_path / "a.csv", ["--governor"])
    firsts = {advert["hex"]: advert["time_s"] for advert in reversed(result["adverts"])}
    waits_s = np.round(np.diff(sorted(firsts.values())))
    assert waits_s[np.diff(waits_s, prepend=0) != 0].tolist()[:3] == [5, 10, 20]
    assert waits_s[-1] == 5
    assert [w["start_s"] for w in result["windows"]] == list(range(0, 700, 5))
    assert {w["label"] for w in result["windows"][:120]} == {"still"}
    plain = replayed(cli, tmp_path, CAPACITOR, tmp_path / "a.csv")
    assert len(result["adverts"]) < 0.7 * len(plain["adverts"])


@pytest.mark.parametrize("encrypt", [False, True])
def test_with_light_sleep_the_adverts_are_a_burst_and_the_rest_is_slept(tmp_path, encrypt):
    options = BuildOptions(light_sleep=True, encrypt=encrypt)
    bundle = build(load_model(CAPACITOR), load_board("esp32-c3"), tmp_path, options)
    files, port = bundle.read_files(), "piezonode/ports/micropython_port.py"
    files[port] = files[port].replace(b"machine.lightsleep(", b"print(ticks); machine.lightsleep(")
    with VirtualBoard(bundle, files=files) as board:
        trace = board.run(board.readings(np.full((8, 1), 4000))[0], 34)
    assert (trace.ending, trace.late_samples) == ("done", 0)
    assert [int(each.time_s // 5) for each in trace.transmissions()] == sorted([*range(1, 7)] * 3)
    assert sum(int(line) for line in trace.console if line.isdecimal()) > 0.9 * 34e6


def test_a_pulses_payload_and_timing_say_nothing_about_the_activity(cli, outing, tmp_path):
    write_recording(tmp_path / "a.csv", Recording.from_channels({"ac_v": np.ones(7000)}, 100))
    busy, still = (replayed(cli, tmp_path, PULSE, f) for f in (outing["beam"], tmp_path / "a.csv"))
    assert [a["hex"] for a in busy["adverts"]] == [a["hex"] for a in still["adverts"]]
    assert [a["time_s"] for a in busy["adverts"]] == [a["time_s"] for a in still["adverts"]]
    assert len(busy["adverts"]) == 14 * 17


def test_proportional_pulses_take_the_level_nearest_to_k_times_the_harvest(cli, outing, tmp_path):
    flags = ["--levels", "proportional", "--amplification", 1e5, "--no-references", "--pulses", 1]
    sent = [a["tx_dbm"] for a in replayed(cli, tmp_path, PULSE, outing["beam"], flags)["adverts"]]
    windows, offered = (
        cli("predict", PULSE, outing["beam"], "--json").json()["windows"],
        load_board(NRF).tx_levels_dbm,
    )
    assert sent == [
        min(offered, key=lambda level: abs(level - w["power_dbm"] - 50)) for w in windows
    ]
    assert len(set(sent)) >= 4


def test_out_of_range_every_window_is_unknown(cli, outing, tmp_path):
    result = replayed(cli, tmp_path, PULSE, outing["beam"], replay_flags=["--distance", 50])
    assert [w["label"] for w in result["windows"]] == ["unknown"] * 14


def test_a_radio_error_costs_one_pulse_and_never_leaves_the_radio_on(outing, tmp_path):
    bundle = build(load_model(PULSE), load_board(NRF), tmp_path / "bundle")
    dataset = open_dataset(outing["beam"])
    counts = adc_counts(bundle, dataset.load(dataset.entries[0]))
    with VirtualBoard(bundle) as virtual:
        trace = virtual.run(virtual.readings(counts)[0], 74, Conditions(radio_error_share=0.1))
    assert trace.errors > 5
    assert len(trace.broadcasts) >= 14 * 17 - trace.errors
    assert max(each.end_s - each.start_s for each in trace.broadcasts) < 0.12


@pytest.mark.parametrize(
    ("board", "flags", "phrases"),
    [
        ("pico-w", [], ["cannot set its TX power", NRF, "feather-nrf52840"]),
        (NRF, ["--tx-levels", "-19,0"], ["-40,-20"]),
        (NRF, ["--tx-levels", "-20,0"], ["needs 5 TX levels"]),
        (NRF, ["--pulses", 20], ["room for 12"]),
        (NRF, ["--amplification", 10], ["proportional"]),
    ],
)
def test_a_pulse_build_that_cannot_work_is_refused(cli, tmp_path, board, flags, phrases):
    cli("build", PULSE, "--board", board, "--out", tmp_path / "b", *flags).refused(*phrases)
    assert not (tmp_path / "b").exists()


def through_bleak(cli, adverts, *command):
    with fake_bluez() as bluez:
        bluez.play([(bytes.fromhex(a["hex"]), a["rssi_dbm"]) for a in adverts], interval_s=0.001)
        return cli(*command, "--json").succeeded().stdout


def heard_labels(cli, folder, adverts, *flags):
    lines = through_bleak(
        cli, adverts, "listen", "--duration", 3, "--log", folder / "log.csv", *flags
    )
    rows = [json.loads(line) for line in lines.splitlines()]
    return [row["label"] for row in rows if row["source"] != "silence"], rows


def test_the_capacitors_label_reaches_listen_through_bleak(cli, outing, tmp_path):
    result = replayed(cli, tmp_path, CAPACITOR, outing["insole"])
    heard, rows = heard_labels(cli, tmp_path, result["adverts"])
    assert heard == [w["label"] for w in result["windows"]]
    assert all(3000 < row["cap_mv"] < 4050 for row in rows if row["source"] == "heard")


def test_pulses_6_db_apart_reach_listen_only_because_of_its_bluez_filter(
    cli, outing, tmp_path, monkeypatch
):
    result = replayed(cli, tmp_path, PULSE, outing["beam"], replay_flags=["--distance", 0.6])
    sent = [w["label"] for w in cli("predict", PULSE, outing["beam"], "--json").json()["windows"]]
    heard, rows = heard_labels(cli, tmp_path, result["adverts"])
    assert heard == sent
    assert all(row["posterior"] > 0.5 for row in rows)
    monkeypatch.setattr(scanner, "BLUEZ_FILTERS", {"DuplicateData": True})
    unfiltered, _ = heard_labels(cli, tmp_path / "again", result["adverts"])
    assert "stairs_down" in sent
    assert unfiltered == [label.replace("stairs_down", "running") for label in sent]


def test_absolute_pulses_are_calibrated_and_then_decoded_through_bleak(
    cli, outing, tmp_path, monkeypatch
):
    result = replayed(
        cli, tmp_path, PULSE, outing["beam"], ["--no-references"], ["--distance", 0.6]
    )
    scan = scanner.scan
    with monkeypatch.context() as patch:
        patch.setattr(
            scanner, "scan", lambda hear, **options: scan(hear, **options | {"duration_s": 1})
        )
        command = (
            "calibrate",
            PULSE,
            "--label",
            "running",
            "--windows",
            4,
            "--out",
            tmp_path / "c.json",
        )
        found = json.loads(through_bleak(cli, result["adverts"][-40:], *command))
    assert found["gain_db"] == pytest.approx(-65.3, abs=1)
    heard, _ = heard_labels(cli, tmp_path, result["adverts"], "--calibration", tmp_path / "c.json")
    assert heard == [w["label"] for w in result["windows"]]
