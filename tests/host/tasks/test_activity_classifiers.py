"""Each of a board's classifiers is what it is called, and can be adapted."""

import numpy as np
import pytest

from piezosense import tasks
from piezosense.learning.model import load_model
from piezosense.signal.counts import to_counts
from piezosense.signal.hum import reject_hum
from piezosense.tasks.activity.fitting import fit_device_classifier
from piezosense.tasks.activity.options import ActivityOptions
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.activity.windows import Framing, labelled_windows
from tests.host.tasks.test_activity import FIXTURE, RHYTHMS, volts, write_set

KINDS = ("forest", "tree", "network")


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    return write_set(tmp_path_factory.mktemp("kinds") / "set")


def windows_of(dataset):
    return labelled_windows(dataset, Framing(50, 250), reject_hum=True)


def assert_knows(classifier, rhythms):
    signals = to_counts(np.array([volts(rhythm, 7, seed=77) for rhythm in rhythms.values()]))
    classes = classifier.decide(reject_hum(signals, 50)[:, -250:])[0]
    assert [classifier.labels[index] for index in classes] == list(rhythms)


@pytest.mark.parametrize("kind", KINDS)
def test_a_classifier_is_what_it_is_called_and_keeps_that_when_adapted(dataset, kind, tmp_path):
    options = ActivityOptions(classifier=kind, other=True)
    general = fit_device_classifier(windows_of(dataset), 50, options)
    own = write_set(tmp_path / "own", people="c", rhythms={"cycling": (0.9, 0.3)}, seed=30)
    adapted = fit_device_classifier(windows_of(own), 50, ActivityOptions(adapt="a file"), general)
    for each in (general, adapted):
        assert each.kind == kind and "other" in each.labels
        assert (each.weight_count > 0, each.node_count > 0) == (
            kind == "network",
            kind != "network",
        )
    assert_knows(adapted, RHYTHMS | {"cycling": (0.9, 0.3)})


def test_a_network_is_adapted_into_trees_on_request(dataset):
    general = load_classifier(load_model(FIXTURE.with_name("activity-v2.model")))
    tree = fit_device_classifier(
        windows_of(dataset), 50, ActivityOptions(classifier="tree"), general
    )
    assert (tree.kind, tree.plan.version) == ("tree", "v2")
    assert_knows(tree, RHYTHMS)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_format_3_gives_the_features_and_labels_that_it_always_did(kind):
    model = load_model(FIXTURE.with_name(f"activity-v3-{kind}.model"))
    classifier, stored = load_classifier(model), model.test_vectors
    samples = np.array([vector["samples"] for vector in stored])
    assert classifier.forest_inputs(samples).tolist() == [vector["features"] for vector in stored]
    assert classifier.decide(samples)[0].tolist() == [vector["class"] for vector in stored]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("activity-v1", ("linear", 43, 3 * 79)),
        ("activity-v2", ("network", 25, 32 * (61 + 3))),
        ("activity-v3-network", ("network", 0, 32 * (69 + 5))),
        ("capacitor-v1", ("thresholds", 0, 0)),
        ("hotword-v1", ("linear and forest", 61, 70)),
    ],
)
def test_inspect_names_the_classifier_and_its_size(cli, name, expected):
    found = cli("inspect", FIXTURE.with_name(f"{name}.model"), "--json").json()
    assert (found["classifier"], found["nodes"], found["weights"]) == expected


def test_the_hosts_classifiers_read_the_same_device_features(dataset):
    on_host = tasks.train(dataset, classifier="bayes")
    assert on_host.features == fit_device_classifier(windows_of(dataset), 50).plan.names


@pytest.mark.parametrize("flags", [["--trees", 5], ["--features", "thesis"]])
def test_a_network_refuses_what_does_not_apply_to_it(cli, dataset, flags, tmp_path):
    done = cli("train", dataset.root, "--classifier", "network", *flags, "--out", tmp_path / "m")
    done.refused(f"Leave out {flags[0]}")
