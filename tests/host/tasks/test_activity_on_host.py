"""The activity task with features, selections and classifiers that only the host runs."""

import json
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.learning.float_classifiers import CLASSIFIERS
from piezosense.learning.model import load_model
from piezosense.signal.feature_sets import FEATURE_SETS
from piezosense.tasks.activity.prediction import load_any_classifier
from tests.host.study.cohorts import AXES, write_cohort

FIXTURES = Path(__file__).parents[2] / "fixtures" / "activity-host-v1"
CHOICES = [
    *(("thesis", kind, "none") for kind in CLASSIFIERS),
    *((name, "bayes", "none") for name in FEATURE_SETS if name != "thesis"),
    ("thesis", "svm", "cfs"),
    ("device", "tree", "gain"),
]


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("set") / "a", columns=("ac_v", *AXES), seconds=40)


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set") / "b"
    return write_cohort(folder, people="c", columns=("ac_v", *AXES), seed=1)


def train(cli, dataset, out, features="thesis", classifier="knn", *more):
    flags = "--features", features, "--classifier", classifier, *more
    return cli("train", dataset.root, *flags, "--out", out, "--json")


@pytest.mark.parametrize(("features", "classifier", "select"), CHOICES)
def test_each_choice_trains_predicts_and_is_kept_off_a_board(
    cli, cohort, stranger, tmp_path, features, classifier, select
):
    model = tmp_path / "m"
    trained = train(cli, cohort, model, features, classifier, "--select", select).json()
    assert trained["scores"]["balanced_accuracy"] > 0.9
    windows = cli("predict", model, stranger.root, "--json").json()["windows"]
    assert [window["label"] for window in windows] == ["slow"] * 7 + ["fast"] * 7
    assert cli("evaluate", stranger.root, "--model", model, "--json").json()["accuracy"] > 0.9
    causes = {
        f"--features {features}": features != "device",
        f"--classifier {classifier} ": classifier not in ("forest", "tree"),
        "--select trains": select == "gain",
    }
    built = cli("build", model, "--board", "pico-w", "--out", tmp_path / "bundle")
    built.refused("cannot run on a board", *(text for text, holds in causes.items() if holds))
    assert not (tmp_path / "bundle").exists()


def test_a_model_lists_the_features_that_were_kept(cohort):
    model = tasks.train(cohort, features="power", classifier="knn", select="gain", keep_features=3)
    assert len(model.features) == 3
    assert all(name.startswith("power_") for name in model.features)


def test_selection_never_sees_the_person_who_is_tested(cohort, monkeypatch):
    seen = []

    def spy(features, labels):
        seen.append(len(features))
        return [2], 1.0

    monkeypatch.setattr("piezosense.learning.pipeline.correlation_subset", spy)
    result = tasks.cross_validate(cohort, features="thesis", classifier="bayes", select="cfs")
    assert (np.sum(result.confusion), seen) == (60, [30, 30])


def test_smoothing_yields_to_the_second_window_of_a_new_activity(cli, cohort, tmp_path):
    slow, fast = (cohort.load(entry).channels["ac_v"] for entry in cohort.entries[:2])
    write_recording(tmp_path / "r.csv", Recording.from_channels({"ac_v": np.r_[slow, fast]}, 10))
    train(cli, cohort, tmp_path / "m").succeeded()
    alone, smoothed = (
        cli("predict", tmp_path / "m", tmp_path / "r.csv", flag, "--json").json()["windows"]
        for flag in ("--no-smooth", "--smooth")
    )
    first = [window["label"] for window in alone].index("fast")
    assert [window["label"] for window in smoothed].index("fast") == first + 1


def test_an_accelerometer_model_needs_no_harvester_and_keeps_to_its_site(cli, tmp_path):
    columns = [f"{site}.{axis}" for site in ("wrist", "ankle") for axis in AXES]
    dataset, model = write_cohort(tmp_path / "set", columns=columns), tmp_path / "m"
    train(cli, dataset, model, "accelerometer").refused("wrist", "ankle", "--site")
    train(cli, dataset, model, "accelerometer", "knn", "--site", "ankle").succeeded()
    assert load_model(model).inputs == tuple(columns[3:])
    assert len(cli("predict", model, dataset.root, "--json").json()["windows"]) == 28


def test_choices_that_cannot_work_are_refused(cli, cohort, tmp_path):
    model, plain = tmp_path / "m", write_cohort(tmp_path / "plain")
    train(cli, plain, model, "both").refused("has no acc_x")
    train(cli, cohort, model, "thesis", "knn", "--keep-features", 3).refused("--select gain")
    train(cli, cohort, model, "thesis", "knn", "--sample-rate", 1, "--window", 2).refused(
        "4 samples"
    )
    train(cli, cohort, model, "thesis", "knn", "--adapt", model).refused("run on a board")
    train(cli, cohort, model).succeeded()
    cli("train", plain.root, "--adapt", model, "--out", tmp_path / "n").refused("host alone")


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_models_of_format_1_give_their_own_test_vectors(kind):
    model = load_model(FIXTURES / f"{kind}.model")
    classifier = load_any_classifier(model)
    samples = np.array([vector["samples"] for vector in model.test_vectors])
    assert [model.labels[index] for index in classifier.decide(samples)[0]] == ["fast", "slow"]
    stored = [vector["features"] for vector in model.test_vectors]
    np.testing.assert_allclose(classifier.inputs(samples), stored, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("kind", CLASSIFIERS)
@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model["features"].pop(),
        lambda model: model["features"].insert(0, "__import__"),
        lambda model: model["labels"].pop(),
        lambda model: model["parameters"]["host"].update(features="nothing"),
        lambda model: model["parameters"]["host"]["classifier"].update(weights={}, forest=None),
        lambda model: model["parameters"]["host"]["classifier"]["scaling"]["scale"].update(
            shape=[9]
        ),
    ],
)
def test_a_damaged_model_is_refused(cli, cohort, tmp_path, kind, damage):
    model = json.loads((FIXTURES / f"{kind}.model").read_text())
    damage(model)
    (tmp_path / "m").write_text(json.dumps(model))
    cli("predict", tmp_path / "m", cohort.root).refused("damaged")
