"""Small synthetic body networks, made once for all the tests that use them."""

import atexit
import functools
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.data.writer import write_dataset
from piezosense.export.build import build
from piezosense.physics.limbs import perform_with_limbs, write_limb_dataset
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.resample import resample
from piezosense.virtual.board import Conditions
from piezosense.virtual.network import NetworkConditions, VirtualNetwork
from piezosense.virtual.replayers.body import make_playlist, received_rows

PEOPLE = 3
OUTING = (("still", 9), ("walking", 9), ("running", 9), ("stairs_up", 9), ("stairs_down", 9))


@functools.cache
def _folder():
    folder = Path(tempfile.mkdtemp(prefix="piezosense-body-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _new_path():
    return Path(tempfile.mkdtemp(dir=_folder())) / "made"


@functools.cache
def training(harvester=None):
    out = _new_path()
    return write_limb_dataset(out, people=PEOPLE, duration_s=11, harvester=harvester)


@functools.cache
def outing(harvester=None):
    """A stranger who does each activity in turn."""
    wearer = SyntheticWearer.from_seed(PEOPLE)
    entry, recording = wearer.entry("outing.csv"), perform_with_limbs(wearer, OUTING)
    recording = add_harvester(recording, harvester, entry) if harvester else recording
    return write_dataset(_new_path(), [(entry, recording)])


@functools.cache
def model(harvester=None, **options):
    return tasks.train(training(harvester), "body", **options)


@functools.cache
def bundle(board="pico-w", processing="on-body", trained=None, **options):
    out = _new_path()
    return build(trained or model(), load_board(board), out, processing=processing, **options)


def run_network(
    built, duration_s, *, board=None, files=None, self_tests=None, recording=None, **conditions
):
    """The outing, over and over, under a locked heap. Gives the run and the windows heard."""
    usual = Conditions(clock_read_us=100, lock_heap=True, repeat=True)
    conditions = NetworkConditions(board=replace(usual, **board or {}), **conditions)
    recording = resample(recording or outing().load(outing().entries[0]), built.rate_hz)
    with VirtualNetwork(built, **{"files": files} if files else {}) as network:
        run = network.run(make_playlist(network, [recording]).readings, duration_s, conditions)
    for member, passes in zip(run.members, self_tests or [True] * len(run.members), strict=True):
        for trace in member.traces:
            assert (trace.ending, trace.crash, trace.self_test_passed) == ("done", "", passes)
    return run, received_rows(built.model, run.adverts)
