"""A task that does not suit the recordings says so, and names the one that does."""

from pathlib import Path

import numpy as np
import pytest

import piezosense as ps
from piezosense.learning.diagnosis import activity_misfits
from piezosense.report.evaluation_view import evaluation_view
from piezosense.signal.counts import harvester_counts
from tests.host.study.cohorts import write_cohort
from tests.made_up_channels import GESTURES, SIGNS, dataset, gesture, recording, sign, takes


def tones(label, random, hum_v=0.0):
    time_s = np.arange(12_000) / 1000
    volts = np.sin(2 * np.pi * float(label) * time_s) + hum_v * np.sin(2 * np.pi * 50 * time_s)
    return volts + 0.3 * random.normal(size=(1, len(time_s)))


def misfits(recordings):
    return " ".join(activity_misfits(recordings, 50, 5))


def test_activity_names_the_task_for_each_thing_that_it_would_miss():
    assert "3 harvesters" in misfits(dataset(takes(sign, SIGNS, 1, seconds=12)))
    short = misfits(dataset(takes(gesture, GESTURES, 1), sites=["one"]))
    assert "less than the activity task's window" in short and "--task event" in short
    fast = misfits(dataset(takes(tones, ["120", "420"], 1), 1000))
    assert "above 25 Hz" in fast and "--task signal" in fast


def test_hum_and_noise_on_a_slow_signal_are_no_reason_for_another_task():
    assert misfits(dataset(takes(tones, ["2", "3"], 1, hum_v=5), 1000)) == ""


def test_a_score_near_chance_is_called_that_with_its_cause_and_blames_no_label():
    states = dataset(takes(tones, ["120", "220", "320", "420"], 2), 1000)
    with pytest.warns(ps.PiezosenseWarning) as told:
        result = ps.evaluate(states, features="thesis", classifier="knn")
    assert any("near chance, which is 0.25" in str(each.message) for each in told)
    assert result.near_chance and "--task signal" in result.cause
    assert "near chance" in result.headline
    assert "labels" not in "".join(
        each for each in evaluation_view(result) if isinstance(each, str)
    )


def test_a_study_near_chance_recommends_nothing(cli, tmp_path):
    noise = write_cohort(tmp_path / "set", labels="abcd", rate_hz=1, seconds=60, noise=1000)
    command = ["study", noise.root, "--out", tmp_path / "out", "--jobs", 1]
    said = cli(*command).succeeded().stdout
    assert "No design is recommended" in said and "Next:" not in said
    found = cli(*command, "--json").json()
    assert found["recommended"] is None and "near chance" in found["notes"][0]
    assert "Recommended:" not in Path(found["page"]).read_text(encoding="utf-8")


def test_a_task_of_fixed_counts_does_not_clip_in_silence():
    with pytest.warns(ps.PiezosenseWarning, match=r"passes 26\.4 V"):
        harvester_counts(recording([[0.0, 27.0]]))
