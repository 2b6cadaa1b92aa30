"""Dead radios, watchdogs that outlast their program, and compilers that are wrong."""

import subprocess

import numpy as np
import pytest

from piezonode.ports.averaging import averaged
from piezosense.board.definition import load_board
from piezosense.connect.link import connect
from piezosense.errors import PiezosenseError
from piezosense.export import bytecode
from piezosense.export.build import build
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.network import VirtualNetwork
from tests import bench
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.released_bundles import released_bundle

pytestmark = [needs_micropython, pytest.mark.filterwarnings("ignore")]
STILL = np.full((1, 1), 30_000)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    return lambda mode: released_bundle(mode, folder)[0]


@pytest.fixture
def built(release, tmp_path):
    return lambda mode, board: build(release(mode).model, load_board(board), tmp_path / mode)


def run(bundle, seconds, files=None, **conditions):
    with VirtualBoard(bundle, files=files) as board:
        return board.run(STILL, seconds, Conditions(**conditions))


def test_the_self_test_sends_at_every_level_that_a_pulse_will(built):
    bundle = built("pulse", "xiao-nrf52840")
    trace = run(bundle, 1)
    assert trace.self_test_passed
    assert trace.test_levels_dbm == bundle.constants["LEVELS_DBM"]


@pytest.mark.parametrize("mode", ["ac", "capacitor", "gait"])
@pytest.mark.parametrize("board", ["pico-w", "xiao-nrf52840"])
def test_a_dead_radio_fails_the_self_test_and_in_the_end_restarts_the_board(built, mode, board):
    # The journal makes the node worth keeping for a quarter of an hour, which one mode sits out.
    trace = run(built(mode, board), 1000 if mode == "capacitor" else 100, radio="dead")
    assert "FAILED in the radio" in trace.console[0]
    restart = "watchdog" if board == "pico-w" else "reset"
    assert trace.ending == (restart if mode == "capacitor" else "done")
    assert 900 < trace.end_s < 920 or mode != "capacitor"


def test_a_radio_that_hangs_as_it_starts_restarts_a_pico(built, release):
    assert run(built("ac", "pico-w"), 1, radio="hangs").ending == "watchdog"
    assert run(release("ac"), 1, radio="hangs").ending == "hung"


@pytest.mark.parametrize(
    ("on_usb", "expected"), [("False", "RESET 600"), ("True", "RAISE 8"), ("Plug()", "RESET 600")]
)
def test_an_nrf52840_has_the_hardware_watchdog_once_it_is_on_a_battery(built, on_usb, expected):
    bundle = built("capacitor", "xiao-nrf52840")
    files = bundle.read_files()
    files["node_config.py"] += (
        "import microcontroller, supervisor\n"
        "class Plug:\n"
        "    looks = 0\n"
        "    def __bool__(self):\n"
        "        self.looks += 1\n"
        "        return self.looks < 6\n"
        f"supervisor.runtime.usb_connected = {on_usb}\n"
        "timer = microcontroller.watchdog\n"
        "feed = timer.feed\n"
        "timer.feed = lambda: (feed(), print(timer.mode, int(timer.timeout)))\n"
    ).encode()
    trace = run(bundle, 30, files)
    assert (trace.ending, trace.console[-1]) == ("done", expected)


def test_safe_mode_after_the_watchdog_restarts_the_node(built):
    bundle = built("capacitor", "xiao-nrf52840")
    assert run(bundle, 1, safe_mode="watchdog").ending == "reset"
    assert run(bundle, 1, safe_mode="brownout").ending == "done"


@pytest.mark.parametrize("version", ["new", "released"])
def test_flash_does_not_say_passed_with_a_dead_radio(cli, built, release, version):
    bundle = built("ac", "pico-w") if version == "new" else release("ac")
    with bench.serial_board(radio="dead") as board:
        result = cli("flash", bundle.root, *bench.flags_for(board))
    assert result.status != 0
    assert "radio" in result.stderr
    assert "passed" not in result.stdout


def test_a_body_node_on_an_nrf52840_scans_in_its_self_test(cli, built):
    bundle = built("body", "xiao-nrf52840")
    node = bundle.root / bundle.nodes[0]
    with bench.serial_board("xiao-nrf52840") as board:
        assert "passed" in cli("flash", node, *bench.flags_for(board)).succeeded().stdout
        scanner = node / "piezonode/ports/circuitpython_scanner.py"
        scanner.write_text(scanner.read_text().replace("prefixes=self", "self"))
        assert "TypeError" in cli("flash", node, "--force", *bench.flags_for(board)).stderr


@pytest.mark.parametrize("version", ["new", "released"])
def test_an_esp32_that_was_stopped_is_not_reset_an_hour_later(cli, built, release, version):
    bundle = built("calories", "esp32") if version == "new" else release("calories")
    with bench.serial_board("esp32", speed=200) as board:
        cli("flash", bundle.root, *bench.flags_for(board)).succeeded()
        board.adverts.clear()
        bench.wait_for(lambda: board.adverts)
        # The mocked clock then jumps, with no real time passing.
        code = "w = sys.modules['guest.serial_boot'].world; w.now_us += 7200 * 10**6\n"
        code += "w._looked_us = w.now_us; __import__('time').sleep(1); print('alive')"
        with connect(bench.link_to(board)) as session, session.run("", code) as lines:
            assert "alive" in lines


def test_the_first_esp32_is_refused_adverts_that_it_cannot_send(cli, release, tmp_path):
    flags = "--board", "esp32", "--slot-interval", 20, "--out", tmp_path / "out"
    cli("build", release("body").root / "model.json", *flags).refused("Bluetooth 4")


def test_an_old_mpy_cross_is_refused(monkeypatch):
    banner = "MicroPython v1.27.0 on 2025-12-09; mpy-cross emitting mpy v6.3"
    answer = subprocess.CompletedProcess((), 0, banner, "")
    monkeypatch.setattr(bytecode, "_mpy_cross", lambda *_: answer)
    with pytest.raises(PiezosenseError, match="wrong machine code"):
        bytecode.compiler_version.__wrapped__()


@pytest.mark.parametrize(("source", "plain"), [(True, True), (False, False)])
def test_an_old_board_does_not_compile_viper_itself(built, source, plain):
    bundle = built("hotword", "pico-w")
    files = bundle.read_files()
    # The interpreter's version cannot be lowered, so the one that is asked for is raised.
    files["piezonode/fft_viper.py"] = files["piezonode/fft_viper.py"].replace(b"(1, 28)", b"(9, 0)")
    files["piezonode/fft.py"] += b"\nprint('plain')\n"
    with VirtualBoard(bundle, files=files, source=source) as board:
        trace = board.run(STILL, 1)
    assert trace.self_test_passed
    assert ("plain" in trace.console) == plain


def test_an_esp32_averages_its_readings_and_every_board_does_for_a_capacitor(built):
    assert averaged(iter([64_000, 64_000, 128_000, 128_000]).__next__, 4, 6)() == 1500
    assert averaged(iter([1, 2, 2, 2]).__next__, 4)() == 2
    assert built("ac", "esp32").constants["READINGS"] == 4
    assert built("capacitor", "pico-w").constants["READINGS"] == 16


def test_restarting_an_nrf52840s_radio_during_a_scan_blocks_nothing(built):
    bundle = built("body", "xiao-nrf52840")

    def restarting(node):
        files = node.read_files()
        files["piezonode/ports/circuitpython_scanner.py"] += (
            b"\n_plain = Scanner.start\n"
            b"Scanner.start = lambda self: (_plain(self), self._port.restart_radio())\n"
        )
        return files

    with VirtualNetwork(bundle, files=restarting) as network:
        readings = [np.zeros((1, len(board.bundle.inputs))) for board in network.boards]
        members = network.run(readings, 8).members
    assert [member.traces[0].ending for member in members] == ["done", "done"]
