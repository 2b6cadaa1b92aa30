import re
from dataclasses import replace

import pytest

from piezosense.data.recording import Recording, Span
from piezosense.data.writer import write_recording
from piezosense.report.recording_plot import plot_recording
from tests.host.fitness.walks import beam_walk, rest, voltage


def texts(path):
    return re.findall(r"<text[^>]*>([^<]*)</text>", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("seconds", [20, 400])
def test_inspect_draws_the_labels_and_the_steps(cli, tmp_path, seconds):
    spans = Span(0, 10, "_$rest$ <"), Span(10, 10 + seconds, "walking")
    walk = replace(voltage(rest(10), beam_walk(120, seconds)), labels=spans)
    write_recording(tmp_path / "walk.csv", walk)
    cli("inspect", tmp_path / "walk.csv", "--plot", tmp_path / "walk.svg").succeeded()
    drawn = texts(tmp_path / "walk.svg")
    assert {"walk.csv", "ac_v", "walking", "_$rest$ &lt;"} <= set(drawn)
    (steps,) = (int(match[1]) for text in drawn if (match := re.match(r"(\d+) steps", text)))
    assert steps == pytest.approx(2 * seconds, abs=2)


def test_a_recording_with_no_harvester_is_drawn_without_steps(tmp_path):
    plot_recording(Recording.from_channels({"force_n": rest(5)}, 50), tmp_path / "force.svg")
    drawn = texts(tmp_path / "force.svg")
    assert "force_n" in drawn
    assert not any("steps" in text for text in drawn)


def test_an_unknown_picture_format_is_refused(cli, tmp_path):
    write_recording(tmp_path / "rest.csv", voltage(rest(5)))
    cli("inspect", tmp_path / "rest.csv", "--plot", tmp_path / "rest.doc").refused(".png")
