"""A real bundle whose mode follows a script, so that days pass in seconds and the truth is known.

The loop, the ports, the beacon, the journal and its service are the firmware's own.
"""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from piezosense.board.definition import load_board
from piezosense.export.build import BuildOptions, build
from piezosense.learning.model import load_model
from piezosense.radio.log.row import SILENCE
from piezosense.virtual.board import Conditions, VirtualBoard

MODEL = load_model(Path(__file__).parents[2] / "tests" / "fixtures" / "activity-v1.model")
HOP_S = MODEL.hop_s
# Bouts of 4 minutes, with a flicker in every other minute.
SCRIPT = f"""
def label_at(window):
    return (window // 97 * 5 + (window % 53 == 0)) % {len(MODEL.labels)}
def steps_at(window):
    return (0, 4, 7, 3, 5)[label_at(window)]
"""
_MODE = f"""
from piezonode.beacon import Beacon
from piezonode.mode import Mode
{SCRIPT}
class Scripted(Mode):
    def __init__(self, node):
        self.beacon, self.window = Beacon(node), 0
        self.beacon.harvested_uj = 0
        self.work = self.beacon.work
    def sample(self, counts):
        self.beacon.steps += steps_at(self.window)
        self.beacon.harvested_uj += 96 * steps_at(self.window)
        self.beacon.publish(label_at(self.window))
        self.window += 1
    def self_test(self):
        return True
start = Scripted
"""
exec(SCRIPT, _script := {})
label_at, steps_at = _script["label_at"], _script["steps_at"]


def scripted_bundle(folder, board="pico-w", *, encrypt=True):
    """The bundle, and the files to run in place of its own."""
    bundle = build(MODEL, load_board(board), folder / "bundle", BuildOptions(encrypt=encrypt))
    files = bundle.read_files() | {"piezonode/modes/ac.py": _MODE.encode()}
    files["node_config.py"] += f"PERIOD_MS = ({round(HOP_S * 1000)}, 1)\n".encode()
    return bundle, files


def scripted_board(folder, board="pico-w", *, encrypt=True):
    bundle, files = scripted_bundle(folder, board, encrypt=encrypt)
    return VirtualBoard(bundle, files=files)


def run(board, duration_s, visitor=None, **conditions):
    trace = board.run(
        np.zeros((1, 1)), duration_s, Conditions(lock_heap=True, **conditions), visitor=visitor
    )
    assert trace.ending == "done", trace.crash
    return trace


def check_rules(rows):
    """The log's rules and the script's labels. Gives the windows of each boot, in order."""
    boots, last, totals = [], None, Counter()
    for row in rows:
        assert not last or row.end_s - row.hop_s >= last.end_s - 0.0015, (last, row)
        last = row
        totals["steps"] += row.new_steps or 0
        if row.source == SILENCE:
            continue
        assert row.label == MODEL.labels[label_at(row.window)], row
        if not boots or row.window <= boots[-1][-1]:
            boots.append([])
        boots[-1].append(row.window)
        assert row.steps in (None, totals["steps"]), (row, totals)
    return boots


def is_whole(windows):
    return windows[0] == 0 and all(b == a + 1 for a, b in pairwise(windows))
