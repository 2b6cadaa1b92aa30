"""`evaluate --model` never scores a model on what it was trained on."""

from dataclasses import replace

import pytest

from piezosense import tasks
from piezosense.data.writer import write_dataset
from piezosense.errors import PiezosenseWarning
from piezosense.learning.model import save_model
from piezosense.physics.wearer import write_synthetic_dataset


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    return write_synthetic_dataset(
        folder, people=3, trials=2, duration_s=10, labels=("still", "running"), harvester="beam"
    )


@pytest.fixture(scope="module")
def model(people):
    return tasks.train(people.where(lambda e: e.subject != "wearer-2" and e.trial.endswith("1")))


def test_people_seen_in_training_are_left_out_with_their_other_trials(model, people):
    result = tasks.score(model, people)
    assert "8 recordings left out" in result.protocol
    # One person, two trials, three windows in each.
    assert [sum(row) for row in result.confusion] == [6, 6]


def test_on_its_own_training_data_the_stored_cross_validation_is_given(model, people):
    with pytest.warns(PiezosenseWarning, match="trained on all"):
        result = tasks.score(model, people.where(lambda entry: entry.subject == "wearer-0"))
    assert result.confusion == model.scores.confusion
    assert "stored at training" in result.protocol


def test_a_namesake_of_a_training_subject_is_flagged(model, people):
    later = people.where(lambda entry: entry.subject == "wearer-0" and entry.trial.endswith("2"))
    assert "not split by person if 'wearer-0'" in tasks.score(model, later).protocol


def test_a_model_is_scored_at_the_site_that_is_named(cli, model, people, tmp_path):
    def with_a_dead_harvester(entry):
        recording = people.load(entry)
        live = recording.channel("ac_v")
        return entry, replace(recording, channels={"hip.ac_v": live, "wrist.ac_v": 0 * live})

    stranger = people.where(lambda entry: entry.subject == "wearer-2")
    write_dataset(tmp_path / "two", map(with_a_dead_harvester, stranger.entries))
    save_model(model, tmp_path / "model")
    command = ["evaluate", tmp_path / "two", "--model", tmp_path / "model", "--json"]
    cli(*command).refused("--site")
    cli(*command, "--site", "knee").refused("knee.ac_v")
    assert cli(*command, "--site", "hip").json()["balanced_accuracy"] == 1
    assert cli(*command, "--site", "wrist").json()["balanced_accuracy"] == 0.5
