"""A stranger pairs with an nRF52840 node, and asks CircuitPython's file service for the key."""

import shutil
import tomllib

import pytest

from piezosense.board.definition import load_board
from piezosense.connect.flashing import flash_files
from piezosense.connect.link import LinkOptions, discovery
from piezosense.radio.keys import key_module, new_key, read_key
from piezosense.virtual.board import VirtualBoard
from tests import bench
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.scripted_node import run, scripted_bundle

pytestmark = [needs_micropython, pytest.mark.filterwarnings("ignore:The board's serial port")]
XIAO = "xiao-nrf52840"
KEY_PATH = "piezosense/v000001/node_key.py"


@pytest.fixture(autouse=True)
def _no_ports(monkeypatch):
    monkeypatch.setattr(discovery, "serial_ports", list)


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    return scripted_bundle(tmp_path_factory.mktemp("node"), XIAO)


def unguarded(files):
    """The files as they were before anything turned the workflow off ahead of the node."""
    code = files["code.py"].replace(b"if supervisor.runtime.ble_workflow:", b"if False:")
    kept = {path: data for path, data in files.items() if path not in ("boot.py", "safemode.py")}
    return kept | {"code.py": code}


def flash_to(drive, files):
    flash_files(files, load_board(XIAO), LinkOptions(drive=drive))


def stolen(board, path, **conditions):
    """What a stranger gets, who pairs, and returns after a reset."""
    results = []

    def stranger():
        yield "wait", 5
        for action in ("connect", "pair", f"get {path}"):
            results.append((yield action, 1).result)

    run(board, 10, stranger())
    assert results == [b"", b"", None]
    run(board, 10, stranger(), **conditions)
    return results[-1]


@pytest.mark.parametrize("safe_mode", ["", "brownout", "user"])
def test_with_the_workflow_left_on_the_key_is_read(node, safe_mode):
    bundle, files = node
    with VirtualBoard(bundle, files=unguarded(files)) as board:
        key = stolen(board, "node_key.py", safe_mode=safe_mode)
    assert read_key(bundle.root).hex().encode() in key


@pytest.mark.parametrize(
    ("safe_mode", "guard"),
    [("", "boot.py"), ("brownout", "safemode.py"), ("user", "settings.toml")],
)
def test_each_kind_of_start_has_its_guard_even_for_an_older_bundle(node, safe_mode, guard):
    bundle, files = node
    with VirtualBoard(bundle, files={"boot_out.txt": b""}) as board:
        flash_to(board.flash, unguarded(files))
        # The virtual board imports the node before code.py has found its version.
        shutil.copytree(board.flash / "piezosense/v000001", board.flash, dirs_exist_ok=True)
        for other in {"boot.py", "safemode.py", "settings.toml"} - {guard}:
            (board.flash / other).unlink()
        assert stolen(board, KEY_PATH, safe_mode=safe_mode) is None


@pytest.mark.parametrize("boot", [{}, {"boot.py": b"a syntax error"}])
def test_a_bundle_copied_by_hand_keeps_its_key_and_erases_the_bond(node, boot):
    bundle, files = node
    with VirtualBoard(bundle, files=files | boot) as board:
        assert stolen(board, "node_key.py") is None
        assert (board.flash.parent / "bond").exists()
        run(board, 1)
        assert not (board.flash.parent / "bond").exists()


def test_the_users_own_start_up_files_keep_their_lines(node, tmp_path):
    (tmp_path / "boot_out.txt").touch()
    (tmp_path / "BOOT.TXT").write_bytes(b"\xef\xbb\xbfimport usb_cdc\r\n")
    settings = 'NAME = "mine"\n CIRCUITPY_BLE_WORKFLOW=true\n[table]\nkey = 1'
    (tmp_path / "settings.toml").write_text(settings)
    for _ in range(2):
        flash_to(tmp_path, node[1])
    assert (tmp_path / "BOOT.TXT").read_bytes() == node[1]["boot.py"] + b"import usb_cdc\r\n"
    assert not (tmp_path / "boot.py").exists()
    assert tomllib.loads((tmp_path / "settings.toml").read_text()) == {
        "CIRCUITPY_BLE_WORKFLOW": False,
        "NAME": "mine",
        "table": {"key": 1},
    }


def test_an_exposed_key_is_reported_until_it_has_changed(cli, node, tmp_path):
    files, drive = node[1], tmp_path / "CIRCUITPY"
    for path, data in unguarded(files).items():
        (file := drive / "piezosense/v000001" / path).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
    (tmp_path / "bond").touch()
    with bench.serial_board(XIAO, storage=tmp_path) as board:

        def key_advice():
            report = cli("doctor", *bench.flags_for(board), "--wiring", "biased", "--json").json()
            return [each["advice"] for each in report["findings"] if each["check"] == "key"]

        assert "new key" in key_advice()[0]
        with pytest.warns(match="new key"):
            flash_files(files, load_board(XIAO), bench.link_to(board))
        assert not (tmp_path / "bond").exists()
        assert key_advice()
        rekeyed = files | {"node_key.py": key_module(new_key()).encode()}
        flash_files(rekeyed, load_board(XIAO), bench.link_to(board))
        assert not key_advice()
