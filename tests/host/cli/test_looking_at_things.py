"""`inspect` of whole things, `predict --out`, what `train` warns of, and the help."""

import csv
import re
from pathlib import Path

import pytest

from piezosense.data.twin_labels import twin_labels
from piezosense.learning.model import load_model
from piezosense.physics.wearer import write_synthetic_dataset
from piezosense.registry import member_names
from piezosense.report.evaluation_view import evaluation_view

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    """Two people, and one of their walks has a slip in its label."""
    folder = tmp_path_factory.mktemp("looking") / "walks"
    size = {"people": 2, "trials": 2, "duration_s": 15}
    write_synthetic_dataset(folder, labels=("still", "walking"), harvester="beam", **size)
    index = folder / "index.csv"
    file = folder / "wearer-0" / "walking-1.csv"
    file.write_text(file.read_text().replace(",walking", ",walkign"))
    index.write_text(
        re.sub(r"(wearer-0/walking-1.csv.*?,)walking", r"\1walkign", index.read_text())
    )
    return folder


@pytest.mark.parametrize(
    ("labels", "twins"),
    [
        ("walking walking walkign", {"walkign": "walking"}),
        ("still runing", {"runing": "running"}),
        ("cyclng cycling cycling", {"cyclng": "cycling"}),
        ("walk walking stairs-up", {"walk": "walking", "stairs-up": "stairs_up"}),
        ("walk run sit", {}),
        ("stairs_up stairs_down walking talking sitting standing speed_1 speed_2 leg_a leg_b", {}),
    ],
)
def test_twin_labels(labels, twins):
    assert dict(twin_labels(labels.split())) == twins


def test_train_warns_once_of_a_twin_and_of_a_rate_with_no_steps(cli, walks, tmp_path):
    result = cli("train", walks, "--sample-rate", 5, "--out", tmp_path / "m").succeeded()
    assert len(re.findall(r'"walkign" of \S+csv looks like "walking"', result.stderr)) == 1
    assert "counts no steps" in result.stderr
    built = cli("build", tmp_path / "m", "--board", "pico-w", "--out", tmp_path / "node")
    assert "none are counted" in built.succeeded().stdout


def test_train_names_the_file_with_the_wrong_label_first(cli, tmp_path):
    size = {"people": 3, "trials": 2, "duration_s": 15}
    write_synthetic_dataset(tmp_path / "set", labels=("still", "walking"), harvester="beam", **size)
    index, file = tmp_path / "set/index.csv", "wearer-1/still-1.csv"
    index.write_text(re.sub(rf"({file}.*?,)still", r"\1walking", index.read_text()))
    shown = cli("train", tmp_path / "set", "--out", tmp_path / "m").succeeded().stdout
    assert f"view`:\n  {file}: 5 of 5 wrong" in shown
    assert file not in (tmp_path / "m").read_text()


def test_steps_takes_the_placements_that_record_does(cli, walks):
    wrist, body = (
        cli("steps", walks, "--placement", x, "--json").json() for x in ("wrist", "body")
    )
    assert wrist == body


def test_inspect_sums_up_a_data_set(cli, walks):
    found = cli("inspect", walks, "--json").json()
    minutes = {label: round(each["duration_s"]) for label, each in found["labels"].items()}
    assert minutes == {"still": 60, "walking": 45, "walkign": 15}
    assert "misspelling" in cli("inspect", walks).succeeded().stdout


def test_inspect_describes_a_model_and_a_bundle_but_not_its_key(cli, tmp_path):
    assert cli("inspect", "starter:insole", "--json").json()["placement"] == "insole"
    cli("build", "starter:wrist", "--board", "esp32", "--encrypt", "--out", tmp_path).succeeded()
    (tmp_path / "main.py").write_text("")
    found = cli("inspect", tmp_path, "--json").json()
    assert (found["board"], found["encrypted"], found["changed_files"]) == (
        "esp32",
        True,
        ["main.py"],
    )
    assert not re.search("[0-9a-f]{32}", str(found) + cli("inspect", tmp_path).succeeded().stdout)


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.model")), ids=lambda file: file.name)
def test_no_model_shows_a_raw_key(cli, file):
    shown = cli("inspect", file).succeeded().stdout
    if scores := load_model(file).scores:
        assert evaluation_view(scores)[0] in shown
        assert not [name for name in scores.metrics if "_" in name and name in shown]


def test_predict_writes_what_it_would_print(cli, walks, tmp_path):
    command = ["predict", "starter:body", walks, "--weight", 70, "--out"]
    for _ in range(2):
        windows = cli(*command, tmp_path / "w.csv", "--json").json()["windows"]
    rows = list(csv.DictReader((tmp_path / "w.csv").read_text().splitlines()))
    assert [(row["label"], float(row["kcal"])) for row in rows] == [
        (each["label"], each["kcal"]) for each in windows
    ]
    cli(*command, walks / "index.csv", "--force").refused("also being read")


@pytest.mark.parametrize("command", member_names("piezosense.cli.commands"))
def test_no_switch_shows_a_type(cli, command):
    assert "<bool>" not in cli(command, "--help").stdout + cli("--help").stdout


def test_the_help_of_train_explains_one_task(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    assert "trees in a forest" in cli("train", "--help").stdout
    gait = cli("train", "--task", "gait", "--help").stdout
    assert "bilstm" in gait
    assert "trees in a forest" not in gait


def test_one_flag_serves_for_a_thing_and_the_old_spellings_agree(cli, walks, tmp_path):
    def budget(*flags):
        return cli("budget", walks, "--mode", "ac", *flags, "--json").json()

    new = budget("--sample-rate", 20, "--load-ohms", 500)
    assert new == budget("--rate", 20, "--load-ohm", 500) != budget("--rate", 20)
    models = []
    for flags in (["--load-ohms", 500], ["--load-ohm", 500], []):
        cli("train", walks, "--task", "pulse", *flags, "--out", tmp_path / "m").succeeded()
        models.append(load_model(tmp_path / "m").parameters)
    assert models[0] == models[1] != models[2]
    cli("evaluate", walks, "--load-ohms", 500, "--sample-rate", 10).succeeded()
