"""`setup` and `listen --port`, on virtual boards."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from piezosense.data.recording import Recording
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.setup.project import load_project
from tests import bench
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython
PULSE = Path(__file__).parents[1] / "fixtures" / "pulse-v1.model"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Each virtual board has one address, and counts its adverts from zero.
    monkeypatch.setenv("PIEZOSENSE_HOME", str(tmp_path / "home"))


@cache
def outing(harvester, rest_s=10):
    schedule = [("still", rest_s)] * bool(rest_s) + [("walking", 600)]
    return add_harvester(SyntheticWearer.from_seed(3).perform(schedule).recording, harvester)


def at_1_khz(**channels):
    time_s = np.arange(30_000) / 1000
    noise = np.random.default_rng(0).normal(0, 0.002, len(time_s))
    return Recording.from_channels({k: v(time_s) + noise for k, v in channels.items()}, 1000)


@pytest.mark.parametrize("name", ["pico-w", "xiao-nrf52840"])
@pytest.mark.parametrize(
    ("placement", "harvester", "wiring"),
    [("wrist", "beam", "biased"), ("insole", "insole", "bridge")],
)
def test_it_ends_in_the_right_live_labels(cli, name, placement, harvester, wiring):
    with bench.serial_board(name, outing(harvester), speed=30) as board:
        flags = ["--placement", placement, "--weight", 70, "--duration", 3, "--json"]
        result = cli("setup", *bench.flags_for(board), *flags).json()
    assert (result["wiring"], result["model"]) == (wiring, f"starter:{placement}")
    windows = result["windows"]
    assert windows[0]["label"] == "still"
    assert len(windows) > 8
    assert {each["label"] for each in windows[6:]} == {"walking"}
    walked_s = 2.5 * (len(windows) - 1) + 5 - 10
    assert 1.4 < windows[-1]["steps"] / walked_s < 2.2
    assert result["key"] in Path("node/node_key.py").read_text()
    project = load_project()
    assert (project.board, project.placement, project.wearer.weight_kg) == (name, placement, 70)


def half_waves(time_s):
    return np.maximum(np.sin(2 * np.pi * 2 * time_s), 0) * (time_s > 5)


@pytest.mark.parametrize(
    ("channels", "placement", "words"),
    [
        ({"ac_v": np.zeros_like}, "wrist", ["flat", "leads"]),
        ({"a_v": half_waves}, "wrist", ["no bias", "R3"]),
        ({"a_v": half_waves}, "insole", ["no bias", "diodes"]),
        ({"ac_v": lambda t: 0.15 * np.sin(2 * np.pi * 50 * t)}, "wrist", ["hum at 50 Hz", "Twist"]),
        ({"ac_v": lambda t: 9 * np.sin(4 * np.pi * t) * (t > 5)}, "wrist", ["clipped", "divider"]),
    ],
    ids=["flat", "no bias", "half a bridge", "hum", "clipping"],
)
def test_a_fault_is_named_and_nothing_is_flashed(cli, channels, placement, words):
    with bench.serial_board(signal=at_1_khz(**channels)) as board:
        result = cli("setup", "--port", board.address, "--placement", placement, "--wait", 10)
        assert "main.py" not in bench.read_files(board)
    assert result.status == 1
    assert all(word in result.stderr for word in words), result.stderr
    assert not any(Path(name).exists() for name in ("node", "piezosense.toml"))


def test_with_nobody_to_ask_the_placement_needs_its_flag(cli):
    with bench.serial_board() as board:
        cli("setup", "--port", board.address).refused("--placement", "wrist")


def test_questions_are_asked_until_they_are_answered_and_a_second_run_keeps_the_key(cli):
    pty = pytest.importorskip("pty")
    master, slave = pty.openpty()
    with bench.serial_board(signal=outing("beam", 0)) as board:
        os.write(master, b"elbow\npocket\nheavy\n70,5\n\n\n")
        command = [sys.executable, "-m", "piezosense", "setup", "--port", board.address]
        first = subprocess.run(
            [*command, "--duration", "0"], stdin=slave, capture_output=True, text=True, timeout=100
        )
        again = cli("setup", "--port", board.address, "--no-check", "--duration", 0, "--json")
        Path("node/node_key.py").unlink()
        heard = cli("listen", "--port", board.address, "--duration", 1, "--json").succeeded()
    os.close(master)
    os.close(slave)
    assert "did not keep still" in first.stderr
    assert f"bindkey is {again.json()['key']}" in first.stdout
    assert again.json()["model"] == "starter:body"
    assert load_project().wearer.weight_kg == 70.5
    assert json.loads(heard.stdout.splitlines()[-1])["kcal"] > 0


def test_listen_on_a_board_with_no_node_says_so(cli):
    with bench.serial_board() as board:
        cli("listen", "--port", board.address).refused("has not been flashed")


@pytest.mark.parametrize("flags", [[], ["--no-references"]])
def test_pulses_are_decoded_with_no_radio(cli, tmp_path, flags):
    cli("build", PULSE, "--board", "xiao-nrf52840", "--out", "node", *flags).succeeded()
    still = Recording.from_channels(dict.fromkeys(("ac_v", "cap_v"), np.full(500, 3.3)), 100)
    with bench.serial_board("xiao-nrf52840", still, storage=tmp_path / "flash") as board:
        cli("flash", "node", *bench.flags_for(board)).succeeded()
        heard = cli("listen", *bench.flags_for(board), "--duration", 2, "--json").succeeded()
    assert "still" in {json.loads(line)["label"] for line in heard.stdout.splitlines()}
    if not flags:
        words = ["--board", "xiao-nrf52840", "--storage", "flash", "--duration", 14]
        cli("virtual-board", *words, "--log", "virtual.csv").succeeded()
        assert ",still," in Path("virtual.csv").read_text()


def test_doctor_tells_a_bridge_by_its_signal(cli):
    with bench.serial_board(signal=outing("insole")) as board:
        findings = cli("doctor", "--port", board.address, "--json").json()["findings"]
    assert {each["check"] for each in findings if each["status"] == "problem"} == {"bluetooth"}
    assert {"wiring", "a_v input", "cap_v input"} <= {each["check"] for each in findings}


def test_a_model_keeps_the_placement_that_was_recorded(cli):
    """A disc in a shoe on one pin, which the wiring alone would take for a wristband."""
    insole = outing("insole")
    disc = replace(insole, channels={"ac_v": (insole.channel("a_v") - insole.channel("b_v")) / 4})
    with bench.serial_board(signal=disc) as board:
        flags = ["--protocol", "still:10,walking:60", "--pause", 0, "--placement", "insole"]
        cli("record", "--port", board.address, *flags, "--out", "walks").succeeded()
    cli("train", "walks", "--out", "m.model").succeeded()
    cli("build", "m.model", "--board", "pico-w", "--out", "node").succeeded()
    counted = cli("steps", "walks/walking-1.csv", "--json").json()["recordings"][0]["steps"]
    on_node = cli("replay", "node", "walks/walking-1.csv", "--json").json()["windows"][-1]["steps"]
    assert counted > 90
    assert on_node == pytest.approx(counted, abs=5)
