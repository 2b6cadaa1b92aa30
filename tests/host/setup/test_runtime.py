import socket

import pytest

from piezosense.board.definition import board_names, load_board
from piezosense.connect.link import Identity, repl
from piezosense.errors import PiezosenseError
from piezosense.setup.runtime import _refuse_wrong_build, install_steps


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_with_no_board_it_names_the_cable_and_each_download(cli):
    result = cli("setup")
    assert result.status == 1
    assert all(word in result.stderr for word in ("cable", "RPI_PICO_W", "circuitpython.org"))


def test_a_port_that_does_not_answer_gets_the_commands_to_type(cli, monkeypatch):
    monkeypatch.setattr(repl, "_KNOCKS", 1)
    monkeypatch.setattr(repl, "_KNOCK_S", 0.1)
    monkeypatch.setattr(repl, "_ANSWER_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        result = cli("setup", "--port", port, "--board", "esp32")
    assert "no runtime" in result.stderr
    assert f"esptool --port {port} write-flash 0x1000" in result.stderr


@pytest.mark.parametrize(
    ("board_id", "page"), [("RPI-RP2", "RPI_PICO_W"), ("nRF52840-SeeedXiao-v1", "Seeed_XIAO")]
)
def test_a_board_in_its_bootloader_is_recognised(cli, tmp_path, board_id, page):
    (tmp_path / "INFO_UF2.TXT").write_text(f"UF2 Bootloader\nBoard-ID: {board_id}\n")
    error = cli("setup", "--drive", tmp_path).stderr
    assert page in error
    assert "ESP32" not in error


@pytest.mark.parametrize(
    ("version", "model", "said", "unsaid"),
    [
        ("0.2.6", "Adafruit Feather nRF52840 Express", "update the bootloader", "Pico"),
        ("0.10.0", "Adafruit Feather nRF52840 Express", "feather_nrf52840_express", "update"),
        ("v3.16.0", "Feather M4 Express", "as --board", "needs CircuitPython"),
        ("v3.7.0", "Seeeduino XIAO", "as --board", "needs CircuitPython"),
        ("v3.0", "Raspberry Pi RP2\nBoard-ID: RPI-RP2", "Pico W only", "update"),
    ],
)
def test_a_bootloader_is_taken_only_for_what_it_says(cli, tmp_path, version, model, said, unsaid):
    (tmp_path / "INFO_UF2.TXT").write_text(f"UF2 Bootloader {version} lib/nrfx\nModel: {model}\n")
    error = " ".join(cli("setup", "--drive", tmp_path).stderr.split())
    assert said in error and unsaid not in error


@pytest.mark.parametrize(
    ("runtime", "machine", "cause"),
    [
        ("circuitpython", "Raspberry Pi Pico W with rp2040", "runs CircuitPython"),
        ("micropython", "Raspberry Pi Pico with RP2040", "no Bluetooth"),
        ("micropython", "XIAO nRF52840 Sense with NRF52840", "needs CircuitPython"),
    ],
)
def test_the_wrong_build_is_named(runtime, machine, cause):
    with pytest.raises(PiezosenseError, match=cause):
        _refuse_wrong_build(Identity(runtime, machine, ""), None)


@pytest.mark.parametrize("name", sorted(set(board_names()) - {"blinka"}))
def test_each_built_in_board_has_a_page_of_its_own(name):
    assert not install_steps(load_board(name))[0].endswith(("download/", "downloads"))
