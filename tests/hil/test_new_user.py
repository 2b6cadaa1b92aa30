"""From an empty board to a log, with the commands that a new user types."""

import json
import subprocess
import sys
from contextlib import contextmanager

from piezosense.radio.log.reader import read_log
from piezosense.virtual.bench_signal import obedient_wearer
from tests import bench
from tools.rigs.fake_bluez import fake_bluez
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython


@contextmanager
def virtual_board_command(*flags):
    command = [sys.executable, "-m", "piezosense", "virtual-board", "--json", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, json.loads(process.stdout.readline())["port"]
        finally:
            process.terminate()
    assert process.returncode == 0


def test_record_train_build_flash_and_listen(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with virtual_board_command("--speed", 200, "--storage", "flash") as (_, port):
        recorded = cli("record", "--port", port, "--out", "walks").succeeded()
        assert "Now: walking for 60 s" in recorded.stderr and "synthetic" in recorded.stdout
        cli("train", "walks", "--out", "walks.model").succeeded()
        cli("build", "walks.model", "--board", "pico-w", "--out", "node").succeeded()
        assert "self-test passed" in cli("flash", "node", "--port", port).succeeded().stdout

    # Another wearer, who stands, walks and runs for 65 s each: 26 windows of each.
    with bench.serial_board(
        signal=obedient_wearer(1), storage=tmp_path / "flash", speed=200
    ) as board:
        bench.wait_for(lambda: len(board.adverts) >= 75)
    with fake_bluez() as bluez:
        bluez.play([(payload, -60) for payload in list(board.adverts)[:75]])
        cli("listen", "--duration", 3, "--log", "day.csv").succeeded()

    labels = {row.window: row.label for row in read_log("day.csv")}
    assert len(labels) == 75
    for first, label in ((2, "still"), (30, "walking"), (56, "running")):
        assert {labels[window] for window in range(first, first + 18)} == {label}


def test_a_capacitor_model_is_made_from_the_virtual_boards_own_signal(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with bench.serial_board(signal=obedient_wearer(), speed=400) as board:
        flags = "--wiring", "capacitor", "--sample-rate", 10, "--out", "walks"
        recorded = cli("record", *bench.flags_for(board), *flags).succeeded()
    assert "piezosense train walks --task capacitor" in recorded.stdout
    scores = cli("evaluate", "walks", "--task", "capacitor", "--json").json()
    assert scores["balanced_accuracy"] > 0.9


def test_the_virtual_board_logs_its_own_adverts(cli, tmp_path, tmp_path_factory):
    bundle, log = bench.small_bundle(tmp_path_factory), tmp_path / "day.csv"
    with virtual_board_command("--log", log) as (process, port):
        cli("flash", bundle.root, "--port", port).succeeded()
        assert json.loads(process.stdout.readline())["label"] == "still"
    assert next(iter(read_log(log))).label == "still"
