import numpy as np
import pytest

from piezosense.data.recording import Recording
from piezosense.data.writer import write_recording
from piezosense.physics.linearity import CircuitOptions, check_linearity


def test_the_papers_circuit_is_linear_and_needs_10_18_v(cli):
    result = cli("circuit", "--json").json()
    assert (result["linear"], round(result["needed_v"], 2), result["advice"]) == (True, 10.18, [])


def test_a_verdict_says_which_figures_are_the_papers_and_not_the_users(cli):
    assert "Lan et al.: --rating-v." in cli("circuit", "--source-v", 12).succeeded().stdout
    assert "Lan" not in cli("circuit", "--source-v", 12, "--rating-v", 16).succeeded().stdout


def test_each_piece_of_advice_mends_the_circuit():
    low_rating = check_linearity(CircuitOptions(rating_v=6.3))
    assert not low_rating.linear
    assert "10.2 V" in low_rating.advice[0]
    assert "2.47 V" in low_rating.advice[1]
    assert check_linearity(CircuitOptions(rating_v=10.2)).linear
    assert check_linearity(CircuitOptions(rating_v=6.3, full_v=2.47)).linear
    assert "3 of these in series" in check_linearity(CircuitOptions(source_v=4)).advice[0]


@pytest.mark.parametrize(("source_v", "linear"), [(6, False), (15, True)])
def test_a_recording_shows_the_source_that_charged_it(cli, tmp_path, source_v, linear):
    cap_v = source_v * (1 - np.exp(-(np.arange(3000) / 10 % 100) / (17 * source_v)))
    write_recording(tmp_path / "a.csv", Recording.from_channels({"cap_v": cap_v}, 10))
    result = cli("circuit", tmp_path / "a.csv", "--json").json()
    assert result["activities"][0]["source_v"] == pytest.approx(source_v, rel=0.05)
    assert result["linear"] is linear
    assert ("Not linear" not in cli("circuit", tmp_path / "a.csv").stdout) is linear


def test_a_recording_of_rest_cannot_show_it(cli, tmp_path):
    write_recording(tmp_path / "a.csv", Recording.from_channels({"cap_v": np.full(900, 3.5)}, 10))
    cli("circuit", tmp_path / "a.csv").refused("does not charge")
