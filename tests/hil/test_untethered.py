"""A board that logs to its own flash, which on MicroPython is real LittleFS."""

from contextlib import contextmanager

import numpy as np
import pytest

from piezosense.data.dataset import open_dataset
from piezosense.data.recording import Recording
from piezosense.virtual.serial_machine import Bench
from tests import bench
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython
# It rises by 10 mV a second, so each sample tells when it was taken.
CLOCK = Recording.from_channels({"ac_v": np.arange(30_000) / 10_000 - 1.5}, 100)


def time_of(volts):
    return (volts + 1.5) * 100


@contextmanager
def logger(cli, name="pico-w", **settings):
    with bench.serial_board(name, CLOCK, **settings) as board:
        flags = [*bench.flags_for(board), "--subject", "s1", "--json"]
        board.room_s = cli("record", "--untethered", *flags).json()["room_s"]
        yield board


def go_out(board, presses_s, until_s):
    """On a battery until it fails, then back on the cable. It gives the adverts and the LED."""
    board.power_cycle(bench=Bench(1000, presses_s=presses_s, supply_lost_s=until_s))
    bench.wait_for(lambda: not board.powered)
    seen = [advert[17:].strip() for advert in board.adverts], list(board.led_levels)
    board.power_cycle(bench=Bench(bench.SPEED))
    return seen


def download(cli, board, out, *flags):
    return cli("record", "--download", *bench.flags_for(board), "--out", out, *flags)


def spans(out):
    dataset = open_dataset(out)
    volts = [dataset.load(entry).channel("ac_v") for entry in dataset.entries]
    return [(time_of(each[0]), time_of(each[-1])) for each in volts]


@pytest.mark.parametrize(("name", "lit"), [("pico-w", 1), ("xiao-nrf52840", 0)])
def test_takes_between_presses_are_fetched_labelled_and_erased(cli, tmp_path, name, lit):
    with logger(cli, name) as board:
        adverts, led = go_out(board, (2, 12, 20, 25), 30)
        three = ["--label", "a", "--label", "b", "--label", "c"]
        download(cli, board, tmp_path, *three).refused("2 takes (10 s, 5 s)")
        outcome = download(cli, board, tmp_path, "--label", "walking", "--label", "still", "--json")
        assert "has no takes" in download(cli, board, tmp_path).stderr

    found = [
        (r["subject"], r["label"], r["origin"], r["gaps"]) for r in outcome.json()["recordings"]
    ]
    assert found == [("s1", "walking", "measured", []), ("s1", "still", "measured", [])]
    assert np.array(spans(tmp_path)) == pytest.approx(np.array([(2, 12), (20, 25)]), abs=0.3)
    assert led == [1 - lit, lit, 1 - lit, lit, 1 - lit]
    assert adverts.count(b"recording") >= 15 / 2.5


@pytest.mark.parametrize("lost_s", [9.0, 9.2, 9.4, 9.6, 9.8])
def test_a_lost_supply_costs_under_a_second(cli, tmp_path, lost_s):
    with logger(cli) as board:
        go_out(board, (1,), lost_s)
        download(cli, board, tmp_path, "--label", "walking").succeeded()
    assert lost_s - 1 < spans(tmp_path)[0][1] < lost_s


def test_a_full_flash_ends_the_take_and_keeps_it(cli, tmp_path):
    with logger(cli, flash_kb=112) as board:
        adverts, led = go_out(board, (1,), 290)
        download(cli, board, tmp_path, "--label", "walking", "--keep").succeeded()
        assert list(bench.read_files(board, "takes")) == ["0001.take"]
    assert led == [0, 1, 0] and adverts[-1] == b"cannot write"
    # The board says that it is recording at the start, and then every 2.5 s until it stops.
    last_heard_s = 1 + 2.5 * (adverts.count(b"recording") - 1)
    end_s = spans(tmp_path)[0][1]
    assert last_heard_s - 1 < end_s and 30 < end_s < board.room_s


def test_a_damaged_take_is_saved_and_also_left_on_the_board(cli, tmp_path):
    with logger(cli) as board:
        go_out(board, (1, 5), 6)
        data = bytearray(bench.read_files(board, "takes")["0001.take"])
        data[-200] ^= 1
        bench.write_files(board, {"takes/0001.take": bytes(data), "takes/notes.txt": b"mine"})
        outcome = download(cli, board, tmp_path).succeeded()
        assert list(bench.read_files(board, "takes")) == ["0001.take", "notes.txt"]
    assert "1 gap" in outcome.stderr and "no label" in outcome.stderr
