"""`flash`, against virtual boards and drives."""

import subprocess
import sys
from pathlib import Path

import pytest

from piezosense.connect.flashing import flash, flash_files
from piezosense.connect.link import connect, discovery
from piezosense.errors import PiezosenseError
from piezosense.export import bytecode
from piezosense.radio.keys import read_key
from tests import bench
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython
VERSION = "piezosense/v000001"


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return bench.small_bundle(tmp_path_factory)


@pytest.fixture(scope="module")
def feather(tmp_path_factory):
    return bench.small_bundle(tmp_path_factory, "feather-nrf52840")


@pytest.fixture
def board():
    with bench.serial_board() as board:
        yield board


def mpremote(board, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", board.address, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


def test_after_a_flash_and_mpremotes_reset_the_board_advertises(cli, bundle, board):
    outcome = cli("flash", bundle.root, "--port", board.address).succeeded()
    assert f"model {bundle.model.model_id} self-test passed" in outcome.stdout
    assert "node_model.mpy" in mpremote(board, "ls", VERSION)
    board.adverts.clear()
    mpremote(board, "reset")
    assert bench.advertised_model(board) == bundle.model.model_id


def test_a_board_of_another_bytecode_version_gets_source(bundle, board, monkeypatch):
    monkeypatch.setattr(bytecode, "compiler_version", lambda: (7, 0))
    assert not flash(bundle, bench.link_to(board)).bytecode
    assert bench.read_files(board, VERSION)["node_model.py"] == bundle.read_files()["node_model.py"]


def test_the_users_files_stay_and_each_foreign_main_is_kept(bundle, board):
    locked = b"import time\nwhile True:\n    time.sleep_ms(10)\n"
    bench.write_files(board, {"main.py": locked, "main.py.bak": b"older", "lib/mine.py": b"x = 1"})
    assert flash(bundle, bench.link_to(board)).backup == "main.py.bak2"
    edited = bundle.read_files()["main.py"] + b"# my change\n"
    bench.write_files(board, {"main.py": edited})
    assert flash(bundle, bench.link_to(board)).backup == "main.py.bak3"

    files = bench.read_files(board)
    assert [files[f"main.py.bak{n}"] for n in ("", 2, 3)] == [b"older", locked, edited]
    assert bench.read_files(board, "lib") == {"mine.py": b"x = 1"}


def test_a_new_version_replaces_the_old_and_keeps_the_counter_and_the_key_quiet(
    cli, bundle, board, tmp_path_factory
):
    sealed = bench.small_bundle(tmp_path_factory, "pico-w", "--encrypt")
    key = read_key(sealed.root)
    outcome = cli("flash", sealed.root, "--port", board.address).succeeded()
    bench.wait_for(lambda: board.adverts)
    said = outcome.stdout + outcome.stderr + "".join(board.console)
    assert key.hex() not in said and repr(key)[2:-1] not in said
    block = bench.read_files(board)["piezonode.state"][2:]
    assert int.from_bytes(block, "little") > 0

    cli("flash", bundle.root, "--port", board.address).succeeded()
    assert bench.read_files(board)["piezonode.state"][2:] >= block
    assert list(bench.read_files(board, "piezosense")) == ["v000002"]
    assert "node_key.mpy" not in bench.read_files(board, "piezosense/v000002")


def test_a_version_that_fails_on_the_board_does_not_replace_one_that_works(bundle, board):
    flash(bundle, bench.link_to(board))
    sources = bundle.read_files()
    sources["node_model.py"] += b"\nballast = bytearray(10**6)\n"
    with pytest.raises(PiezosenseError, match=r"MemoryError.*keeps its old version.*smaller model"):
        flash_files(sources, bundle.board, bench.link_to(board))
    assert "piezosense.new" not in bench.read_files(board)
    board.power_cycle()
    assert bench.advertised_model(board) == bundle.model.model_id


def test_a_first_version_that_fails_says_where_the_users_program_is(bundle, board):
    bench.write_files(board, {"main.py": b"pass"})
    with pytest.raises(PiezosenseError, match=r"ImportError.*kept as main\.py\.bak"):
        flash_files({"main.py": b"import piezonode"}, bundle.board, bench.link_to(board))


def test_an_error_in_the_boards_own_files_comes_with_a_remedy(cli, bundle, board):
    bench.write_files(board, {"piezosense.new": b"a file, where flash wants a folder"})
    outcome = cli("flash", bundle.root, "--port", board.address)
    assert outcome.status == 1
    assert "failed (OSError" in outcome.stderr and "Reset it" in outcome.stderr


def test_a_full_board_is_told_so_and_left_as_it_was(cli, bundle):
    with bench.serial_board(flash_kb=48) as board:
        outcome = cli("flash", bundle.root, "--port", board.address)
        assert outcome.status == 1 and "flash is full" in outcome.stderr
        assert bench.read_files(board) == {}


def test_a_pico_whose_journal_has_filled_its_flash_is_flashed_and_keeps_it(
    cli, bundle, tmp_path_factory
):
    fill = (
        "import os; os.mkdir('piezosense.recorder')\n"
        "while os.statvfs('/')[3] > 9:\n"
        "    with open('piezonode.journal/%d' % len(os.listdir('piezonode.journal')), 'wb') as f:\n"
        "        f.write(os.urandom(4096))\n"
    )
    newer = bench.small_bundle(tmp_path_factory, "pico-w", "--encrypt", seed=1)
    broken = newer.read_files() | {"node_model.py": b"raise ValueError"}

    def held(folder):
        with connect(bench.link_to(board)) as session:
            files = session.files
            if folder == "piezosense":
                return files.hashes(folder)
            names = files.names(folder)
            return {name: name.endswith("00") and files.read(f"{folder}/{name}") for name in names}

    # Slowly enough that the node writes no page of its own meanwhile.
    with bench.serial_board(speed=1) as board:
        cli("flash", bundle.root, "--port", board.address).succeeded()
        with connect(bench.link_to(board)) as session, session.run("", fill) as lines:
            list(lines)
        journal, old = held("piezonode.journal"), held("piezosense")
        assert len(journal) * 4 > 500

        with pytest.warns(match="no room"), pytest.raises(PiezosenseError, match="old version"):
            flash_files(broken, bundle.board, bench.link_to(board))
        assert held("piezosense") == old
        assert "passed" in cli("flash", newer.root, "--port", board.address).succeeded().stdout
        assert "v000001/node_key.mpy" in held("piezosense")
        assert held("piezonode.journal").items() >= journal.items()


def test_a_bundle_for_another_board_is_refused(cli, bundle, feather):
    with bench.serial_board("esp32-c3") as board:
        cli("flash", bundle.root, "--port", board.address).refused("--board esp32-c3")
        cli("flash", feather.root, "--port", board.address).refused("needs circuitpython")
        assert bench.read_files(board) == {}


def test_an_edited_bundle_needs_force(cli, board, tmp_path_factory):
    edited = bench.small_bundle(tmp_path_factory)
    with (edited.root / "node_config.py").open("a") as file:
        file.write("NODE_ID = 7\n")
    cli("flash", edited.root, "--port", board.address).refused("node_config.py", "--force")
    cli("flash", edited.root, "--port", board.address, "--force").succeeded()


def test_a_body_network_is_flashed_node_by_node(cli, board, tmp_path):
    model = Path(__file__).parents[1] / "fixtures" / "body-v1.model"
    cli("build", model, "--board", "pico-w", "--out", tmp_path).succeeded()
    cli("flash", tmp_path, "--port", board.address).refused("1-thigh")
    cli("flash", tmp_path / "1-thigh", "--port", board.address).succeeded()
    findings = cli("doctor", "--port", board.address, "--json").json()["findings"]
    assert "body mode passed" in [finding["detail"] for finding in findings]


def test_the_one_board_is_found_without_a_port(cli, bundle, board, monkeypatch):
    ports = [discovery.SerialPort("/dev/modem"), discovery.SerialPort(board.address, 0x2E8A)]
    monkeypatch.setattr(discovery, "serial_ports", lambda: ports)
    assert cli("flash", bundle.root, "--json").json()["address"] == board.address


def test_circuitpython_gets_source_on_its_drive_and_is_heard_on_its_port(cli, feather, monkeypatch):
    with bench.serial_board("feather-nrf52840") as board:
        (board.drive / "code.py").write_text("print('hello')")
        port = discovery.SerialPort(board.address, 0x239A, discovery.drive_uid(board.drive))
        monkeypatch.setattr(discovery, "serial_ports", lambda: [port])
        monkeypatch.setattr(discovery, "circuitpython_drives", lambda: [board.drive])
        result = cli("flash", feather.root, "--json").json()
        assert result["self_test"].endswith("passed") and not result["bytecode"]
        assert (board.drive / "code.py.bak").read_text() == "print('hello')"
        assert bench.advertised_model(board) == feather.model.model_id


@pytest.mark.parametrize("flag", ["--drive", "--port"])
def test_a_drive_alone_is_flashed_with_a_warning(cli, feather, tmp_path, monkeypatch, flag):
    monkeypatch.setattr(discovery, "serial_ports", list)
    cli("flash", feather.root, flag, tmp_path).refused("not a board")
    (tmp_path / "boot_out.txt").write_text("Adafruit CircuitPython 10.0.0\n")
    assert "self-test was not read" in cli("flash", feather.root, flag, tmp_path).succeeded().stderr
    for path, data in feather.read_files().items():
        assert (tmp_path / VERSION / path).read_bytes() == data
    assert (tmp_path / "code.py").read_bytes() == feather.read_files()["code.py"]
