"""A further input, such as a battery's, changes nothing that a node sends."""

import numpy as np
import pytest

import piezosense as ps
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.released_bundles import released_bundle

pytestmark = [needs_micropython, pytest.mark.filterwarnings("ignore")]
XIAO = "xiao-nrf52840"
# It is not one of the recording's pins, so it reads far from any of them.
BATTERY = b"INPUTS += ('battery_v',)\nPINS += ('A5',)\nSCALES += ((1, 1, -20000),)\n"


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        *((mode, {}) for mode in ("ac", "calories", "gait", "capacitor", "pulse")),
        ("ac", {"wiring": "biased-cap", "drain_pin": "D3"}),
        ("calories", {"wiring": "biased-cap"}),
    ],
)
def test_a_batterys_input_changes_no_advert(mode, options, tmp_path):
    release, recording = released_bundle(mode, tmp_path)
    bundle = ps.build(release.model, XIAO, tmp_path / "node", **options)
    files, sent = bundle.read_files(), []
    for config in (files["node_config.py"], files["node_config.py"] + BATTERY):
        with VirtualBoard(bundle, files=files | {"node_config.py": config}) as board:
            readings = board.readings(np.asarray(adc_counts(bundle, recording)))[0]
            trace = board.run(readings, 16, Conditions(repeat=True))
        sent.append([(each.payload, each.tx_dbm) for each in trace.broadcasts])
    assert sent[0] == sent[1] != []
