import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense import tasks
from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.writer import write_dataset, write_recording
from piezosense.learning.model import load_model
from piezosense.physics.wearer import write_synthetic_dataset
from piezosense.signal.resample import resample
from tests.synthetic_speech import hiss

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    """Four people's two walks with a beam at the waist."""
    out = tmp_path_factory.mktemp("gait") / "walks"
    return write_synthetic_dataset(out, labels=["walking"], harvester="beam")


@pytest.fixture(scope="module")
def people(walks):
    return sorted({entry.subject for entry in walks.entries})


def rewritten(dataset, out, change=lambda recording: recording):
    return write_dataset(out, ((e, change(dataset.load(e))) for e in dataset.entries)).root


def trial(walks, number):
    return walks.where(lambda entry: entry.trial == f"walking-{number}")


@pytest.fixture(scope="module")
def first(walks):
    return rewritten(trial(walks, 1), walks.root.parent / "first")


@pytest.fixture(scope="module")
def second(walks):
    return rewritten(trial(walks, 2), walks.root.parent / "second")


@pytest.fixture(scope="module")
def model(cli, first):
    cli("train", first, "--task", "gait", "--out", first.parent / "gait.model").succeeded()
    return first.parent / "gait.model"


def share_right(windows):
    return np.mean([window["file"].startswith(window["label"] + "/") for window in windows])


def test_the_label_is_the_subject(cli, model, second):
    assert share_right(cli("predict", model, second, "--json").json()["windows"]) > 0.95


def test_four_votes_on_the_body_span_five_steps(cli, model, second):
    four, one = (cli("predict", model, second, "--votes", n, "--json").json() for n in (4, 1))
    spans_s = [np.median([w["end_s"] - w["start_s"] for w in r["windows"]]) for r in (four, one)]
    assert spans_s[0] / spans_s[1] == pytest.approx(2.5, rel=0.05)


@pytest.mark.parametrize("classifier", ["knn", "svm", "src"])
def test_a_saved_classifier_is_plain_json_and_knows_a_second_walk(
    cli, first, second, tmp_path, classifier
):
    path = tmp_path / "model"
    cli("train", first, "--task", "gait", "--classifier", classifier, "--out", path).succeeded()
    assert json.loads(path.read_text())["parameters"]["classifier"] == classifier
    assert cli("evaluate", second, "--model", path, "--json").json()["balanced_accuracy"] > 0.7


def test_neither_the_dc_offset_nor_the_index_is_used(cli, model, second, tmp_path):
    dataset = open_dataset(second)
    entry = dataset.entries[2]
    recording = dataset.load(entry)
    lifted = replace(recording, channels={"ac_v": recording.channel("ac_v") + 0.4})
    write_recording(tmp_path / "anonymous.csv", lifted)
    windows = cli("predict", model, tmp_path / "anonymous.csv", "--json").json()["windows"]
    assert {window["label"] for window in windows} == {entry.subject}


def test_five_steps_are_enough_to_predict_from(cli, model, second, tmp_path):
    short = rewritten(open_dataset(second), tmp_path / "short", lambda r: r.rows(700, 970))
    windows = cli("predict", model, short, "--json").json()["windows"]
    assert len({window["file"] for window in windows}) == 4
    assert share_right(windows) > 0.9


def test_the_protocol_says_when_there_is_one_walk_a_person(cli, walks, first):
    one, two = (cli("evaluate", d, "--task", "gait", "--json").json() for d in (first, walks.root))
    assert "share no sample" in one["protocol"]
    assert "one walk a person" in one["protocol"]
    assert two["protocol"].startswith("split by trial")


def test_other_activities_are_not_learnt_from(tmp_path):
    mixed = write_synthetic_dataset(tmp_path / "all", people=2, duration_s=12, harvester="beam")
    only = mixed.where(lambda entry: entry.label == "walking")
    assert tasks.train(mixed, "gait").parameters == tasks.train(only, "gait").parameters


def test_two_harvesters_are_used_together_unless_one_is_named(tmp_path):
    shoes = write_synthetic_dataset(
        tmp_path / "shoes",
        people=2,
        trials=1,
        labels=["walking"],
        harvester="insole",
        two_pads=True,
    )
    both, rear = tasks.train(shoes, "gait"), tasks.train(shoes, "gait", site="rear")
    assert {name.split(".")[0] for name in both.inputs} == {"front", "rear"}
    assert rear.inputs == ("rear.a_v", "rear.b_v", "rear.cap_v")
    assert not both.parameters["cutter"]["both_feet"]
    assert both.scores.balanced_accuracy > 0.9


class TestVerification:
    def test_one_file_enrols_its_walker(self, cli, first, second, people, tmp_path):
        walk, path = first / people[0] / "walking-1.csv", tmp_path / "me.model"
        cli("train", walk, "--task", "gait", "--subject", "me", "--out", path).succeeded()
        windows = cli("predict", path, second, "--json").json()["windows"]
        own = [w["label"] for w in windows if w["file"].startswith(people[0])]
        others = [w["label"] for w in windows if not w["file"].startswith(people[0])]
        assert own.count("me") > 0.7 * len(own)
        assert others.count("unknown") > 0.9 * len(others)

    def test_a_stranger_is_unknown_among_several_enrolled(self, walks, people):
        enrolled = trial(walks, 1).where(lambda entry: entry.subject != people[3])
        result = tasks.score(tasks.train(enrolled, "gait", verify=True), trial(walks, 2))
        assert result.recall["unknown"] > 0.8
        assert result.metrics["false_reject_rate"] < 0.3
        assert result.metrics["equal_error_rate"] < 0.1

    def test_the_wearer_is_no_impostor_for_being_spelt_in_capitals(self, walks, people):
        model, later = tasks.train(trial(walks, 1), "gait", subject=people[0]), trial(walks, 2)
        entries = tuple(replace(entry, subject=entry.subject.upper()) for entry in later.entries)
        assert tasks.score(model, replace(later, entries=entries)) == tasks.score(model, later)

    def test_no_impostor_of_a_fold_is_in_its_training(self, walks, monkeypatch):
        from piezosense.tasks.gait import verify

        folds, real = [], verify.VERIFIER

        def enrol(examples, enrolled, options):
            folds.append([set(examples.labels)])
            return real.enrol(examples, enrolled, options)

        def measure(parameters, examples):
            folds[-1].append(set(examples.labels))
            return real.measure(parameters, examples)

        monkeypatch.setattr(verify, "VERIFIER", replace(real, enrol=enrol, measure=measure))
        result = tasks.cross_validate(trial(walks, 1), "gait", verify=True)
        assert [(len(known), len(tested - known)) for known, tested in folds] == [(2, 2)] * 6
        assert result.metrics["equal_error_rate"] < 0.1

    def test_a_short_compact_enrolment_is_warned_of(self, cli, walks, tmp_path):
        write_recording(tmp_path / "walk.csv", walks.load(walks.entries[0]).rows(0, 1200))
        flags = ["--task", "gait", "--classifier", "compact", "--out", tmp_path / "model"]
        assert (
            "often reject wearer" in cli("train", tmp_path / "walk.csv", *flags).succeeded().stderr
        )

    def test_the_threshold_can_be_changed_after_training(self, walks, people):
        model = tasks.train(trial(walks, 1), "gait", subject=people[0])
        strict, lax = (tasks.predict(model, trial(walks, 2), threshold=t) for t in (0.1, 100))
        assert {window.label for window in strict} == {"unknown"}
        assert {window.label for window in lax} == {people[0]}


class TestRefusals:
    def train(self, cli, dataset, *flags):
        return cli("train", dataset, "--task", "gait", "--out", dataset.parent / "x.model", *flags)

    @pytest.mark.parametrize("samples", [150, 300])
    def test_too_few_cycles(self, cli, first, tmp_path, samples):
        short = rewritten(open_dataset(first), tmp_path / "short", lambda r: r.rows(0, samples))
        self.train(cli, short).refused("too few gait cycles")

    def test_no_walking(self, cli, model, tmp_path):
        entries = [Entry(f"{name}.csv", subject=name) for name in "ab"]
        still = write_dataset(tmp_path / "still", [(e, hiss(30, rate_hz=100)) for e in entries])
        self.train(cli, still.root).refused("no walking")
        cli("predict", model, still.root / "a.csv").refused("a.csv has no walking")

    def test_too_low_a_rate(self, cli, model, first, tmp_path):
        slow = rewritten(open_dataset(first), tmp_path / "slow", lambda r: resample(r, 10))
        self.train(cli, slow).refused("10 Hz, too low a rate")
        cli("predict", model, slow).refused("10 Hz, too low a rate")

    def test_recordings_of_nobody_in_particular(self, cli, tmp_path):
        items = [(Entry(f"{name}.csv"), hiss(1)) for name in "ab"]
        self.train(cli, write_dataset(tmp_path / "set", items).root).refused("no subject")

    @pytest.mark.parametrize(
        ("flags", "phrase"),
        [
            (["--subject", "nobody"], 'no walk by "nobody"'),
            (["--classifier", "compact"], "Add --subject"),
            (["--classifier", "svm", "--verify"], "leave out --classifier"),
            (["--threshold", 2], "Add --verify"),
            (["--split", "person"], "--split"),
        ],
    )
    def test_options_that_cannot_apply(self, cli, first, flags, phrase):
        self.train(cli, first, *flags).refused(phrase)

    def test_a_network_without_the_extra(self, cli, first, monkeypatch):
        monkeypatch.setitem(sys.modules, "keras", None)
        self.train(cli, first, "--classifier", "bilstm").refused('pip install "piezosense[deep]"')

    def test_a_full_model_on_a_board(self, cli, model, tmp_path):
        done = cli("build", model, "--board", "pico-w", "--out", tmp_path / "bundle")
        done.refused("--task gait --classifier compact --subject NAME")

    def test_a_model_whose_labels_are_out_of_order(self, cli, model, second, tmp_path):
        data = json.loads(model.read_text())
        data["labels"].reverse()
        (tmp_path / "model").write_text(json.dumps(data))
        cli("predict", tmp_path / "model", second).refused("fails its own test vector")

    @pytest.mark.parametrize("part", ["threshold", "votes"])
    def test_a_compact_model_with_a_setting_out_of_range(self, cli, tmp_path, part):
        data = json.loads((FIXTURES / "gait-compact-v1.model").read_text())
        data["parameters"][part] = 1e300
        (tmp_path / "model").write_text(json.dumps(data))
        cli("predict", tmp_path / "model", FIXTURES / "gait-walk.csv").refused("damaged")

    @pytest.mark.parametrize("part", ["weights", "cutter", "classifier", "votes"])
    @pytest.mark.parametrize("value", [{}, -3])
    def test_a_damaged_model(self, cli, model, second, tmp_path, part, value):
        data = json.loads(model.read_text())
        data["parameters"][part] = value
        (tmp_path / "model").write_text(json.dumps(data))
        cli("predict", tmp_path / "model", second).refused("damaged")


def test_stored_models_still_know_a_stored_walk():
    walk = open_dataset(FIXTURES / "gait-walk.csv")
    for kind in ("gait", "gait-verify", "gait-compact"):
        windows = tasks.predict(load_model(FIXTURES / f"{kind}-v1.model"), walk)
        assert {window.label for window in windows} == {"first"}, kind


def test_real_harvesters_name_18_people_from_five_steps(cli, public_set):
    result = cli("evaluate", public_set("keh-gait"), "--task", "gait", "--json").json()
    assert (result["origin"], len(result["labels"])) == ("measured", 18)
    assert result["balanced_accuracy"] >= 0.90


def test_half_a_real_walk_is_enough_to_train_on_though_the_pace_changes(public_set, tmp_path):
    walks = open_dataset(public_set("keh-gait"))
    halves = rewritten(walks, tmp_path / "halves", lambda r: r.rows(0, len(r) // 2))
    assert len(tasks.train(open_dataset(halves), "gait").labels) == 18


def test_insoles_know_one_cycle_within_a_walk_and_on_the_next(public_set):
    insoles = open_dataset(public_set("gaitpdb", "insole"))
    model = tasks.train(insoles.where(lambda entry: entry.trial == "1"), "gait", votes=1)
    assert model.scores.balanced_accuracy >= 0.98
    assert tasks.score(model, insoles).balanced_accuracy >= 0.93
