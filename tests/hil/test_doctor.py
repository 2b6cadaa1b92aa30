"""`doctor`, on virtual boards with faults."""

import os

import numpy as np
import pytest

from piezosense.connect.link import discovery
from piezosense.data.recording import Recording
from tests import bench
from tools.rigs.fake_bluez import fake_bluez
from tools.rigs.real_micropython import needs_micropython


def examine(cli, *flags):
    report = cli("doctor", *flags, "--json").json()
    findings = {finding["check"]: finding for finding in report["findings"]}
    assert all(bool(each["advice"]) == (each["status"] != "ok") for each in findings.values())
    assert report["ok"] == all(each["status"] != "problem" for each in findings.values())
    return findings


@pytest.fixture(autouse=True)
def _no_ports(monkeypatch):
    monkeypatch.setattr(discovery, "serial_ports", list)


def test_with_no_adapter_and_no_board_it_says_what_to_do(cli):
    findings = examine(cli)
    assert findings["bluetooth"]["status"] == "problem"
    assert "cable" in findings["serial port"]["advice"]
    assert cli("doctor", "--strict").status == 1


def test_an_adapter_is_tried_by_scanning(cli):
    with fake_bluez() as bluez:
        assert examine(cli)["bluetooth"]["status"] == "ok"
        bluez.set_powered(False)
        assert "Turn it on" in examine(cli)["bluetooth"]["advice"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no permissions on ports")
def test_a_port_that_the_user_may_not_open_names_its_group(cli, tmp_path, monkeypatch):
    device = tmp_path / "ttyACM0"
    device.touch()
    monkeypatch.setattr(
        discovery, "serial_ports", lambda: [discovery.SerialPort(str(device), 0x2E8A)]
    )
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert f"usermod -aG {device.group()}" in examine(cli)["serial port"]["advice"]


@needs_micropython
def test_hum_at_the_pin_is_measured_on_a_board_with_no_model(cli):
    hum = 0.03 * np.sqrt(2) * np.sin(2 * np.pi * 60 * np.arange(2000) / 1000)
    with bench.serial_board("esp32", Recording.from_channels({"ac_v": hum}, 1000)) as board:
        findings = examine(cli, "--port", board.address)
    assert findings["runtime"]["detail"].endswith("taken as esp32")
    assert findings["ac_v mains hum"]["status"] == "warning"
    assert findings["ac_v mains hum"]["values"] == pytest.approx(
        {"rms_v": 0.03, "frequency_hz": 60}, rel=0.05
    )
    assert findings["ac_v bias"]["values"]["bias_v"] == pytest.approx(1.32, abs=0.01)
    assert "Flash a bundle" in findings["time to classify"]["advice"]


@needs_micropython
def test_a_busy_board_shows_late_samples_and_its_last_crash(cli, tmp_path_factory):
    bundle = bench.small_bundle(tmp_path_factory)
    with bench.serial_board(stall_share=0.02, stall_us=40_000) as board:
        cli("flash", bundle.root, "--port", board.address).succeeded()
        bench.write_files(board, {"piezonode.crash": b"MemoryError()"})
        findings = examine(cli, "--port", board.address)
        board.adverts.clear()
        assert bench.advertised_model(board) == bundle.model.model_id
    assert findings["sampling rate"]["status"] != "ok"
    assert findings["sampling rate"]["values"]["rate_hz"] == pytest.approx(50, rel=0.02)
    assert findings["jitter"]["values"]["worst_ms"] >= 20
    assert findings["last crash"]["detail"] == "MemoryError()"
    assert 40 < findings["free heap"]["values"]["free_kb"] < 150
