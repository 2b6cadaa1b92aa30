import numpy as np
import pytest

from piezosense.data.dataset import Entry
from piezosense.data.recording import Recording
from piezosense.data.writer import write_dataset, write_recording
from tests.host.fitness.walks import beam_walk, rest, staircase, voltage


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    items = [
        (Entry("walk.csv", label="walking", steps=55), voltage(beam_walk(110, 30))),
        (Entry("rest.csv", label="still"), voltage(rest(30))),
    ]
    return write_dataset(tmp_path_factory.mktemp("steps") / "walks", items).root


def test_a_data_set_gives_a_count_for_each_file(cli, walks):
    walk, still = cli("steps", walks, "--json").json()["recordings"]
    assert (walk["file"], walk["true_steps"]) == ("walk.csv", 55)
    assert (walk["steps"], walk["cadence_spm"]) == pytest.approx((55, 110), abs=1.5)
    assert (still["file"], still["steps"], still["cadence_spm"]) == ("rest.csv", 0, None)
    assert "Accuracy" in cli("steps", walks).succeeded().stdout


def test_energy_is_shown_with_the_capacitance_that_it_assumes(cli, tmp_path):
    write_recording(tmp_path / "shoe.csv", staircase(20))
    assert "for 220 µF" in cli("steps", tmp_path / "shoe.csv", "--capacitance", 220).stdout


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--step-method", "capacitor"], "needs cap_v"),
        (["--step-method", "guess"], "adaptive, fixed, capacitor"),
        (["--step-height", "0.1"], "--step-method fixed"),
        (["--placement", "hat"], "body, insole"),
        (["--site", "ankle"], "--site"),
        (["--sample-rate", "2"], "between 10"),
    ],
)
def test_a_bad_option_is_refused(cli, walks, flags, phrase):
    cli("steps", walks, *flags).refused(phrase)


@pytest.mark.parametrize(
    ("column", "rate_hz", "phrase"), [("ac_v", 4, "too slowly"), ("force_n", 50, "simulate")]
)
def test_a_recording_that_cannot_show_steps_is_refused(cli, tmp_path, column, rate_hz, phrase):
    write_recording(tmp_path / "a.csv", Recording.from_channels({column: rest(4)}, rate_hz))
    cli("steps", tmp_path / "a.csv").refused(phrase)


def test_the_oxford_walks_are_counted_within_two_percent(cli, public_set):
    counted = cli("steps", public_set("oxford-steps", "beam"), "--json").json()["recordings"]
    accuracy = [1 - abs(each["steps"] / each["true_steps"] - 1) for each in counted]
    assert len(accuracy) == 12
    assert np.mean(accuracy) >= 0.98
    assert min(accuracy) >= 0.95
