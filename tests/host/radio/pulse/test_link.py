from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezosense.errors import InputError
from piezosense.physics.channel import Channel, ChannelOptions, path_loss_db
from piezosense.physics.fading import read_fadings
from piezosense.radio.pulse.calibration import Calibration, load_calibration, save_calibration
from piezosense.radio.pulse.plan import Plan, spread_levels
from piezosense.radio.pulse.theory import THESIS_POWERS, accuracy_by_rssi, amplification
from piezosense.radio.pulse.trials import calibrate_on, levels_read, send_windows

FIXTURES = Path(__file__).parents[3] / "fixtures"
NRF52840_DBM = (-40, -20, -16, -12, -8, -4, 0, 2, 3, 4, 5, 6, 7, 8)
PLAN = Plan((-20, -12, -4, 2, 8), slots=17)
ABSOLUTE = replace(PLAN, slots=8, references=False)


def link(**options):
    return Channel(ChannelOptions(**options))


def test_levels_are_spread_as_far_as_they_go_and_the_weakest_is_a_last_resort():
    assert spread_levels(NRF52840_DBM, 2) == (-20, 8)
    assert spread_levels(NRF52840_DBM, 5) == PLAN.levels_dbm
    assert spread_levels(NRF52840_DBM, 9)[0] == -40
    with pytest.raises(InputError, match="fewer labels"):
        spread_levels(NRF52840_DBM, 10)


@pytest.mark.parametrize("distance_m", [0.05, 0.3, 1.0])
def test_references_need_no_calibration_for_distance(distance_m):
    assert all(levels_read(PLAN, link(distance_m=distance_m), 25))


def test_absolute_rssi_is_right_only_where_it_was_calibrated():
    calibration = calibrate_on(ABSOLUTE, link(distance_m=0.3), 15)
    assert calibration.gain_db == pytest.approx(-path_loss_db(0.3), abs=0.5)
    assert all(levels_read(ABSOLUTE, link(distance_m=0.3, seed=1), 25, calibration))
    assert np.mean(levels_read(ABSOLUTE, link(distance_m=0.6), 25, calibration)) < 0.3


def test_pulses_under_the_floor_do_not_make_a_weak_level_seem_stronger():
    """The weakest level arrives 2 dB under the floor, so only its lucky pulses are heard."""
    options = {"distance_m": 1.0, "shadowing_db": 4, "sensitivity_dbm": -92}
    weakest = [heard for level, heard in send_windows(PLAN, link(**options), 500) if level == 0]
    pulses = [[rssi for slot, rssi in heard.items() if slot % 2] for heard in weakest]
    by_their_mean = np.mean(
        [bool(rssi) and np.mean(rssi) + path_loss_db(1) < -16 for rssi in pulses]
    )
    by_level = np.reshape(levels_read(PLAN, link(**options), 500), (-1, 5)).mean(axis=0)
    assert by_their_mean < 0.5
    assert by_level.min() > 0.8


def test_pulses_under_the_floor_do_not_bias_a_calibration():
    channel = link(distance_m=1.0, shadowing_db=3, sensitivity_dbm=-80)
    assert calibrate_on(ABSOLUTE, channel, 40).gain_db == pytest.approx(-path_loss_db(1), abs=1)


@pytest.mark.parametrize(("loss", "target"), [(0, 0.97), (1 / 3, 0.93)])
def test_references_recover_the_level_over_real_fading(public_data, loss, target):
    right = []
    for file in sorted((public_data / "ble-rssi").glob("*.csv")):
        for seed, trace in enumerate(t for t in read_fadings(file) if t.distance_m <= 1):
            channel = Channel(ChannelOptions(loss=loss, sensitivity_dbm=-200, seed=seed), trace)
            right += levels_read(PLAN, channel, len(trace.rssi_dbm) // 17, first_level=seed)
    assert len(right) > 1000
    assert np.mean(right) >= target


def test_k_is_3205_for_a_second_of_harvest_in_one_packet():
    assert round(amplification(1, 39, 1e6)) == 3205


def test_in_theory_accuracy_runs_from_the_nodes_own_to_chance():
    assert accuracy_by_rssi(THESIS_POWERS, 3205, 0.02, 0) == pytest.approx(0.9029, abs=0.001)
    assert accuracy_by_rssi(THESIS_POWERS, 1, 20) == pytest.approx(0.2, abs=0.001)
    by_shadowing = [accuracy_by_rssi(THESIS_POWERS, 3205, 0.3, db) for db in range(13)]
    assert by_shadowing == sorted(by_shadowing, reverse=True)
    # Khalifa (2015), section 5.6.3: over 70% at 2 m once K is over 10 000.
    assert accuracy_by_rssi(THESIS_POWERS, 100, 2) < 0.7 < accuracy_by_rssi(THESIS_POWERS, 1e4, 2)


def test_a_released_calibration_still_opens_and_is_written_the_same(tmp_path):
    found = load_calibration(FIXTURES / "calibration-v1.json")
    assert found == Calibration(-62.0, 1.5)
    save_calibration(found, tmp_path / "c.json")
    assert load_calibration(tmp_path / "c.json") == found


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        (": 1,", ": 2,", "newer"),
        ("1.5", "NaN", "damaged"),
        ("}", "", "damaged"),
        ("piezo", "", "not a"),
    ],
)
def test_a_calibration_that_is_newer_or_damaged_is_refused(tmp_path, old, new, phrase):
    (tmp_path / "c").write_text((FIXTURES / "calibration-v1.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=phrase):
        load_calibration(tmp_path / "c")
