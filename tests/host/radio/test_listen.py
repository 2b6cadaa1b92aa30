"""`listen` through unmodified bleak: on a fake BlueZ, and on played adverts."""

import asyncio
import errno
import json
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from bleak import BleakScanner

from piezosense.cli.node_display import node_display
from piezosense.learning.model import save_model
from piezosense.radio import scanner
from piezosense.radio.keys import write_key
from piezosense.radio.known_models import remember_model
from piezosense.radio.listening import listen
from piezosense.radio.log.reader import read_log
from piezosense.radio.log.row import LogRow
from piezosense.radio.log.writer import LogWriter
from piezosense.radio.playback import playback_backend
from piezosense.report.node_view import NodeTable
from tests.host.radio.home_assistant import sensor_values
from tools.rigs.fake_bluez import ADDRESS, fake_bluez, private_bus
from tools.rigs.radio_nodes import KEY, FakeNode, hear, make_model


@pytest.fixture
def bluez():
    with fake_bluez() as service:
        yield service


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


@contextmanager
def in_background(function, *arguments, **keywords):
    stop = threading.Event()
    thread = threading.Thread(target=function, args=arguments, kwargs=keywords | {"stop": stop})
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def listen_process(*arguments):
    command = [sys.executable, "-m", "piezosense", "listen", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def json_lines(outcome):
    return [json.loads(line) for line in outcome.succeeded().stdout.splitlines()]


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
def test_the_firmwares_bytes_reach_bleak_and_home_assistant_reads_the_same(bluez, key):
    node, adverts = FakeNode(key=key), []
    codes = {"still": 1, "walking": 2, "running": 3, "stairs_up": 4, "stairs_down": 5}
    payloads = node.payloads(codes, steps=300, cap_mv=3456)
    with in_background(scanner.scan, adverts.append):
        bluez.play([(payload, -50) for payload in payloads])
        wait_until(lambda: len(adverts) == 5)
    assert [advert.service_data for advert in adverts] == [{0xFCD2: p[7:]} for p in payloads]
    for advert, row, label in zip(adverts, hear(adverts, key=key), codes, strict=True):
        values = sensor_values(advert.service_data[0xFCD2], ADDRESS, key)
        assert (row.label, row.rssi_dbm, values["count_1"]) == (label, -50, codes[label])
        assert values["count_2"] == row.steps == 300 * codes[label]
        assert values["voltage"] == row.cap_mv / 1000 == 3.456


@pytest.mark.parametrize(
    ("filters", "expected"),
    [(scanner.BLUEZ_FILTERS, [-50, -53, -53, -57, -58, -90]), ({}, [-50, -58, -90])],
    ids=["our filter", "bleak's default"],
)
def test_small_changes_of_rssi_arrive_only_with_our_filter(bluez, monkeypatch, filters, expected):
    monkeypatch.setattr(scanner, "BLUEZ_FILTERS", filters)
    (payload,), heard = FakeNode().payloads(["still"]), []
    with in_background(scanner.scan, lambda advert: heard.append(advert.rssi_dbm)):
        bluez.play([(payload, rssi) for rssi in (-50, -53, -53, -57, -58, -90)])
        wait_until(lambda: -90 in heard)
    assert heard == expected


def test_bare_listen_logs_to_a_default_file_and_shows_a_table(bluez, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    payloads = FakeNode().payloads(["still", "walking", "stairs_up", "running"], steps=5)
    thermometer = bytes.fromhex("0201060a16d2fc4002c40903bf13")
    bluez.play([(thermometer, -40, "00:11:22:33:44:55"), *((p, -60) for p in payloads[::3])])
    shown = cli("listen", "--duration", 1).succeeded().stdout
    labels = [row.label for row in read_log("piezosense-log.csv")]
    assert labels == ["still", "walking", "stairs_up", "running"]
    assert "activity" in shown and "Logged 4 windows, 2 of them" in shown
    assert "piezosense report piezosense-log.csv" in shown


def test_json_has_labels_steps_cadence_energy_and_kcal(bluez, cli, tmp_path):
    node = FakeNode(make_model(["walking", "[b]=hop"]), key=KEY)
    save_model(node.model, tmp_path / "model")
    write_key(tmp_path / "key", KEY)
    payloads = node.payloads(["[b]=hop", *["walking"] * 5], steps=5, harvested_uj=6400)
    bluez.play([(payload, -60) for payload in payloads], interval_s=0.05)
    files = ["--log", tmp_path / "log", "--model", tmp_path / "model", "--key", tmp_path / "key"]
    outcome = cli("listen", "--json", "--duration", 1.5, "--weight", 70, "--height", 175, *files)
    first, *_, last = json_lines(outcome)
    assert (first["label"], first["kcal"]) == ("[b]=hop", None)
    assert (last["steps"], last["cadence_spm"], last["harvested_uj"]) == (30, 120, 6400)
    # Brisk walking is 3 to 6 MET, and a MET is 1 kcal an hour for each kilogram.
    assert 3 < last["kcal"] / last["hop_s"] * 3600 / 70 < 6
    assert KEY.hex() not in outcome.stdout + outcome.stderr + (tmp_path / "log").read_text()


def test_fifty_nodes_at_once(bluez, tmp_path):
    nodes = [FakeNode(node_id=n, address=f"A4:C1:38:00:11:{n:02X}") for n in range(50)]
    adverts = [(n.payloads(["still"])[0], -70, n.port.address) for _ in range(6) for n in nodes]
    rows = []
    with in_background(listen, tmp_path / "log", on_rows=rows.extend):
        bluez.play(adverts, interval_s=0)
        wait_until(lambda: len(rows) == 300)
    assert len({(row.node, row.window) for row in read_log(tmp_path / "log")}) == 300


@pytest.mark.parametrize("fault", ["unplugged", "turned off"])
def test_listening_goes_on_when_the_adapter_comes_back(bluez, monkeypatch, fault):
    monkeypatch.setattr(scanner, "QUIET_RESTART_S", 0.5)
    monkeypatch.setattr(scanner, "RETRY_S", 0.05)
    node, rows, notes = FakeNode(), [], []
    payloads = node.payloads(["walking"] * 6)
    with in_background(
        listen, None, models=[node.model], on_rows=rows.extend, on_status=notes.append
    ):
        bluez.play([(payloads[0], -60)])
        wait_until(lambda: rows)
        bluez.unplug() if fault == "unplugged" else bluez.set_powered(False)
        wait_until(lambda: notes)
        bluez.plug_in() if fault == "unplugged" else bluez.set_powered(True)
        bluez.play([(payloads[5], -60)])
        wait_until(lambda: rows[-1].window == 5)
    assert [row.window for row in rows if row.source != "silence"] == list(range(6))
    assert ["gone" in note for note in notes] == [True, False]


def test_killed_listeners_leave_one_log_with_each_window_once(bluez, tmp_path):
    node, log, chance = FakeNode(), tmp_path / "log.csv", random.Random(3)
    payloads = node.payloads(["walking"] * 4000, steps=2)
    bluez.play([(payload, -60) for payload in payloads], interval_s=0.01)
    for number in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
        with listen_process("--json", "--log", log) as process:
            assert json.loads(process.stdout.readline())["node"] == "n1234"
            time.sleep(chance.uniform(0, 0.2))
            process.send_signal(number)
            errors = process.communicate()[1].decode()
        assert process.returncode == (-number if number == signal.SIGKILL else 0), errors
        rows = list(read_log(log))
    numbers = [row.window for row in rows if row.window is not None]
    assert numbers == sorted(set(numbers))
    assert sum(row.new_steps or 0 for row in rows) == 2 * (numbers[-1] + 1)


def assert_one_line(cli, log, phrase):
    outcome = cli("listen", "--log", log)
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (1, "", 1)
    assert phrase in outcome.stderr
    assert not any(log.parent.iterdir())


def test_no_adapter_is_one_line(cli, tmp_path):
    with fake_bluez(adapter=False):
        assert_one_line(cli, tmp_path / "log", "No Bluetooth adapter was found")
    with fake_bluez() as bluez:
        bluez.set_powered(False)
        assert_one_line(cli, tmp_path / "log", "turned off")
    with private_bus():
        assert_one_line(cli, tmp_path / "log", "Bluetooth service")
    assert_one_line(cli, tmp_path / "log", "Bluetooth service")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["--duration", -1], "--duration"),
        (["--mac", ADDRESS], "--key"),
        (["--key", "missing"], "does not exist"),
        (["--model", "missing"], "does not exist"),
        (["--bundle", "."], "not a bundle"),
        (["--log", "."], "not a file"),
        (["--height", 175], "--weight"),
    ],
)
def test_bad_arguments_are_refused_and_leave_nothing(cli, tmp_path, monkeypatch, arguments, phrase):
    monkeypatch.chdir(tmp_path)
    cli("listen", *arguments).refused(phrase)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("live", [False, True])
def test_played_adverts_keep_their_time_stamps_and_a_built_model_is_known(live):
    node, rows = FakeNode(make_model(["rowing"])), []
    remember_model(node.model)
    adverts = [node.window("rowing") for _ in range(200)]
    summary = listen(None, backend=playback_backend(adverts, live=live), on_rows=rows.extend)
    heard = [(row.end_s, row.label) for row in rows if row.source == "heard"]
    assert summary.rows["heard"] == 200
    assert heard == [(advert.time_s, "rowing") for advert in adverts]


def test_playback_is_a_backend_for_any_bleak_scanner():
    advert = FakeNode().window()

    async def first():
        async with BleakScanner(backend=playback_backend([advert])) as scan:
            return await anext(scan.advertisement_data())

    device, data = asyncio.run(first())
    assert (device.address, data.rssi) == (ADDRESS, -60)
    assert data.service_data == {
        "0000fcd2-0000-1000-8000-00805f9b34fb": advert.service_data[0xFCD2]
    }


def test_listen_runs_inside_a_notebooks_event_loop():
    async def cell():
        return listen(None, backend=playback_backend([FakeNode().window()]))

    assert asyncio.run(cell()).rows == {"heard": 1}


def test_a_full_disk_ends_the_run(tmp_path, monkeypatch):
    def write(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(LogWriter, "write", write)
    node = FakeNode()
    with pytest.raises(OSError, match="No space"):
        listen(tmp_path / "log", backend=playback_backend(iter(node.window, None)))


def test_the_table_shows_a_quiet_node_as_unknown():
    node, nodes = FakeNode(), NodeTable()
    nodes.add(hear([node.window("running", steps=7)]))

    def cells(after_s):
        columns = nodes.table(node.time_s + after_s).columns
        return {str(column.header): str(next(iter(column.cells))) for column in columns}

    assert (cells(2)["activity"], cells(2)["steps"]) == ("running", "7")
    assert (cells(60)["activity"], cells(60)["age"]) == ("unknown", "60 s")


@pytest.mark.parametrize("live", [False, True])
def test_any_stream_of_adverts_is_heard_and_its_error_is_raised(tmp_path, live):
    node = FakeNode(start_s=time.time())

    def adverts():
        yield from (node.window(steps=2) for _ in range(5))
        raise ConnectionError

    with pytest.raises(ConnectionError):
        listen(tmp_path / "log.csv", models=[node.model], adverts=adverts(), live=live)
    assert [row.steps for row in read_log(tmp_path / "log.csv")] == [2, 4, 6, 8, 10]


def test_each_event_gets_a_line_and_the_table_keeps_the_last(capsys, tmp_path):
    labels = ["still", "Hello", "Hello", "still", "unknown"]
    rows = [LogRow(time.time(), "n0001", label, hop_s=0.25, task="event") for label in labels]
    with node_display(False, tmp_path) as on_rows:
        on_rows(rows)
    shown = capsys.readouterr().out
    assert shown.count("n0001  Hello\n") == 2 and "Hello, 0 s ago" in shown and "still" not in shown
