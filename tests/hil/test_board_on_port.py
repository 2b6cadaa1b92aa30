"""Tests for a real board: `pytest tests/hil/test_board_on_port.py --port PORT --board NAME`.

They replace the version that is flashed on it. With no --port they run on the virtual board.
Wire the biased circuit, and leave the harvester still.
"""

import pytest

from piezosense.data.dataset import open_dataset
from tests import bench
from tools.rigs.real_micropython import needs_micropython


@pytest.fixture(scope="module")
def board_name(request):
    return request.config.getoption("--board")


@pytest.fixture(scope="module")
def where(request, board_name):
    """The flags that reach the board."""
    if port := request.config.getoption("--port"):
        yield ["--port", port]
    elif needs_micropython.args[0]:
        pytest.skip(needs_micropython.kwargs["reason"])
    else:
        with bench.serial_board(board_name, bench.tone(0.005)) as board:
            yield bench.flags_for(board)


@pytest.fixture(scope="module")
def flashed(cli, where, board_name, tmp_path_factory):
    bundle = bench.small_bundle(tmp_path_factory, board_name)
    return bundle, cli("flash", bundle.root, *where, "--json").json()


@pytest.fixture(scope="module")
def findings(cli, where, board_name, flashed):
    report = cli("doctor", *where, "--board", board_name, "--json").json()
    return {finding["check"]: finding for finding in report["findings"]}


def test_the_board_computes_what_the_host_did(flashed):
    bundle, result = flashed
    assert result["self_test"] == f"piezonode ac model {bundle.model.model_id} self-test passed"


def test_flashing_the_same_bundle_again_copies_nothing(cli, where, flashed):
    assert cli("flash", flashed[0].root, *where, "--json").json()["copied"] == 0


@pytest.mark.parametrize(
    "check", ["self-test", "free heap", "sampling rate", "jitter", "time to classify", "ac_v bias"]
)
def test_the_board_runs_the_model_in_good_order(findings, check):
    assert findings[check]["status"] == "ok", findings[check]


def test_the_radio_and_the_converter_make_no_errors(findings):
    assert "sampling rate" in findings and "hardware errors" not in findings


@pytest.mark.parametrize("rate_hz", [100, 1000])
def test_a_recording_arrives_whole(cli, where, board_name, tmp_path, rate_hz):
    flags = ["--board", board_name, "--label", "still", "--duration", 3, "--sample-rate", rate_hz]
    result = cli("record", *where, *flags, "--out", tmp_path / "set", "--json").json()
    assert result["recordings"][0]["gaps"] == []
    assert result["recordings"][0]["filled_samples"] < 0.05 * 3 * rate_hz
    dataset = open_dataset(tmp_path / "set")
    assert dataset.load(dataset.entries[0]).duration_s == pytest.approx(3, abs=0.05)


def test_an_encrypted_bundle_boots(cli, where, board_name, tmp_path_factory):
    bundle = bench.small_bundle(tmp_path_factory, board_name, "--encrypt")
    assert cli("flash", bundle.root, *where, "--json").json()["self_test"].endswith("passed")
