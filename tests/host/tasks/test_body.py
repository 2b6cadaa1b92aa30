import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.data.dataset import open_dataset
from piezosense.data.importers.dsads import PAPER_LABELS, SITES
from piezosense.data.writer import write_dataset
from piezosense.learning.model import load_model, save_model
from piezosense.tasks.body.components import principal_components
from piezosense.tasks.body.layers import node_sets
from piezosense.tasks.body.placement import default_sites
from piezosense.tasks.body.recogniser import Recogniser
from tests import body_network

FIXTURE = Path(__file__).parents[2] / "fixtures" / "body-v1.model"


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (SITES, ["right_leg", "right_arm", "torso"]),
        (["head", "left_wrist", "ankle", "thigh", "chest"], ["ankle", "left_wrist", "chest"]),
        (["wrist", "thigh", "ankle"], ["thigh", "wrist", "ankle"]),
        (["a", "b", "c", "d"], ["a", "b", "c"]),
        ([""], [""]),
    ],
)
def test_the_default_sites_cover_the_body(names, chosen):
    assert default_sites(list(names)) == chosen


def test_there_is_a_classifier_for_any_one_node_missing_and_for_each_alone():
    assert node_sets(1) == [0b1]
    assert node_sets(3) == [0b111, 0b011, 0b101, 0b110, 0b001, 0b010, 0b100]


def test_a_stranger_is_recognised():
    assert tasks.score(body_network.model(), body_network.outing()).balanced_accuracy > 0.9


def test_the_papers_configuration_is_the_papers():
    model = body_network.model(classifier="tree", features="paper")
    layers = Recogniser.of_model(model).choices[0]
    assert (model.rate_hz, model.window_s, model.hop_s) == (10, 4.2, 2.1)
    assert model.inputs[:2] == ("thigh.acc_x", "thigh.acc_y") and len(model.inputs) == 6
    read = [{model.features[pick].split(".")[-1] for pick in s.picks} for s in layers.stages]
    assert read == [{"entropy"}, {"mean"}, {"entropy"}]
    assert [model.labels[index] for index in layers.static.classes] == ["still"]


def test_the_static_activities_can_be_named():
    model = body_network.model(features="paper", static=("still", "walking"), sites="wrist")
    static = Recogniser.of_model(model).choices[0].static
    assert [model.labels[index] for index in static.classes] == ["still", "walking"]


def test_a_missing_nodes_features_are_not_read():
    model = body_network.model()
    recogniser, vector = Recogniser.of_model(model), model.test_vectors[1]
    rows = np.tile(vector["features"], (50, 1))
    wrist = list(recogniser.layout.picks(0b010))
    rows[:, wrist] = np.random.default_rng(0).integers(0, 256, (50, len(wrist)))
    assert set(recogniser.classify(rows, present=0b101)) == {vector["label"]}
    assert len(set(recogniser.classify(rows, present=0b010))) > 1


def test_harvesters_alone_are_the_default_where_there_is_nothing_else(cli, tmp_path):
    both = body_network.training("beam")
    loaded = ((entry, both.load(entry)) for entry in both.entries)
    only = (
        (entry, replace(r, channels={k: v for k, v in r.channels.items() if k.endswith("ac_v")}))
        for entry, r in loaded
    )
    write_dataset(tmp_path / "set", only)
    result = cli("train", tmp_path / "set", "--task", "body", "--out", tmp_path / "m", "--json")
    assert result.json()["rate_hz"] == 25
    assert result.json()["scores"]["balanced_accuracy"] > 0.8
    assert load_model(tmp_path / "m").inputs == ("thigh.ac_v", "wrist.ac_v", "waist.ac_v")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--sites", "thigh,nose"], '"nose"'),
        (["--sensors", "harvester"], "simulate"),
        (["--sensors", "hybrid"], "both"),
        (["--axes", "xq"], "--axes"),
        (["--axes", "xx"], "--axes"),
        (["--sample-rate", "100"], "--sample-rate"),
        (["--window", "40"], "254"),
        (["--window", "20"], "no labelled stretch"),
        (["--classifier", "svm"], "linear"),
        (["--static", "asleep"], "still"),
    ],
)
def test_bad_options_are_refused(cli, flags, phrase):
    cli("evaluate", body_network.training().root, "--task", "body", *flags).refused(phrase)


def test_a_recording_that_lacks_a_site_is_refused(cli, tmp_path):
    save_model(body_network.model(), tmp_path / "m")
    rows = "".join(f"{n / 10},0,0,9.8\n" for n in range(100))
    (tmp_path / "one.csv").write_text(f"time_s,thigh.acc_x,thigh.acc_y,thigh.acc_z\n{rows}")
    cli("predict", tmp_path / "m", tmp_path / "one.csv").refused("wrist.acc_x")


@pytest.mark.parametrize(
    "damage",
    [
        lambda p: p["choices"].pop(),
        lambda p: p["layout"]["sites"].pop(),
        lambda p: p["layout"]["sites"][0].update(axes="w"),
        lambda p: p["layout"]["sites"][0].update(harvester="solar"),
        lambda p: p["layout"].update(hop_samples=10**9),
        lambda p: p["choices"][0].pop("gate"),
    ],
)
def test_a_damaged_model_is_refused(cli, tmp_path, damage):
    data = json.loads(FIXTURE.read_text(encoding="utf-8"))
    damage(data["parameters"])
    (tmp_path / "m").write_text(json.dumps(data), encoding="utf-8")
    cli("predict", tmp_path / "m", body_network.outing().root).refused("damaged")


def test_a_model_of_format_1_still_computes_its_test_vectors():
    model = load_model(FIXTURE)
    recogniser = Recogniser.of_model(model)
    layout = recogniser.layout
    features = layout.features(layout.codes(np.array([v["counts"] for v in model.test_vectors])))
    assert features.tolist() == [vector["features"] for vector in model.test_vectors]
    assert recogniser.classify(features).tolist() == [v["label"] for v in model.test_vectors]


def test_principal_components_gather_each_activity():
    static, dynamic = principal_components(body_network.training())
    assert set(static.labels) == {"still"}
    clusters = [dynamic.points[dynamic.labels == label] for label in set(dynamic.labels)]
    within = np.mean([cluster.var(axis=0).sum() for cluster in clusters])
    assert len(clusters) == 4 and within < dynamic.points.var(axis=0).sum() / 4


def test_pca_writes_a_plot_and_overwrites_nothing(cli, tmp_path):
    command = "pca", body_network.training().root, "--out", tmp_path / "a.svg"
    cli(*command).succeeded()
    assert "stairs_up" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    cli(*command).refused("--force")


def test_the_default_reaches_its_target_on_dsads(public_set):
    dataset = open_dataset(public_set("dsads")).where(lambda entry: entry.label in PAPER_LABELS)
    result = tasks.cross_validate(dataset, "body")
    assert result.protocol == "split by person, one person left out, 6 people"
    assert len(result.labels) == 14 and result.balanced_accuracy >= 0.92
