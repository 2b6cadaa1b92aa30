"""A node spares its classifier at rest, and still says what `predict` and the C say."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import piezosense as ps
from piezonode.activity.rest import Rest
from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.export.c.library import export_library
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.counts import to_counts
from piezosense.tasks.activity.prediction import load_classifier
from tools.benchmarks.work import timed_run
from tools.rigs.c_library.firmware import Firmware
from tools.rigs.c_library.machines import Host, needs
from tools.rigs.real_micropython import needs_micropython

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL = ps.load_model(FIXTURES / "activity-v3-network.model")


def slow_rest():
    """Noise that swells slowly, and in it short walks, from too faint to see to strong."""
    walk = add_harvester(
        SyntheticWearer.from_seed(7).perform([("walking", 10)], 50).recording, "beam"
    )
    walk_v = walk.channels["ac_v"] - walk.channels["ac_v"].mean()
    volts = np.random.default_rng(0).normal(size=30_000) * np.geomspace(0.001, 0.005, 30_000)
    for place, gain in enumerate(np.geomspace(0.01, 3, 7), 1):
        volts[3700 * place : 3700 * place + len(walk_v)] += gain * walk_v
    return Recording.from_channels({"ac_v": volts}, 50)


def test_rest_is_slept_through_until_its_level_changes_or_a_minute_has_passed():
    rest, classified = Rest(2), []
    for window, level in enumerate([1000] * 30 + [1240, 760, 1260, 1260, 1260, 1260]):
        if not rest.goes_on(level):
            classified.append(window)
            rest.note(2, 2)
    assert classified == [0, 1, 2, 26, 32, 33, 34]


def test_only_a_new_model_with_no_postures_sleeps():
    classifier = load_classifier(MODEL)
    assert MODEL.labels[classifier.rest_label] == "still"
    assert replace(classifier, labels=("sitting", *MODEL.labels[1:])).rest_label == -1
    assert load_classifier(ps.load_model(FIXTURES / "activity-v1.model")).rest_label == -1


@needs_micropython
@pytest.mark.filterwarnings("ignore")
def test_through_a_long_rest_the_board_works_less_and_says_what_predict_says(tmp_path):
    recording, file = slow_rest(), tmp_path / "rest.csv"
    write_recording(file, recording)
    bundle = ps.build(MODEL, "pico-w", tmp_path / "node")
    predicted = [window.label for window in ps.predict(MODEL, file)]
    assert [window.label for window in ps.replay(bundle, file, lock_heap=True).windows] == predicted
    assert {"still", "walking"} <= set(predicted)
    slept = timed_run(bundle, recording, 70).working_s
    config = bundle.root / "node_config.py"
    config.write_text(config.read_text() + "REST_LABEL = -1\n")
    assert slept < timed_run(bundle, recording, 70).working_s / 2


@needs("gcc")
def test_so_does_the_c(tmp_path):
    counts = to_counts(slow_rest().channels["ac_v"])[:, None]
    export_library(MODEL, tmp_path / "library")
    assert Host(tmp_path / "library").trace(counts) == Firmware(MODEL).trace(counts)
