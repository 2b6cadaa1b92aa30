"""`record` over the cable, against virtual boards."""

import errno
import os
import select
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from piezosense.board.definition import load_board
from piezosense.connect import capture
from piezosense.connect.capture.setup import capture_layout, recorder_files, recorder_program
from piezosense.connect.capture.spool import Spool
from piezosense.connect.capture.take import parse_line
from piezosense.data.dataset import open_dataset
from piezosense.data.recording import Recording
from piezosense.export.bundle import Bundle, Sizes
from piezosense.export.node_files import node_constants
from piezosense.virtual.board import Conditions, VirtualBoard
from tests import bench
from tests.faulty_cable import FaultyCable
from tests.hil.small_ints import with_overflow_checks
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython
COUNT_V = 0.00081


@pytest.fixture
def board():
    with bench.serial_board() as board:
        yield board


@pytest.mark.parametrize("name", ["pico-w", "esp32", "feather-nrf52840"])
def test_a_protocol_gives_the_volts_at_the_harvester_on_any_board(cli, tmp_path, name):
    ramp = np.linspace(-1.5, 1.5, 1001)
    flags = ["--protocol", "walking:3,=hop/../x:2,walking:1", "--pause", 1, "--subject", "s1"]
    with bench.serial_board(name, Recording.from_channels({"ac_v": ramp}, 100)) as board:
        cli(
            "record", *bench.flags_for(board), *flags, "--weight", 70, "--out", tmp_path
        ).succeeded()
        assert board.adverts[0][5:].startswith(b"piezosense: recording") and len(board.adverts) >= 4

    dataset = open_dataset(tmp_path)
    assert [(e.label, e.trial, e.subject, e.origin, e.weight_kg) for e in dataset.entries] == [
        ("walking", "1", "s1", "measured", 70),
        ("=hop/../x", "1", "s1", "measured", 70),
        ("walking", "2", "s1", "measured", 70),
    ]
    for entry, rows in zip(
        dataset.entries, [ramp[100:400], ramp[500:700], ramp[800:900]], strict=True
    ):
        assert dataset.load(entry).channel("ac_v") == pytest.approx(rows, abs=COUNT_V)


def test_the_bridge_is_read_down_to_zero_despite_the_esp32s_dead_zone(cli, tmp_path):
    volts = {"a_v": np.linspace(0, 6, 200), "b_v": np.zeros(200), "cap_v": np.full(200, 4.0)}
    with bench.serial_board("esp32", Recording.from_channels(volts, 100)) as board:
        flags = ["--wiring", "bridge", "--duration", 1.8, "--out", tmp_path]
        cli("record", "--port", board.address, *flags).succeeded()
    dataset = open_dataset(tmp_path)
    for column, values in dataset.load(dataset.entries[0]).channels.items():
        assert values == pytest.approx(volts[column][:180], abs=COUNT_V)


def test_a_second_run_adds_a_trial_and_the_boards_model_runs_on(
    cli, board, tmp_path, tmp_path_factory
):
    bundle = bench.small_bundle(tmp_path_factory)
    cli("flash", bundle.root, "--port", board.address).succeeded()
    for _ in range(2):
        flags = ["--label", "still", "--duration", 1, "--out", tmp_path]
        cli("record", "--port", board.address, *flags).succeeded()
    assert [entry.file for entry in open_dataset(tmp_path).entries] == [
        "still-1.csv",
        "still-2.csv",
    ]
    bench.wait_for(lambda: board.adverts[-1][-2:] == bundle.model.model_id.to_bytes(2, "little"))


def test_clipping_and_gaps_are_reported(cli, tmp_path):
    with bench.serial_board(signal=bench.tone(5.0), stall_share=0.002, stall_us=500_000) as board:
        outcome = cli(
            "record", "--port", board.address, "--duration", 20, "--out", tmp_path, "--json"
        )
    (recording,) = outcome.json()["recordings"]
    assert recording["gaps"] and all(0.45 < length_s < 1.1 for _, length_s in recording["gaps"])
    assert "gap" in outcome.stderr and "clipped" in outcome.stderr


def test_a_pulled_cable_keeps_what_had_arrived(cli, board, tmp_path):
    with FaultyCable(board, cut_after_received=9000) as cable:
        outcome = cli("record", "--port", cable.address, "--label", "walking", "--out", tmp_path)
    assert outcome.status == 1 and "so far are in" in outcome.stderr
    dataset = open_dataset(tmp_path)
    assert dataset.load(dataset.entries[0]).duration_s == pytest.approx(
        cable.received.count(b"~") / 10, abs=0.2
    )


def test_a_full_disk_on_the_host_loses_nothing_that_was_written(cli, board, tmp_path, monkeypatch):
    add, out = Spool.add, tmp_path / "set"

    def add_until_full(spool, frame):
        if frame.sequence == 25:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        add(spool, frame)

    with monkeypatch.context() as patch:
        patch.setattr(Spool, "add", add_until_full)
        outcome = cli("record", "--port", board.address, "--label", "walking", "--out", out)
    assert outcome.status == 1 and "set.unsaved" in outcome.stderr

    again = cli(
        "record", "--port", board.address, "--label", "still", "--duration", 1, "--out", out
    )
    assert "Recovered walking-1.csv" in again.succeeded().stderr
    dataset = open_dataset(out)
    assert [len(dataset.load(entry)) for entry in dataset.entries] == [250, 100]
    assert list(tmp_path.iterdir()) == [out]


@contextmanager
def terminal(*arguments):
    """Run a command on a terminal. It yields `press` and `expect`, and checks the ending."""
    import pty
    import termios

    screen, line = pty.openpty()
    before, seen = termios.tcgetattr(line), bytearray()
    command = [sys.executable, "-m", "piezosense", *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}

    def expect(text):
        def appeared():
            if select.select([screen], [], [], 0)[0]:
                seen.extend(os.read(screen, 65536))
            return text.encode() in seen

        bench.wait_for(appeared, text)
        del seen[: seen.index(text.encode())]

    process = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, env=environment)
    try:
        yield lambda keys: os.write(screen, keys.encode()), expect
        assert process.wait(30) == 0 and termios.tcgetattr(line) == before
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(line)


def test_keys_label_the_stretches_under_a_live_view(tmp_path):
    with (
        bench.serial_board(speed=5) as board,
        terminal("record", "--port", board.address, "--out", tmp_path) as (press, expect),
    ):
        expect("-0.50 to +0.50 V")
        expect("2 walking")
        for key, prompt in (("2", "Now: walking"), (" ", "Paused"), ("3", "Now: running")):
            press(key)
            expect(prompt)
        press("q")
        expect("Next:")
    assert [entry.label for entry in open_dataset(tmp_path).entries] == ["walking", "running"]


@pytest.mark.parametrize("checked", [False, True])
def test_streaming_allocates_nothing_and_stays_in_small_integers(tmp_path, checked):
    pico, options = load_board("pico-w"), capture.CaptureOptions(1000)
    program, files = recorder_program(pico, options), recorder_files(pico, options)
    (tmp_path / "board.toml").write_text(pico.source, encoding="utf-8")
    constants, paths = node_constants(program, pico), dict.fromkeys(files, "")
    bundle = Bundle(
        tmp_path, "record", 1000, 1, 1, program.inputs, paths, constants, Sizes(0, 0, 0, 0)
    )
    swing = np.random.default_rng(0).integers(0, 2000, (500, 1))
    counts = np.concatenate([swing, -swing]) * (np.arange(1000) % 500 > 0)[:, None]
    conditions = Conditions(lock_heap=not checked, heap_kb=500, wrap_after_s=3.5)
    with VirtualBoard(bundle, files=with_overflow_checks(files) if checked else files) as virtual:
        trace = virtual.run(virtual.readings(counts)[0], 1.01, conditions)
    assert trace.ending == "done", trace.crash
    frames = [parse_line(line, capture_layout(pico, options)) for line in trace.console]
    assert np.array_equal(np.concatenate([frame.counts for frame in frames if frame]), counts)
