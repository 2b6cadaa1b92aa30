"""The expected values are those of Lan et al. (2017), section 5, and Ma et al. (2022), table 2."""

from dataclasses import replace

import numpy as np
import pytest

from piezosense.board.energy_budget import BudgetOptions, energy_budget
from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.physics.budget import (
    SENSORTAG,
    Design,
    sensing_power_uw,
    spending,
    streaming_design,
    transmission,
)


def printed(value):
    return pytest.approx(value, abs=0.006)


def test_sensing():
    assert sensing_power_uw(SENSORTAG, 25) == printed(13.11)
    assert sensing_power_uw(SENSORTAG, 1 / 7) == printed(6.04)
    assert sensing_power_uw(SENSORTAG, 5000) == 480


def test_sending():
    full, short = transmission(SENSORTAG, 28, packets=13), transmission(SENSORTAG, 2)
    assert (full.energy_uj, round(full.duration_ms, 1)) == (printed(108.88), 33.9)
    assert (short.energy_uj, round(short.duration_ms, 1)) == (printed(7.43), 4.3)


def test_whole_systems():
    assert streaming_design(25, 7).packets == 13
    assert spending(SENSORTAG, streaming_design(25, 7)).total_uw == printed(28.53)
    assert spending(SENSORTAG, Design("capacitor", 1 / 7, 7)).total_uw == printed(7.10)


def test_three_channels_against_one_with_an_amplifier():
    assert sensing_power_uw(SENSORTAG, 40, channels=3) == printed(18.12)
    amplified = Design("amplified", 40, 1, adverts=0, amplifier_uw=500)
    assert spending(replace(SENSORTAG, sample_uw=482), amplified).total_uw == printed(29.42)


def designs(cli, *flags):
    return {each["mode"]: each for each in cli("budget", *flags, "--json").json()["designs"]}


def test_the_command_reproduces_the_papers_systems(cli):
    stream = designs(cli, "--mode", "stream", "--rate", 25, "--window", 7)
    assert stream["stream"]["total_uw"] == printed(28.53)
    assert stream["accelerometer"]["sensing_uw"] > 5 * 25
    flags = "--mode", "capacitor", "--window", 7, "--adverts", 1, "--bytes", 2
    assert designs(cli, *flags)["capacitor"]["total_uw"] == printed(7.10)


def test_a_shortfall_drains_the_battery_and_a_surplus_is_energy_neutral(cli):
    found = designs(cli, "--harvest-uw", 25, "--battery-mah", 100)
    assert (found["capacitor"]["energy_neutral"], found["capacitor"]["battery_days"]) == (
        True,
        None,
    )
    assert not found["ac"]["energy_neutral"]
    assert found["ac"]["battery_days"] == pytest.approx(
        300_000 / (found["ac"]["total_uw"] - 20) / 24
    )


@pytest.mark.parametrize(
    "board",
    ["pico-w", "esp32", "esp32-c3", "esp32-s3", "xiao-nrf52840", "feather-nrf52840", "blinka"],
)
def test_no_python_board_lives_on_an_insole_and_each_figure_has_a_source(cli, board):
    budget = cli("budget", "--profile", board, "--activity", "walking", "--json").json()
    assert not any(design["energy_neutral"] for design in budget["designs"])
    assert all(figure["source"] or figure["assumed"] for figure in budget["figures"].values())


def test_an_assumption_is_marked_until_it_is_overridden(cli):
    flags = "budget", "--profile", "xiao-nrf52840", "--mode", "capacitor", "--harvest-uw", 0
    assert "Assumed: sleep_ua" in cli(*flags).succeeded().stdout
    changed = cli(*flags, "--set", "sleep_ua=10", "--json").json()
    assert changed["designs"][0]["sleep_uw"] == pytest.approx(33, rel=0.01)
    assert not changed["figures"]["sleep_ua"]["assumed"]


def test_a_recordings_harvest_is_what_its_capacitor_gained_or_its_load_took(cli, tmp_path):
    time_s = np.arange(6000) / 50
    # 100 µW into 470 µF, drained from 4 V to 3 V.
    cap_v = np.sqrt(9 + (2 * 100 * time_s / 470) % 7)
    ac_v = 1.65 + np.sqrt(2) * np.sin(2 * np.pi * 2 * time_s)
    for channels, expected_uw in (({"cap_v": cap_v}, 100), ({"ac_v": ac_v}, 1 / 0.75)):
        write_recording(tmp_path / "a.csv", Recording.from_channels(channels, 50))
        harvest = cli("budget", tmp_path / "a.csv", "--json").json()["harvest"]
        assert (harvest["power_uw"], harvest["origin"]) == (
            pytest.approx(expected_uw, 0.01),
            "measured",
        )
    cli("budget", tmp_path / "a.csv", "--activity", "running").refused("nothing labelled")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--mode", "pulse", "--profile", "pico-w"], "xiao-nrf52840"),
        (["--profile", "abacus"], "sensortag"),
        (["--set", "sleep=1"], "sleep_uw"),
        (["--set", "sleep_uw=-1"], "NAME=NUMBER"),
        (["--mode", "capacitor", "--rate", 5], "--window"),
        (["--activity", "flying"], "walking"),
        (["--window", 0], "--window"),
    ],
)
def test_bad_settings_are_refused(cli, flags, phrase):
    cli("budget", *flags).refused(phrase)


@pytest.mark.parametrize(("window_s", "adverts"), [(1, 10), (5, 10), (60, 60)])
def test_the_ac_design_advertises_five_times_a_hop_and_at_least_once_a_second(
    cli, window_s, adverts
):
    flags = "--mode", "ac", "--window", window_s, "--harvest-uw", 0, "--json"
    assert cli("budget", *flags).json()["designs"][0]["adverts"] == adverts


def test_a_boards_time_awake_is_modelled_unless_it_is_given(cli):
    pico, esp32 = (designs(cli, "--profile", name) for name in ("pico-w", "esp32"))
    assert pico["capacitor"]["awake_share"] < 0.001 < pico["ac"]["awake_share"] < 0.1
    # It spins for half of a 10 ms tick, and over a millisecond more, in each 20 ms.
    assert esp32["ac"]["awake_share"] > 0.3
    given = designs(cli, "--profile", "pico-w", "--set", "sample_ms=4")
    assert given["ac"]["awake_share"] == pytest.approx(0.2)


def test_a_board_pays_for_its_journal_and_for_adverts_that_can_be_connected_to():
    kept, bare = (
        energy_budget(BudgetOptions("ac", profile="xiao-nrf52840", journal=on)).balances[0]
        for on in (True, False)
    )
    # 61 ms in every 120 s at 25.6 mA above sleep, and 3.3 V.
    assert (kept.journal_uw, bare.journal_uw) == (pytest.approx(42.9, abs=0.1), 0)
    # Ten adverts in 5 s, each listening three times for 0.2 ms at 11 mA.
    assert kept.spent.radio_uw - bare.spent.radio_uw == pytest.approx(43.6, rel=0.03)
    assert kept.battery_days < bare.battery_days
