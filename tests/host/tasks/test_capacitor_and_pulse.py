import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.recording import Recording
from piezosense.data.writer import write_dataset, write_recording
from piezosense.errors import PiezosenseWarning
from piezosense.learning.model import load_model, save_model
from piezosense.physics.wearer import write_synthetic_dataset

FIXTURES = Path(__file__).parents[2] / "fixtures"
RATES_MV_S = {"still": -1.3, "walking": 10, "running": 46}
both_tasks = pytest.mark.parametrize("task", ["capacitor", "pulse"])


def charging(rate_mv_s, seconds, rate_hz=10, start_v=3.5, drain_v=0.92):
    cap_v = start_v + rate_mv_s / 1000 * np.arange(round(seconds * rate_hz) + 1) / rate_hz
    cap_v -= drain_v * np.maximum(np.floor((cap_v - 4) / drain_v) + 1, 0)
    return Recording.from_channels({"cap_v": cap_v}, rate_hz)


def calibration(folder, seconds=15, rates=RATES_MV_S, **options):
    items = [
        (Entry(f"{k}.csv", label=k), charging(v, seconds, **options)) for k, v in rates.items()
    ]
    return write_dataset(folder / "set", items)


def predicted(model, folder, recording):
    write_recording(folder / "new.csv", recording)
    return list(tasks.predict(model, open_dataset(folder / "new.csv")))


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people") / "set"
    return write_synthetic_dataset(folder, people=3, duration_s=16, harvester="insole", rate_hz=50)


@both_tasks
@pytest.mark.parametrize("rate_hz", [0.2, 10])
def test_three_windows_an_activity_make_a_model_that_labels_every_window(tmp_path, task, rate_hz):
    model = tasks.train(calibration(tmp_path, rate_hz=rate_hz), task)
    assert "share no sample" in model.scores.protocol
    for label, rate_mv_s in RATES_MV_S.items():
        windows = predicted(model, tmp_path, charging(1.1 * rate_mv_s, 100, rate_hz))
        assert [(w.start_s, w.label) for w in windows] == [(5 * k, label) for k in range(20)]


def test_the_drain_is_learned_so_that_a_discharge_leaves_the_rate_as_it_was(tmp_path):
    model = tasks.train(calibration(tmp_path, 40, drain_v=1.5), "capacitor")
    windows = predicted(model, tmp_path, charging(46, 100, drain_v=1.5))
    assert [w.values["charge_mv_s"] for w in windows] == pytest.approx([46] * 20, abs=1.2)


def undrained(folder, start_v, limit_v):
    items = [
        (Entry(f"{k}.csv", label=k), Recording.from_channels({"cap_v": cap_v}, 1))
        for k, rate in RATES_MV_S.items()
        for cap_v in [np.minimum(start_v + rate / 1000 * np.arange(121), limit_v)]
    ]
    return write_dataset(folder / "set", items)


@pytest.mark.parametrize(("limit_v", "options"), [(6.8, {}), (5.1, {"full_v": 4.9})])
def test_training_leaves_out_a_full_capacitor(tmp_path, limit_v, options):
    dataset = undrained(tmp_path, 3.5, limit_v)
    with pytest.warns(PiezosenseWarning, match="left out, as the capacitor is full"):
        model = tasks.train(dataset, "capacitor", drain_v=1, **options)
    assert model.scores.accuracy == 1
    with pytest.warns(PiezosenseWarning, match="full capacitor"):
        labels = [w.label for w in tasks.predict(model, dataset) if w.file == "running.csv"]
    assert (labels[0], labels[-1], len(set(labels))) == ("running", "unknown", 2)


def test_a_circuit_with_no_such_zener_is_never_full(tmp_path):
    dataset = undrained(tmp_path, 5.5, 20)
    model = tasks.train(dataset, "capacitor", drain_v=1)
    assert {w.label for w in tasks.predict(model, dataset)} == set(RATES_MV_S)


def test_a_data_set_that_is_full_throughout_is_refused(cli, tmp_path):
    dataset = undrained(tmp_path, 6.7, 6.8)
    cli("train", dataset.root, "--task", "capacitor", "--out", tmp_path / "m").refused("is full")


def test_one_window_an_activity_makes_a_model_with_no_score(cli, tmp_path):
    dataset = calibration(tmp_path, seconds=5)
    done = cli("train", dataset.root, "--task", "capacitor", "--out", tmp_path / "m", "--json")
    assert done.json()["scores"] is None
    assert "no score" in done.stderr


def test_a_rate_that_can_hide_a_discharge_is_a_warning(cli, tmp_path):
    dataset = calibration(tmp_path, 30, {"still": 0, "sprinting": 155})
    done = cli("train", dataset.root, "--task", "capacitor", "--out", tmp_path / "m").succeeded()
    assert "hides a discharge" in done.stderr


def test_pulse_power_is_v_squared_over_the_load(tmp_path):
    # The hum filter passes 2.5 Hz exactly, and other steps within a decibel.
    wave = np.sqrt(2) * np.sin(np.arange(1500) * 2 * np.pi / 20)
    items = [
        (Entry(f"{label}.csv", label=label), Recording.from_channels({"ac_v": 1.6 + v * wave}, 50))
        for label, v in (("soft", 0.05), ("hard", 0.5))
    ]
    model = tasks.train(write_dataset(tmp_path / "set", items), "pulse")
    window = predicted(model, tmp_path, items[1][1])[1]
    assert window.label == "hard"
    assert window.values["power_dbm"] == pytest.approx(10 * np.log10(0.25 / 750e3 * 1e3), abs=0.02)


@both_tasks
def test_evaluate_makes_a_model_for_each_person_unless_split_by_person(cli, people, task):
    personal = cli("evaluate", people.root, "--task", task, "--json").json()
    assert personal["protocol"].startswith("a personal model for each of 3 people, split by trial")
    assert personal["balanced_accuracy"] > 0.9
    shared = cli("evaluate", people.root, "--task", task, "--split", "person", "--json").json()
    assert "split by person" in shared["protocol"]


def test_a_tested_trial_is_never_trained_on(tmp_path):
    """Each trial has the other's rates, so only a model that saw the test could be right."""
    items = [
        (Entry(f"{trial}{label}.csv", "ann", label, trial), charging(rate, 20))
        for trial, rates in (("1", (5, 30)), ("2", (30, 5)))
        for label, rate in zip("ab", rates, strict=True)
    ]
    assert tasks.cross_validate(write_dataset(tmp_path / "set", items), "capacitor").accuracy == 0


@both_tasks
def test_with_no_subject_one_model_serves_all_and_says_so(cli, people, tmp_path, task):
    done = cli("train", people.root, "--task", task, "--out", tmp_path / "m", "--json")
    assert "split by person" in done.json()["scores"]["protocol"]
    assert "--subject" in done.stderr


@pytest.mark.parametrize("classifier", ["gaussian", "kernel"])
def test_a_personal_model_is_scored_on_its_wearers_other_trials(people, classifier):
    first = people.where(lambda entry: entry.trial.endswith("1"))
    model = tasks.train(first, "capacitor", subject="wearer-1", classifier=classifier)
    result = tasks.score(model, people)
    assert "5 other recordings of its own wearer (wearer-1)" in result.protocol
    assert np.sum(result.confusion) == 5 * 3
    assert result.accuracy > 0.9


def test_personal_models_reach_the_target_on_real_motion(public_set):
    dataset = open_dataset(public_set("motionsense", "insole"))
    long = dataset.where(lambda entry: int(entry.trial) < 10)
    confusion = np.zeros((5, 5))
    for who in {entry.subject for entry in dataset.entries}:
        own = replace(dataset, entries=tuple(e for e in dataset.entries if e.subject == who))
        confusion += tasks.score(tasks.train(long, "capacitor", subject=who), own).confusion
    assert np.mean(np.diag(confusion) / confusion.sum(axis=1)) >= 0.75


@both_tasks
def test_bad_input_is_refused(cli, people, tmp_path, task):
    def refused(dataset, phrase, *flags):
        cli("train", dataset.root, "--task", task, "--out", tmp_path / "m", *flags).refused(phrase)

    refused(people, "wearer-0, wearer-1", "--subject", "bob")
    refused(people, "--window", "--window", 0.5)
    refused(people, "--site", "--site", "knee")
    refused(calibration(tmp_path / "a", seconds=3), "shorter than one window")
    refused(calibration(tmp_path / "b", rates={"still": 0}), "only one class")
    refused(write_synthetic_dataset(tmp_path / "c", people=1, trials=1, duration_s=1), "simulate")
    assert not (tmp_path / "m").exists()


@both_tasks
def test_predict_takes_the_site_that_is_asked_for_and_warns_of_a_far_voltage(cli, tmp_path, task):
    save_model(tasks.train(calibration(tmp_path), task), tmp_path / "m")
    resting, running = (charging(rate, 10).channels["cap_v"] for rate in (0, 46))
    pads = Recording.from_channels({"front.cap_v": 3 * resting, "rear.cap_v": running}, 10)
    write_recording(tmp_path / "pads.csv", pads)
    command = "predict", tmp_path / "m", tmp_path / "pads.csv", "--json"
    cli(*command).refused("--site")
    assert {w["label"] for w in cli(*command, "--site", "rear").json()["windows"]} == {"running"}
    assert "capacitor at 10.5 V" in cli(*command, "--site", "front").stderr


def test_a_released_capacitor_model_still_predicts(tmp_path):
    model = load_model(FIXTURES / "capacitor-v1.model")
    labels = [predicted(model, tmp_path, charging(v, 5))[0].label for v in (-1.3, 7, 40)]
    assert labels == ["still", "walking", "running"]


def test_a_released_pulse_model_still_predicts(tmp_path):
    model, wave = load_model(FIXTURES / "pulse-v1.model"), np.sin(np.arange(500) / 2)
    waves = (Recording.from_channels({"ac_v": 1.65 + v * wave}, 100) for v in (0.002, 0.1))
    assert [predicted(model, tmp_path, each)[0].label for each in waves] == ["still", "running"]


@both_tasks
@pytest.mark.parametrize(
    "damage",
    [
        {"thresholds": [3, 2, 1, 0]},
        {"thresholds": [1, 2, 3, 2**40]},
        {"classes": [0, 1, 2, 3, 9]},
        {"densities": []},
        {"drain_counts": "x"},
    ],
)
def test_a_damaged_model_is_refused(cli, people, tmp_path, task, damage):
    data = json.loads((FIXTURES / f"{task}-v1.model").read_text())
    data["parameters"] |= damage
    (tmp_path / "m").write_text(json.dumps(data))
    cli("predict", tmp_path / "m", people.path(people.entries[0])).refused("damaged")
    cli("build", tmp_path / "m", "--board", "xiao-nrf52840", "--out", tmp_path / "b").refused(
        "damaged"
    )
