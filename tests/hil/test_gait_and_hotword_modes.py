"""Both modes on the virtual board: what it sends is what the host predicts."""

from dataclasses import replace

import numpy as np
import pytest

from piezosense.data.dataset import Entry
from piezosense.data.recording import Recording, join
from piezosense.data.writer import write_dataset, write_recording
from piezosense.export.bundle import open_bundle
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.counts import harvester_counts
from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import beacon_windows
from tests.hil.small_ints import with_overflow_checks
from tests.synthetic_speech import hiss, stream, write_clips
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython


def built(cli, dataset, *flags, board="pico-w"):
    model, bundle = dataset.parent / "model", dataset.parent / board
    if not model.exists():
        cli("train", dataset, *flags, "--out", model).succeeded()
    cli("build", model, "--board", board, "--out", bundle).succeeded()
    return model, bundle


def agreed_labels(cli, model, bundle, source):
    def windows(result):
        return [(w["file"], w["start_s"], w["end_s"], w["label"]) for w in result["windows"]]

    on_board = cli("replay", bundle, source, "--lock-heap", "--json").json()
    assert on_board["runtime"] == "micropython"
    assert windows(on_board) == windows(cli("predict", model, source, "--json").json())
    return [window["label"] for window in on_board["windows"]]


def run_checked(folder, counts):
    """Run with every intermediate checked against the small integers of a 32-bit board."""
    bundle = open_bundle(folder)
    with VirtualBoard(bundle, files=with_overflow_checks(bundle.read_files())) as board:
        readings = board.readings(counts)[0]
        return board.run(readings, len(counts) / bundle.rate_hz, Conditions(heap_kb=500))


def one_after_another(recordings, gap_s=0.0):
    shifted, start_s = [], 0.0
    for each in recordings:
        shifted.append(replace(each, time_s=each.time_s + start_s, labels=()))
        start_s = shifted[-1].end_s + gap_s
    return join(shifted)


def walk(person, script, harvester, trial=1):
    wearer = SyntheticWearer.from_seed(person)
    return add_harvester(wearer.perform(script, 100, trial=trial).recording, harvester)


@pytest.fixture(scope="module", params=["beam", "insole"])
def gait(request, cli, tmp_path_factory):
    items = [
        (Entry(f"{n}.csv", subject=f"p{n}"), walk(n, [("walking", 40)], request.param))
        for n in (0, 1, 2)
    ]
    walks = write_dataset(tmp_path_factory.mktemp("gait") / "walks", items).root
    flags = ["--task", "gait", "--classifier", "compact", "--subject", "p0"]
    return request.param, *built(cli, walks, *flags)


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    return write_clips(tmp_path_factory.mktemp("hotword") / "words")


@pytest.fixture(scope="module")
def hotword(cli, words):
    return built(cli, words, "--task", "hotword", "--hotword", "hello")


def test_the_board_knows_its_wearer_from_a_stranger_and_from_rest(cli, gait, tmp_path):
    harvester, model, bundle = gait
    own = walk(0, [("walking", 20), ("still", 16)], harvester, trial=2)
    write_recording(
        tmp_path / "day.csv", one_after_another([own, walk(5, [("walking", 20)], harvester)])
    )
    labels = agreed_labels(cli, model, bundle, tmp_path / "day.csv")
    assert (labels[4], labels[10], labels[-1]) == ("p0", "not_walking", "unknown")


def test_gait_mode_fits_a_board_that_compiles_source(cli, gait, tmp_path):
    harvester, model, _ = gait
    cli("build", model, "--board", "xiao-nrf52840", "--out", tmp_path / "bundle").succeeded()
    write_recording(tmp_path / "walk.csv", walk(0, [("walking", 12)], harvester))
    assert "p0" in agreed_labels(cli, model, tmp_path / "bundle", tmp_path / "walk.csv")


def test_gait_mode_keeps_to_small_integers_at_full_scale(gait):
    inputs = len(open_bundle(gait[2]).inputs)
    shape = np.random.default_rng(0).choice([-32767, 32767], (100, inputs))
    trace = run_checked(gait[2], np.tile(shape, (6, 1)))
    assert (trace.ending, trace.crash, trace.self_test_passed) == ("done", "", True)
    assert trace.broadcasts


@pytest.mark.parametrize("board", ["pico-w", "esp32-c3"])
def test_the_board_hears_the_hotword_in_a_stream(cli, words, hotword, tmp_path, board):
    said = ["hello", "go", "stop", "hello", "hello", "stop", "go", "hello"]
    write_recording(tmp_path / "stream.csv", stream(said))
    labels = agreed_labels(cli, *built(cli, words, board=board), tmp_path / "stream.csv")
    assert labels == [word if word == "hello" else "other" for word in said]


def test_the_board_agrees_on_a_trimmed_clip_on_silence_and_across_gaps(
    cli, words, hotword, tmp_path
):
    assert agreed_labels(cli, *hotword, words / "hello-low-0.csv") == ["hello"]
    spoken = stream(["hello"])
    voltage = Recording.from_channels({"ac_v": spoken.channel("ac_v")}, 1000)
    write_recording(tmp_path / "gaps.csv", one_after_another([hiss(3), voltage], gap_s=2))
    assert agreed_labels(cli, *hotword, tmp_path / "gaps.csv") == ["other", "hello"]


def test_hotword_mode_keeps_to_small_integers_through_the_longest_loudest_word(hotword):
    word = np.random.default_rng(0).choice([-32767, 32767], 2000)
    trace = run_checked(hotword[1], np.pad(word, (100, 1200))[:, None])
    assert (trace.ending, trace.crash, trace.self_test_passed) == ("done", "", True)


def test_a_slow_board_hears_the_hotword_later_and_loses_no_sample(hotword):
    bundle, counts = open_bundle(hotword[1]), harvester_counts(stream(["stop", "hello"]))
    counts = np.pad(counts, (0, 3000), mode="edge")[:, None]
    # A sample then takes 0.2 ms and a slice of work 0.4 ms.
    slow = Conditions(clock_read_us=200)
    with VirtualBoard(bundle) as board:
        trace = board.run(board.readings(counts)[0], len(counts) / 1000, slow)
    heard = [replace(advert, rssi_dbm=-50) for advert in trace.transmissions()]
    assert [window.label for window in beacon_windows(bundle, trace, heard)].count("hello") == 1
    assert trace.late_samples == 0
