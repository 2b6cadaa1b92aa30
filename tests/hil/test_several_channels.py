"""Signal and event models on virtual boards: their circuits, their labels, and `record`."""

from dataclasses import replace

import numpy as np
import pytest

import piezosense as ps
from piezosense.board.definition import load_board
from piezosense.export.build import build
from piezosense.export.wiring import channel_wiring
from piezosense.virtual.board import VirtualBoard
from piezosense.virtual.replay import check_trace
from tests import bench
from tests import made_up_channels as made
from tests.hil.small_ints import with_overflow_checks
from tests.made_up_channels import GESTURES, SIGNS, gesture, recording, sign, stream, takes
from tools.rigs.real_micropython import needs_micropython

pytestmark = [needs_micropython, pytest.mark.filterwarnings("ignore:The signal reaches")]


def outing(task):
    if task == "signal":
        return recording(np.hstack([volts for _, volts in takes(sign, SIGNS, 1, seed=7)]))
    # The same gesture twice running, and the last one cut short by the recording's end.
    events = [volts for _, volts in takes(gesture, ("tap", *GESTURES[::-1]), 1, seed=7)]
    return recording(stream(events, 0.6, hum_v=2)[0][:, :-150] * 0.8)


@pytest.mark.parametrize("board", ["xiao-nrf52840", "esp32-s3"])
@pytest.mark.parametrize("task", ["signal", "event"])
def test_a_board_gives_predicts_labels_and_allocates_nothing(task, board, tmp_path):
    model = made.model(task)
    bundle = build(model, load_board(board), tmp_path / "b")
    found = ps.replay(bundle, outing(task), lock_heap=True).windows
    expected = ps.predict(model, outing(task))
    assert {each.label for each in expected} == set(model.labels)
    assert [each.label for each in found] == [each.label for each in expected]
    times = [[(each.start_s, each.end_s) for each in side] for side in (found, expected)]
    assert np.allclose(*times)


@pytest.mark.parametrize("task", ["signal", "event"])
def test_no_result_leaves_a_boards_small_integers(task, tmp_path):
    model = made.with_any_features(made.model(task), 0)
    bundle = build(model, load_board("pico-w"), tmp_path / "b")
    with VirtualBoard(bundle, files=with_overflow_checks(bundle.read_files())) as board:
        trace = board.run(board.readings(made.harsh_counts(1600, 1))[0], 8)
    check_trace(trace, bundle)
    assert trace.broadcasts


def test_build_gives_the_divider_and_a_pin_for_each_harvester(cli, tmp_path):
    ps.save_model(made.model("signal"), tmp_path / "m")
    command = ["build", tmp_path / "m", "--board", "esp32-s3", "--out", tmp_path / "b"]
    done = cli(*command, "--json")
    circuits = [each["circuit"] for each in done.json()["inputs"]]
    assert [each["pin"] for each in circuits] == [4, 5, 6]
    # The pin has 1.32 V of room below its bias.
    assert 1.2 < 1.32 * circuits[0]["divider"] / made.model("signal").signal["peak_v"] < 1.4
    assert f"a divider of {circuits[0]['divider']:g}" in done.stderr
    cli(*command, "--divider", 20).refused("clips it")


def test_a_faint_signal_asks_for_gain_and_too_many_harvesters_for_another_board():
    pico, columns = load_board("pico-w"), [f"ch{n}.ac_v" for n in range(8)]
    with pytest.warns(ps.PiezosenseWarning, match="a gain of 1300"):
        channel_wiring(pico, columns[:2], None, 0.001, 4e-7)
    assert channel_wiring(pico, columns[:1], None, 1.5, 4e-4)[0].circuit == pico.wiring["ac"]
    with pytest.raises(ps.InputError, match=r"has 3 ADC pins.*esp32-s3"):
        channel_wiring(pico, columns, None, 1.5, 4e-4)


def test_a_board_that_cannot_keep_up_is_refused_for_one_that_can(tmp_path):
    fast = replace(made.model("signal"), rate_hz=1000, window_s=2, hop_s=1)
    with pytest.raises(ps.InputError, match=r"cannot keep up.*Use [\w-]+, which can"):
        ps.build(fast, "xiao-nrf52840", tmp_path / "b")


def test_record_guides_through_events_on_several_channels_behind_a_divider(cli, tmp_path):
    levels = np.array([[-1.0], [0.5], [1.5]]) * np.resize([1, -1], 100)
    flags = ["--guided", "--task", "event", "--label", "tap", "--label", "knock", "--repeats", 2]
    flags += ["--channels", "heel,arch,toe", "--divider", 122, "--pause", 0.1, "--out", tmp_path]
    with bench.serial_board("pico-w", recording(levels, 100)) as board:
        done = cli("record", *bench.flags_for(board), *flags).succeeded()
    assert "Now: knock, once (4 of 4)" in done.stderr and "--task event" in done.stdout
    saved = ps.open_dataset(tmp_path)
    assert [entry.label for entry in saved.entries] == ["tap", "knock", "tap", "knock"]
    channels = saved.load(saved.entries[0]).channels
    assert list(channels) == ["heel.ac_v", "arch.ac_v", "toe.ac_v"]
    # The virtual circuit divides by 1.22, a hundred times less than the recorder was told.
    assert [each.std() for each in channels.values()] == pytest.approx([100, 50, 150], abs=0.1)
