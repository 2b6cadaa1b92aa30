"""Each board of a body network keeps the network's journal, whichever is the master."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

from piezonode.body import packet
from piezonode.storage.journal_page import BLOCK_BYTES, PATH
from piezosense.board.definition import load_board
from piezosense.errors import PiezosenseWarning
from piezosense.export.build import BuildOptions, build
from piezosense.export.bundle import open_bundle
from piezosense.physics.channel import ChannelOptions
from piezosense.radio.advert import Advert
from piezosense.radio.body.packet import read_packet
from piezosense.radio.journal.filling import Contact, fill
from piezosense.radio.journal.pages import read_blocks
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.reader import read_log
from piezosense.radio.log.writer import LogWriter
from piezosense.signal.resample import resample
from piezosense.virtual.board import Conditions
from piezosense.virtual.listener import listening
from piezosense.virtual.network import NetworkConditions, Outage, VirtualNetwork
from piezosense.virtual.network_measures import body_packets, misalignment_s
from piezosense.virtual.replay import clear_link
from piezosense.virtual.replayers.body import make_playlist, received_rows
from tests import bench
from tests.body_network import bundle, model, outing, run_network
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.released_bundles import released_bundle

PORTS = pytest.mark.parametrize("board", ["pico-w", "xiao-nrf52840"])
START_S, HOP_S, UNSAVED_S = 1_800_000_000, 2.1, 120
FIXTURES = Path(__file__).parents[1] / "fixtures"


def day(built, duration_s, files=None, **conditions):
    """The run, and the pages that each board's flash holds when its supply then goes."""
    board = Conditions(clock_read_us=300, lock_heap=True, repeat=True)
    recording = resample(outing().load(outing().entries[0]), built.rate_hz)
    with VirtualNetwork(built, **{"files": files} if files else {}) as network:
        readings = make_playlist(network, [recording]).readings
        run = network.run(readings, duration_s, NetworkConditions(board=board, **conditions))
        assert {trace.ending for member in run.members for trace in member.traces} == {"done"}
        return run, [pages_in(each.flash / PATH) for each in network.boards]


def pages_in(path):
    data = b"".join(file.read_bytes() for file in (path.iterdir() if path.is_dir() else [path]))
    return read_blocks(data[at : at + BLOCK_BYTES] for at in range(0, len(data), BLOCK_BYTES))


def synced(built, run, absence, journals, path):
    """The log's windows, after an absence and a fetch from each of these journals in turn."""
    with listening(built, path, START_S, [absence], clear_link, (said := []).append) as listener:
        listener.hear(run.adverts)
    with LogWriter(path) as log:
        for pages in journals:
            contact = Contact(pages, START_S + run.adverts[-1].time_s)
            fill(log, f"n{pages[0].node_id:04x}", contact, KnownModels([built.model]))
    rows = list(read_log(path))
    assert all(b.end_s - b.hop_s >= a.end_s - 0.0015 for a, b in pairwise(rows))
    return [row for row in rows if row.window is not None], said


def assert_as_heard(rows, run, missing=0):
    """Against a computer that was there all the time."""
    heard = {(row.boot, row.window % 2**16): row for row in received_rows(model(), run.adverts)}
    logged = {(row.boot, row.window % 2**16): row for row in rows}
    assert len(logged) == len(rows)
    known = [key for key in heard if heard[key].label != "unknown"]
    found = [key for key in known if key in logged and logged[key].label != "unknown"]
    assert len(known) - len(found) <= missing
    assert [logged[key].label for key in found] == [heard[key].label for key in found]
    timed = [key for key in found if not logged[key].uncertain_time]
    assert max(abs(logged[key].end_s - START_S - heard[key].end_s) for key in timed) < 2 * HOP_S


@PORTS
def test_any_one_board_fills_an_absence_and_writing_costs_no_window(board, tmp_path):
    built = bundle(board)
    run, journals = day(built, 260, clock_ppm={1: 100, 2: -100})
    for index, pages in enumerate(journals):
        rows, said = synced(built, run, (40, 200), [pages], tmp_path / f"{index}.csv")
        assert_as_heard(rows, run)
        fetched = [row for row in rows if row.source == "fetched"]
        assert len(fetched) > 65 and not any(row.uncertain_time for row in fetched)
        assert pages[-1].end * HOP_S > 260 - UNSAVED_S
    assert "plug one of its boards in" in said[0] and "--encrypt" not in said[0]
    settled = [row for row in received_rows(model(), run.adverts) if row.end_s > 15]
    assert {later.window - row.window for row, later in pairwise(settled)} == {1}
    assert not any(row.degraded or row.label == "unknown" for row in settled)
    assert max(misalignment_s(run, after_s=10)) < 0.01


def test_a_board_that_was_off_leaves_a_gap_for_another_to_fill(tmp_path):
    built = bundle()
    run, (master, other, _) = day(
        built, 440, outages=[Outage(0, 150, 190)], channel=ChannelOptions(loss=0.1)
    )
    alone, _ = synced(built, run, (30, 300), [master], tmp_path / "alone.csv")
    holes = [b.window - a.window - 1 for a, b in pairwise(alone) if b.window != a.window + 1]
    assert len(holes) == 1 and 40 <= holes[0] * HOP_S <= 40 + UNSAVED_S
    for number, order in enumerate(([master, other, master], [other, master])):
        rows, _ = synced(built, run, (30, 300), order, tmp_path / f"{number}.csv")
        assert_as_heard(rows, run)
        fetched = [row for row in rows if row.source == "fetched"]
        assert all(row.degraded for row in fetched if 160 < row.end_s - START_S < 190)


def test_epochs_count_up_whichever_board_is_switched_on_first(tmp_path):
    # The first board's extra reset would give it the number that the last takes next.
    nights = [(0, 20, 25), (0, 130, 140), (1, 130, 150), (2, 130, 150)]
    nights += [(0, 275, 300), (1, 275, 300), (2, 275, 285)]
    built = bundle()
    run, journals = day(built, 430, outages=[Outage(*night) for night in nights])
    assert [page.boot for page in journals[2]] == [1, 2, 3]
    rows, _ = synced(built, run, (60, 380), [journals[2]], tmp_path / "log.csv")
    # What had not been written when the supply went, twice.
    assert_as_heard(rows, run, missing=12)
    assert {row.boot for row in rows if row.uncertain_time} == {2}


def test_a_board_that_led_an_epoch_of_its_own_still_has_the_networks(tmp_path):
    def wall_db(time_s):
        return 100 if 130 < time_s < 150 else 0

    built, link = bundle(), {"channel": ChannelOptions(), "extra_loss_db": wall_db}
    run, journals = day(built, 300, outages=[Outage(2, 128, 131)], **link)
    assert [page.boot for page in journals[2]] == [1, 2, 1]
    rows, _ = synced(built, run, (30, 250), [journals[2]], tmp_path / "log.csv")
    network = {row.window for row in rows if row.boot == 1}
    assert network >= {*range(10, 55), *range(80, 135)}


def test_a_board_that_joins_after_the_windows_have_wrapped_goes_on_from_its_own(tmp_path):
    def near_the_end(node):
        files, path = node.read_files(), "piezonode/body/frame.py"
        return files | {path: files[path].replace(b"self._limit - 1", b"self._limit - 281")}

    built = bundle()
    run, journals = day(built, 290, near_the_end, outages=[Outage(2, 140, 150)])
    assert journals[2][0].end > 2**16 > 100 > journals[2][1].first
    rows, _ = synced(built, run, (30, 250), [journals[2]], tmp_path / "log.csv")
    assert_as_heard(rows, run, missing=18)


def test_only_a_network_that_knows_its_label_keeps_a_journal():
    def kept(built):
        nodes = (open_bundle(built.root / name) for name in built.nodes)
        return {any("journal" in path for path in node.files) for node in nodes}

    assert kept(bundle()) == {True}
    assert kept(bundle(processing="off-body")) == {False}
    assert kept(bundle(options=BuildOptions(journal=False))) == {False}


def test_a_model_that_fits_only_without_the_journal_is_still_built(tmp_path):
    bare_kb = bundle(options=BuildOptions(journal=False)).sizes.heap_bytes // 1024
    # `build` refuses from 11% over the heap, and the journal is more than 9% of this.
    source = re.sub(
        r"heap_kb = \d+", f"heap_kb = {round(0.92 * bare_kb)}", load_board("pico-w").source
    )
    (tmp_path / "small.toml").write_text(source, encoding="utf-8")
    with pytest.warns(PiezosenseWarning) as warned:
        built = build(model(), load_board(tmp_path / "small.toml"), tmp_path / "network")
    assert any("no room for the journal" in str(each.message) for each in warned)
    assert "JOURNAL" not in built.constants


def test_a_beacon_that_names_a_label_which_the_model_lacks_is_ignored():
    def lying(node):
        files, path = node.read_files(), "piezonode/body/master.py"
        return files | {path: files[path].replace(b"self._label_index + 1", b"200")}

    _, rows = run_network(bundle(), 20, files=lying)
    assert len(rows) > 5


def test_a_beacon_of_version_2_tells_the_label_as_it_first_did():
    run, rows = run_network(bundle(), 20)
    beacons = {p.frame: a.payload for a, p in body_packets(run) if p.kind == packet.BEACON}
    # Frame 55 is the last of the hop in which window 5 is classified.
    label = next(row.label for row in rows if row.window == 5)
    assert beacons[55][20:] == bytes([2, 5, 0, model().labels.index(label) + 1, 0]) + bytes(6)
    first = bytes.fromhex((FIXTURES / "body-beacon-v2.txt").read_text())
    assert first[20:] == beacons[55][20:]
    assert read_packet(Advert.from_payload(0, first, -50, "")).frame == 55


@pytest.mark.parametrize("old_rank", [1, 2])
def test_a_board_of_the_first_release_still_works_beside_a_new_one(old_rank, tmp_path):
    old, recording = released_bundle("body", tmp_path)
    new = build(old.model, old.board, tmp_path / "new")

    def mixed(node):
        folder = old.root if node.constants["RANK"] == old_rank else new.root
        return open_bundle(folder / node.root.name).read_files()

    _, rows = run_network(new, 20, files=mixed, recording=recording)
    assert len(rows) > 5 and not any(row.degraded for row in rows[-3:])


@needs_micropython
@PORTS
def test_sync_fetches_from_a_board_of_a_network(cli, board, tmp_path):
    node, log = bundle(board).root / bundle(board).nodes[0], tmp_path / "log.csv"
    with bench.serial_board(board, speed=40) as serial:
        flags = bench.flags_for(serial)
        cli("flash", node, *flags).succeeded()
        serial.adverts.clear()
        bench.wait_for(lambda: len(serial.adverts) >= 200, "adverts")
        (fetched,) = cli("sync", "--log", log, "--bundle", node, "--json", *flags).json()["nodes"]
    rows = [row for row in read_log(log) if row.source == "fetched"]
    assert len(rows) == fetched["windows"] > 8 and not fetched["uncertain_s"]
    assert {row.label for row in rows} <= set(model().labels)
    assert all(row.degraded and row.task == "body" for row in rows)
