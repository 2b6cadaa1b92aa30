import numpy as np
import pytest

from piezosense.data.recording import BUILT_IN_LABELS, Span
from piezosense.errors import InputError
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset

WEARER = SyntheticWearer.from_seed(3)


def test_a_seed_is_one_person_and_trials_and_people_differ():
    def force(seed, trial):
        done = SyntheticWearer.from_seed(seed).perform([("walking", 5)], trial=trial)
        return done.recording.channels["force_n"]

    assert np.array_equal(force(1, 0), force(1, 0))
    assert not np.allclose(force(1, 0), force(1, 1))
    assert np.abs(force(1, 0) - force(2, 0)).mean() > np.abs(force(1, 0) - force(1, 1)).mean()


def test_the_labels_follow_the_schedule():
    done = WEARER.perform([("still", 4), ("walking", 3), ("walking", 3), ("running", 2)], 50)
    assert done.recording.labels == (
        Span(0, 4, "still"),
        Span(4, 10, "walking"),
        Span(10, 12, "running"),
    )
    assert done.step_times_s.min() > 4


@pytest.mark.parametrize("label", BUILT_IN_LABELS)
def test_on_average_one_foot_carries_half_the_weight_and_the_body_feels_one_g(label):
    channels = WEARER.perform([(label, 60)]).recording.channels
    assert channels["force_n"].mean() == pytest.approx(WEARER.weight_kg * 9.81 / 2, rel=0.03)
    mean = [channels[f"acc_{axis}"].mean() for axis in "xyz"]
    assert np.linalg.norm(mean) == pytest.approx(9.81, rel=0.02)


@pytest.mark.parametrize("label", BUILT_IN_LABELS[1:])
def test_the_true_steps_are_twice_the_landings_of_one_foot(label):
    done = WEARER.perform([(label, 30)])
    down = done.recording.channels["force_n"][20:-20] > 1
    assert abs(done.steps - 2 * np.count_nonzero(down[1:] & ~down[:-1])) <= 2


@pytest.mark.parametrize("schedule", [[], [("flying", 5)], [("still", -1)]])
def test_a_bad_schedule_is_refused(schedule):
    with pytest.raises(InputError):
        WEARER.perform(schedule)


def test_a_data_set_has_each_person_activity_and_trial_with_body_data(tmp_path):
    made = write_synthetic_dataset(tmp_path / "set", people=2, duration_s=2, harvester="beam")
    assert len({(e.subject, e.label, e.trial) for e in made.entries}) == 2 * 5 * 2
    assert made.origin == "synthetic"
    assert all(e.weight_kg and (e.steps > 0) == (e.label != "still") for e in made.entries)
    assert "ac_v" in made.load(made.entries[0]).channels
