import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.recording import Recording, Span
from piezosense.data.writer import write_dataset, write_recording
from piezosense.errors import PiezosenseWarning
from piezosense.learning.model import load_model, save_model
from piezosense.learning.splits import make_split
from piezosense.tasks.activity.fitting import fit_device_classifier
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.activity.windows import Framing, device_examples, labelled_windows

FIXTURE = Path(__file__).parents[2] / "fixtures" / "activity-v1.model"
# Each activity's rhythm in hertz, and its volts.
RHYTHMS = {"still": (1.0, 0.0), "walking": (1.8, 0.1), "running": (2.8, 0.3)}


def volts(rhythm, seconds, rate_hz=50, seed=0):
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * rhythm[0] * np.arange(round(seconds * rate_hz)) / rate_hz + seed
    return 1.65 + rhythm[1] * np.exp(np.sin(phase)) / 2 + rng.normal(0, 0.002, len(phase))


def write_set(folder, people="ab", trials=1, seconds=30, rate_hz=50, rhythms=RHYTHMS, seed=0):
    names = [(p, t, label) for p in people for t in range(trials) for label in rhythms]
    return write_dataset(
        folder,
        [
            (
                Entry(f"{number}.csv", person, label, str(trial), "synthetic"),
                Recording.from_channels(
                    {"ac_v": volts(rhythms[label], seconds, rate_hz, seed + number)}, rate_hz
                ),
            )
            for number, (person, trial, label) in enumerate(names)
        ],
    )


def labels_of(model, signal, folder, rate_hz=50, **options):
    write_recording(folder / "one.csv", Recording.from_channels({"ac_v": signal}, rate_hz))
    return [w.label for w in tasks.predict(model, open_dataset(folder / "one.csv"), **options)]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("activity")
    save_model(tasks.train(write_set(folder / "set")), folder / "model")
    return folder


@pytest.fixture(scope="module")
def model(trained):
    return load_model(trained / "model")


def test_the_default_model_and_its_score(model):
    assert (model.rate_hz, model.window_s, model.hop_s) == (50, 5, 2.5)
    assert model.scores.protocol.startswith("split by person")
    assert model.scores.balanced_accuracy == 1
    assert np.sum(model.scores.confusion) == 6 * 11


@pytest.mark.parametrize("rate_hz", [25, 50, 128])
@pytest.mark.parametrize(("gain", "bias_v"), [(1, 0), (-1, 3.3), (0.5, -2), (2, 5)])
def test_rate_bias_polarity_and_gain_leave_the_label(
    model, rate_hz, gain, bias_v, tmp_path, recwarn
):
    signal = gain * volts(RHYTHMS["walking"], 10, rate_hz, seed=50) + bias_v
    assert labels_of(model, signal, tmp_path, rate_hz) == ["walking"] * 3


def test_a_flat_line_is_the_quietest_activity(model, tmp_path, recwarn):
    assert labels_of(model, np.zeros(500), tmp_path) == ["still"] * 3


def test_activities_that_differ_in_strength_alone_are_told_apart(tmp_path):
    dataset = write_set(tmp_path / "set", rhythms={"soft": (2, 0.2), "hard": (2, 0.5)})
    assert tasks.cross_validate(dataset).balanced_accuracy > 0.95


def test_labels_that_say_nothing_about_the_signal_score_as_chance(tmp_path):
    noise = dict.fromkeys("xyz", (1, 0))
    dataset = write_set(tmp_path / "set", people="a", seconds=90, rhythms=noise)
    assert tasks.cross_validate(dataset).balanced_accuracy < 0.55


@pytest.mark.parametrize(("trials", "protocol"), [(2, "by trial"), (1, "share no sample")])
def test_one_person_is_split_by_trial_and_one_trial_by_time(trials, protocol, tmp_path):
    result = tasks.cross_validate(write_set(tmp_path / "set", people="a", trials=trials))
    assert protocol in result.protocol
    assert result.balanced_accuracy == 1


def test_too_little_to_score_still_gives_a_model_at_the_recordings_rate(tmp_path):
    with pytest.warns(PiezosenseWarning, match="no score"):
        model = tasks.train(write_set(tmp_path / "set", people="a", seconds=8, rate_hz=25))
    assert (model.scores, model.rate_hz) == (None, 25)
    assert labels_of(model, volts(RHYTHMS["running"], 5, 25, 9), tmp_path, 25) == ["running"]


def test_a_window_that_spans_two_labels_is_not_trained_on(tmp_path):
    recording = Recording.from_channels({"ac_v": volts(RHYTHMS["walking"], 21)}, 50)
    spans = (Span(0, 11, "one"), Span(11, 21, "two"))
    write_recording(tmp_path / "both.csv", replace(recording, labels=spans))
    examples = device_examples(open_dataset(tmp_path / "both.csv"))
    assert examples.start_s.tolist() == [0, 2.5, 5, 12.5, 15]
    assert examples.label.tolist() == ["one"] * 3 + ["two"] * 2


def test_a_saved_model_is_scored_on_strangers_whatever_their_spelling(cli, trained, tmp_path):
    write_set(tmp_path / "new", people="c", rhythms={"Jog": (2.8, 0.3), "Rest": (1, 0)}, seed=20)
    data = json.loads((trained / "model").read_text()) | {"labels": ["JOG", "rest", "walking"]}
    (tmp_path / "model").write_text(json.dumps(data))
    result = cli("evaluate", tmp_path / "new", "--model", tmp_path / "model", "--json").json()
    assert result["recall"] == {"JOG": 1, "rest": 1}
    assert result["metrics"]["smoothed_median_delay_s"] < 2.5


def test_adapting_learns_the_wearer_and_a_new_label_and_keeps_the_rest(cli, trained, tmp_path):
    # This wearer's walk is everyone else's run, but for its strength.
    own = {"walking": (2.5, 0.04), "cycling": (0.9, 0.3)}
    write_set(tmp_path / "own", people="c", rhythms=own, seed=30)
    done = cli("train", tmp_path / "own", "--adapt", trained / "model", "--out", tmp_path / "m")
    assert "has no running, still" in done.succeeded().stderr
    adapted = load_model(tmp_path / "m")
    assert set(adapted.trained_on) == {"a", "b", "c"}
    for label, rhythm in (RHYTHMS | own).items():
        assert labels_of(adapted, volts(rhythm, 5, seed=77), tmp_path) == [label]


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--classifier", "oracle"], "forest, tree"),
        (["--sample-rate", "1000"], "--sample-rate"),
        (["--window", "50"], "2000 samples"),
        (["--window", "35"], "shorter than one window"),
        (["--max-nodes", "4"], "--max-nodes"),
        (["--site", "wrist"], "--site"),
        (["--adapt", "MODEL"], "was trained on recordings"),
        (["--adapt", "MODEL", "--window", "3"], "Leave them out"),
        (["--adapt", "missing.model"], "does not exist"),
    ],
)
def test_bad_settings_are_refused_and_leave_no_model(cli, trained, flags, phrase, tmp_path):
    flags = [trained / "model" if flag == "MODEL" else flag for flag in flags]
    cli("train", trained / "set", "--out", tmp_path / "m", *flags).refused(phrase)
    assert not list(tmp_path.iterdir())


def test_one_class_is_refused(cli, tmp_path):
    write_set(tmp_path / "set", rhythms={"walking": (2, 0.1)})
    cli("train", tmp_path / "set", "--out", tmp_path / "m").refused("only one class")


def device(data):
    return data["parameters"]["device"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: device(data).pop("trees"),
        lambda data: data["parameters"].update(smooth="yes"),
        lambda data: device(data).update(spread={}),
        lambda data: device(data)["tree_classes"].pop(),
        lambda data: device(data)["trees"][0].insert(0, [999, 0]),
        lambda data: device(data).update(features="v0"),
        lambda data: device(data).update(filter="notch"),
        lambda data: device(data).update(smoother="vote"),
        lambda data: device(data).update(sums=[{"add": [999], "subtract": []}]),
        lambda data: device(data).update(layers=[{"weights": [], "biases": [0], "shift": 8}]),
        lambda data: data["labels"].pop(),
        lambda data: data["features"].reverse(),
        lambda data: data.update(hop_s=1),
        lambda data: data.update(rate_hz=5000),
    ],
)
def test_a_damaged_model_is_refused_by_predict_and_build(cli, trained, damage, tmp_path):
    data = json.loads((trained / "model").read_text())
    damage(data)
    (tmp_path / "m").write_text(json.dumps(data))
    cli("predict", tmp_path / "m", trained / "set").refused("damaged")
    cli("build", tmp_path / "m", "--board", "pico-w", "--out", tmp_path / "b").refused("damaged")


def test_the_same_seed_gives_the_same_classifier(trained, model):
    windows = labelled_windows(open_dataset(trained / "set"), Framing(50, 250), reject_hum=True)
    assert fit_device_classifier(windows, 50).to_json() == load_classifier(model).to_json()


def test_a_model_of_format_1_gives_the_features_and_labels_that_it_always_did(tmp_path):
    model = load_model(FIXTURE)
    samples = [vector["samples"] for vector in model.test_vectors]
    found = load_classifier(model).forest_inputs(np.array(samples))
    assert found.tolist() == [vector["features"] for vector in model.test_vectors]
    for label, rhythm in RHYTHMS.items():
        assert labels_of(model, volts(rhythm, 5, seed=3), tmp_path) == [label]


def test_motionsense_split_by_person_and_at_other_gains(public_set):
    framing = Framing(50, 250)
    windows = labelled_windows(
        open_dataset(public_set("motionsense", "beam")), framing, reject_hum=True
    )
    right = {gain: np.zeros(len(windows)) for gain in (1, -1, 0.5, 2)}
    for train, test in make_split(windows, "person", folds=3).folds:
        classifier = fit_device_classifier(windows[train], framing.rate_hz)
        for gain, marks in right.items():
            classes = classifier.decide(np.rint(windows.values[test] * gain))[0]
            marks[test] = np.array(classifier.labels)[classes] == windows.label[test]
    plain, *changed = (
        np.mean([marks[windows.label == label].mean() for label in windows.labels])
        for marks in right.values()
    )
    assert len(windows.labels) == 5
    assert plain >= 0.88
    assert min(changed) >= plain - 0.02


def test_a_model_of_format_1_can_still_be_adapted(tmp_path):
    own = write_set(tmp_path / "own", people="c", rhythms={"cycling": (0.9, 0.3)}, seed=30)
    with pytest.warns(PiezosenseWarning, match="has no"):
        adapted = tasks.train(own, adapt=FIXTURE)
    for label, rhythm in (RHYTHMS | {"cycling": (0.9, 0.3)}).items():
        assert labels_of(adapted, volts(rhythm, 5, seed=77), tmp_path) == [label]


def test_a_model_of_format_2_gives_the_features_and_labels_that_it_always_did(tmp_path):
    model = load_model(FIXTURE.with_name("activity-v2.model"))
    samples = np.array([vector["samples"] for vector in model.test_vectors])
    assert load_classifier(model).forest_inputs(samples).tolist() == [
        vector["features"] for vector in model.test_vectors
    ]
    assert model.placement == "wrist"
    for label, rhythm in RHYTHMS.items():
        assert labels_of(model, volts(rhythm, 5, seed=3), tmp_path) == [label]


def test_an_edited_copy_is_not_taken_for_an_unseen_recording(model, tmp_path):
    dataset = write_set(tmp_path / "set", people="a")
    for file in dataset.files[1:]:
        file.with_suffix(".edited.csv").write_text("".join(file.read_text().splitlines(True)[:-9]))
    copies = (replace(e, file=e.file.replace(".csv", ".edited.csv")) for e in dataset.entries)
    with pytest.warns(PiezosenseWarning, match="trained on all of these"):
        tasks.score(model, replace(dataset, entries=tuple(copies)))
