from itertools import pairwise

import numpy as np
import pytest

from piezosense.data.recording import Recording
from piezosense.signal.inspection import inspect_chunks
from tests.host.data.clean_recording import VOLTS, saved, table


def walk(rate_hz=200):
    time_s = np.arange(30 * rate_hz) / rate_hz
    strides = sum(np.sin(2 * np.pi * 1.8 * k * time_s + k) / k for k in range(1, 6))
    return time_s, 1.65 + 0.3 * strides + np.random.default_rng(0).normal(0, 0.005, len(time_s))


def faults(values, rate_hz=200, name="ac_v"):
    whole = Recording.from_channels({name: values}, rate_hz)
    edges = pairwise([0, len(values) // 3, len(values)])
    return " ".join(inspect_chunks(whole.rows(*edge) for edge in edges).warnings)


@pytest.mark.parametrize(
    "values",
    [
        walk()[1],
        np.sin(2 * np.pi * 2 * walk()[0]).round(6),
        np.sin(2 * np.pi * 20 * walk()[0]).round(6),
        np.sin(2 * np.pi * 0.1 * walk()[0]).round(3),
        np.random.default_rng(0).normal(2048, 0.6, 6000).round() * 0.0008,
    ],
    ids=["walk", "sine", "fast sine", "slow quantised sine", "quiet"],
)
def test_a_sound_signal_has_no_faults(values):
    assert faults(values) == ""


@pytest.mark.parametrize(("low", "high", "limit"), [(0, 2.0, "2"), (1.3, 9, "1.3")])
def test_clipping_is_found_at_either_limit(low, high, limit):
    assert f"clipped at {limit} " in faults(walk()[1].clip(low, high))


def test_a_foot_in_the_air_is_not_clipping():
    assert faults(np.maximum(walk()[1] - 1.65, 0), name="rear.force_n") == ""


@pytest.mark.parametrize(("mains_hz", "rate_hz"), [(50, 200), (60, 1000), (60, 100), (50, 128)])
def test_mains_hum_is_found_also_as_an_alias(mains_hz, rate_hz):
    time_s, volts = walk(rate_hz)
    found = faults(volts + 0.06 * np.sin(2 * np.pi * mains_hz * time_s), rate_hz)
    assert f"{mains_hz} Hz mains hum" in found
    assert f"{110 - mains_hz} Hz mains hum" not in found


def test_a_flat_channel_and_a_flat_stretch_are_found():
    assert "is flat, at 1.65" in faults(np.full(500, 1.65))
    time_s, volts = walk()
    assert "flat for 12 s" in faults(np.where((time_s >= 4) & (time_s < 16), 1.6, volts))


def test_inspect_gives_the_contracts_keys(cli, tmp_path):
    rows = [*range(200), *range(300, 600)]
    path = saved(tmp_path, table("{s},{v},walking", "time_s,ac_v,label", rows))
    result = cli("inspect", path, "--json").json()
    kept = VOLTS[rows]
    assert (result["samples"], result["rate_hz"], result["duration_s"]) == (500, 100, 6)
    assert result["channels"]["ac_v"] == pytest.approx(
        {"min": kept.min(), "max": kept.max(), "mean": kept.mean()}
    )
    assert (result["gaps"], result["labels_s"]) == (1, {"walking": 5})
    assert "1 gap" in result["warnings"][0]
    assert "500 samples at 100 Hz" in cli("inspect", path).succeeded().stdout


def test_inspect_draws_a_picture_and_overwrites_none_unasked(cli, tmp_path):
    command = ["inspect", saved(tmp_path, table()), "--plot", tmp_path / "walk.png"]
    cli(*command).succeeded()
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")
    cli(*command).refused("--force")


def test_a_hobbyists_log_opens_with_the_options_that_its_message_asks_for(cli, public_data):
    path = next((public_data / "arduino-piezo").glob("*.csv"))
    cli("inspect", path).refused("--adc-bits", "--vref")
    result = cli("inspect", path, "--adc-bits", 10, "--vref", 5, "--json").json()
    assert result["channels"]["ac_v"]["max"] == 5
    assert result["duration_s"] == pytest.approx(29.4365 - 1.5773, abs=0.01)
    for phrase in ("clipped", "uneven", "gaps"):
        assert any(phrase in warning for warning in result["warnings"])


@pytest.mark.parametrize(("name", "volts_per_unit"), [("1.csv", 1), ("7.csv", 4.1 / 4095)])
def test_raw_keh_gait_opens_with_the_options_that_its_message_asks_for(
    cli, public_data, name, volts_per_unit
):
    path = public_data / "keh-gait" / name
    advice = cli("inspect", path).stderr.partition("Pass ")[2]
    # The other columns are an accelerometer's, so the offer of four harvesters is not for it.
    offers = [offer for offer in advice.split("; or ") if "are harvesters" not in offer]
    asked = offers[0].strip(".\n").split()
    known = {"HZ": 128, "BITS": 12, "VOLTS": 4.1}
    result = cli("inspect", path, *(known.get(word, word) for word in asked), "--json").json()
    assert (result["samples"], result["rate_hz"], result["warnings"]) == (3000, 128, [])
    expected = np.loadtxt(path, delimiter=",")[:, 1].max() * volts_per_unit
    assert result["channels"]["ac_v"]["max"] == pytest.approx(expected)
