"""A built, encrypted bundle on the virtual board, heard by `listen` and by bthome-ble."""

from itertools import pairwise

import pytest

from piezosense.data.dataset import open_dataset
from piezosense.export.bundle import open_bundle
from piezosense.physics.wearer import write_synthetic_dataset
from piezosense.radio.keys import read_key
from piezosense.radio.log.reader import read_log
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts
from piezosense.virtual.trace import DEFAULT_ADDRESS
from tests.host.radio.home_assistant import sensor_values
from tools.rigs.fake_bluez import fake_bluez

CODES = {"still": 1, "walking": 2}


@pytest.fixture(scope="module")
def trained(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("encrypted")
    write_synthetic_dataset(
        folder / "set", people=2, trials=1, labels=tuple(CODES), harvester="insole"
    )
    cli("train", folder / "set", "--out", folder / "model").succeeded()
    return folder


@pytest.mark.parametrize("board", ["pico-w", "xiao-nrf52840"])
def test_an_encrypted_node_is_followed_over_a_reset(cli, trained, tmp_path, board):
    out, log = tmp_path / "bundle", tmp_path / "log.csv"
    built = cli("build", trained / "model", "--board", board, "--encrypt", "--out", out).succeeded()
    bundle, key, dataset = open_bundle(out), read_key(out), open_dataset(trained / "set")
    walk = dataset.load(next(entry for entry in dataset.entries if entry.label == "walking"))
    with VirtualBoard(bundle) as virtual:
        readings = virtual.readings(adc_counts(bundle, walk))[0]
        runs = [virtual.run(readings, 29, Conditions(lock_heap=True)) for _ in range(2)]
    payloads = [each.payload for run in runs for each in run.broadcasts]
    counters = [int.from_bytes(payload[-8:-4], "little") for payload in payloads]
    assert len(payloads) == 20 and all(before < after for before, after in pairwise(counters))

    with fake_bluez() as bluez:
        bluez.play([(each, -60) for each in payloads + payloads], address=DEFAULT_ADDRESS)
        heard = cli("listen", "--bundle", out, "--log", log, "--duration", 2).succeeded()
    assert "replayed" in heard.stderr
    assert key.hex() not in built.stdout + built.stderr + heard.stdout + heard.stderr
    rows = [row for row in read_log(log) if row.source != "silence"]
    for row, payload in zip(rows, payloads, strict=True):
        values = sensor_values(payload[7:], DEFAULT_ADDRESS, key)
        assert (values["count_1"], values["count_2"]) == (CODES[row.label], row.node_steps)
        assert values["voltage"] == row.cap_mv / 1000 > 3
    assert rows[-1].steps == 2 * rows[-1].node_steps > 60
