"""Gaps filled over the air, from the real firmware: in `replay`, and through bleak."""

import asyncio
import queue
import threading
import time
from dataclasses import replace

import pytest

from piezosense.data.writer import write_recording
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.radio.beacon.numbering import numbered_windows
from piezosense.radio.journal import visit
from piezosense.radio.journal.fetching import Fetch
from piezosense.radio.keys import new_key, read_key
from piezosense.radio.listening import listen
from piezosense.radio.log.reader import read_log
from piezosense.virtual.listener import listening
from piezosense.virtual.replay import clear_link
from piezosense.virtual.trace import DEFAULT_ADDRESS
from tests import bench
from tools.evaluations.journal import soak
from tools.rigs.fake_bluez import fake_bluez
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.scripted_node import MODEL, check_rules, is_whole, run, scripted_board

pytestmark = needs_micropython
each_board = pytest.mark.parametrize("name", ["pico-w", "xiao-nrf52840"])
AWAY_S = 8 * 3600


@pytest.fixture(scope="module")
def outing(tmp_path_factory):
    plan = [("still", 70), ("walking", 130), ("running", 170), ("walking", 50), ("still", 100)]
    file = tmp_path_factory.mktemp("outing") / "outing.csv"
    write_recording(
        file, add_harvester(SyntheticWearer.from_seed(7).perform(plan).recording, "beam")
    )
    return file


def replayed_totals(cli, bundle, outing, log, *flags):
    result = cli(
        "replay", bundle.root, outing, "--log", log, "--lock-heap", "--json", *flags
    ).json()
    assert result["late_samples"] == 0
    return cli("report", log, "--weight", 70, "--json").json()["totals"][0], result


def test_after_an_absence_the_report_is_that_of_a_node_that_stayed(
    cli, outing, tmp_path, tmp_path_factory
):
    bundle = bench.small_bundle(tmp_path_factory, "pico-w", "--encrypt")
    home, _ = replayed_totals(cli, bundle, outing, tmp_path / "home.csv")
    away, result = replayed_totals(cli, bundle, outing, tmp_path / "away.csv", "--away", "90:6.5m")
    assert result["logged"]["fetched"] > 110
    assert away["steps"] == home["steps"] > 500 and away["lost_s"] == 0
    assert away["time_s"] == pytest.approx(home["time_s"], abs=0.5)
    assert away["kcal"] == pytest.approx(home["kcal"], rel=0.02)
    windows = [
        [(row.window, row.label) for row in read_log(tmp_path / name) if row.source != "silence"]
        for name in ("home.csv", "away.csv")
    ]
    assert windows[0] == windows[1]


def test_a_node_with_no_key_says_how_to_get_its_journal(cli, outing, tmp_path, tmp_path_factory):
    bundle = bench.small_bundle(tmp_path_factory)
    assert not [path for path in bundle.files if "service" in path or "gatt" in path]
    flags = ["replay", bundle.root, outing, "--log", tmp_path / "log.csv", "--away"]
    cli(*flags, "9:3").refused("600:4200")
    cli(*flags, "2h:3h").refused("after the recording's end")
    cli(*flags[:3], "--away", "1:2").refused("--log")
    said = cli(*flags, "90:400").succeeded().stdout
    assert "piezosense sync" in said and "fetched" not in said
    cli(*flags, "90:400").refused("exists")


@each_board
def test_eight_hours_are_filled_in_two_minutes_on_the_slowest_link(name, tmp_path):
    log, times_s = tmp_path / "log.csv", []

    def link(time_s, tx_dbm):
        times_s[:1] = [time_s]
        return clear_link(time_s, tx_dbm)

    def on_status(_message):
        times_s.append(times_s[0])

    def visitor():
        looks = listener.visitor()
        action = next(looks)
        while True:
            pause = yield action
            action = ("wait", AWAY_S - 10) if 101 < pause.time_s < 110 else looks.send(pause)

    # The link drops for a while, part-way through.
    absences = [(100, 100 + AWAY_S), (112 + AWAY_S, 120 + AWAY_S)]
    with (
        scripted_board(tmp_path, name) as board,
        listening(board.bundle, log, 1.8e9, absences, link, on_status) as listener,
    ):
        run(board, AWAY_S + 230, visitor(), clock_ppm=300)
    assert times_s[1] - 100 - AWAY_S < 120
    rows = list(read_log(log))
    (windows,) = check_rules(rows)
    assert is_whole(windows)
    # The node's clock gained 9 s meanwhile.
    errors_s = [row.end_s - 1.8e9 - row.window * 2.5 / 1.0003 for row in rows if row.window]
    assert max(map(abs, errors_s)) < 2.5


@each_board
def test_days_of_absences_and_resets_leave_every_window_logged_once(name, tmp_path):
    outcome = soak(name, 2, tmp_path, day_s=7200)
    assert outcome.boots_with_holes == 0 and 0 < outcome.most_lost_s <= 120
    assert outcome.slowest_fill_s < 120 and outcome.heap_growth_bytes <= 256


@each_board
def test_nothing_is_given_without_the_key_or_for_an_exchange_played_again(name, tmp_path):
    answers = {}

    def ask(case, request):
        yield "connect", 3
        before = (yield "read", 0.1).result
        sent = request(before)
        yield f"write {sent.hex()}", 3
        answers[case] = (before, sent, (yield "read", 0.1).result)
        yield "disconnect", 3

    def visitor(key):
        yield "wait", 200
        fetch = Fetch("", key, 0, 0)
        yield from ask("owner", lambda answer: fetch.take(answer, 0))
        fetch.take(answers["owner"][2], 0)
        answers["pages"] = fetch.pages
        yield from ask("stranger", lambda answer: Fetch("", new_key(), 0, 0).take(answer, 0))
        yield from ask("replay", lambda _answer: answers["owner"][1])
        yield "connect", 14
        answers["overstayed"] = (yield "read", 10).result

    with scripted_board(tmp_path, name) as board:
        key = read_key(board.bundle.root)
        trace = run(board, 270, visitor(key))
    challenge, _, sealed = answers["owner"]
    assert (
        answers["pages"][0].end > 80
        and MODEL.model_id.to_bytes(2, "little") + b"\xc4\x09" not in sealed
    )
    for case in ("stranger", "replay"):
        assert len(answers[case][0]) == 8 and answers[case][2] == answers[case][0]
    assert answers["overstayed"] is None and trace.broadcasts[-1].end_s == 270
    # Nor does a listener take the old answer for a new one.
    fooled = Fetch("", key, 0, 0)
    fooled.take(challenge, 0)
    fooled.take(sealed, 0)
    assert not fooled.pages


def fetched(board, fetch):
    """The numbers of the pages that one visit brings."""

    def visitor():
        yield "wait", 200
        yield "connect", 3
        for _ in range(3):
            if request := fetch.take((yield "read", 0.1).result, 0):
                yield f"write {request.hex()}", 2

    run(board, 215, visitor())
    return [page.number for page in fetch.pages]


@each_board
def test_a_fetch_that_reaches_another_board_with_the_same_key_brings_nothing(name, tmp_path):
    with scripted_board(tmp_path, name) as board:
        key, other_mac = read_key(board.bundle.root), bytes([1]) + board.mac[1:]
        assert fetched(board, Fetch("n0001", key, 1e9, 1e9, board.mac))
        assert not fetched(board, Fetch("n0001", key, 1e9, 1e9, other_mac))
        # As with firmware that does not use its address.
        assert fetched(board, Fetch("n0001", key, 1e9, 1e9))
        assert not fetched(board, Fetch("n0002", key, 1e9, 1e9))


@each_board
@pytest.mark.parametrize("stay_s", [0.01, 9])
def test_a_stranger_who_keeps_returning_leaves_every_window_heard(name, stay_s, tmp_path):
    visits = []

    def stranger():
        yield "wait", 20
        while True:
            visits.append((yield "connect", stay_s).result is not None)
            yield "disconnect", 0.01

    with scripted_board(tmp_path, name) as board:
        trace = run(board, 90, stranger())
        key = read_key(board.bundle.root)
    # The advert that the stranger connects on is taken to be lost.
    lasting = replace(trace, broadcasts=[b for b in trace.broadcasts if b.end_s - b.start_s > 0.1])
    heard = [(each.time_s, each.payload, -60) for each in lasting.transmissions()]
    windows = [number for number, _, _ in numbered_windows(heard, MODEL, key, board.mac)]
    assert sum(visits) > 3
    assert is_whole(windows) and len(windows) > (trace.end_s - 15) / 2.5


def test_a_visit_waits_for_two_adverts_of_the_slowest_node(monkeypatch):
    class SlowNode:
        def __init__(self, _device, services, timeout):
            waits_s.append(timeout)

    waits_s = []
    monkeypatch.setattr(visit, "BleakClient", SlowNode)
    asyncio.run(visit.visit(None, Fetch("", new_key(), 0, 0)))
    assert waits_s[0] > 2 * 10.24


class LiveNode:
    """A board that was heard for a minute and left for eight hours. It keeps real time."""

    def __init__(self, board, log, bluez):
        self.writes, self.stop = 0, threading.Event()
        self._actions, self._results, self._on_air = queue.Queue(), queue.Queue(), None
        self._board, self._log, self._bluez, self._back = board, log, bluez, threading.Event()
        bluez.peer = self._peer
        arguments = (board, 10**6, self._visitor())
        threading.Thread(target=self._run, args=arguments, daemon=True).start()
        assert self._back.wait(120)
        bluez.play(self._adverts(), DEFAULT_ADDRESS, interval_s=0.2)

    def _run(self, *arguments):
        with pytest.raises(InterruptedError):
            run(*arguments)

    def _peer(self, action):
        self.writes += action.startswith("write")
        if self.writes == 3 and action == "read":
            self.writes, action = 4, "disconnect"
            self._peer(action)
            return None
        self._actions.put(action)
        return self._results.get(timeout=30)

    def _adverts(self):
        while not self.stop.is_set():
            yield (self._on_air.payload if self._on_air else b""), -60

    def _visitor(self):
        start_s = time.time() - AWAY_S - 60
        with listening(self._board.bundle, self._log, start_s, [], clear_link, print) as listener:
            looks = listener.visitor()
            pause = yield next(looks)
            while pause.time_s < 60:
                pause = yield looks.send(pause)
        pause = yield "wait", AWAY_S
        self._back.set()
        while not self.stop.is_set():
            try:
                action = self._actions.get(timeout=0.02)
            except queue.Empty:
                action = "wait"
            pause = yield action, time.time() - start_s - pause.time_s
            self._on_air = pause.on_air
            if action != "wait":
                self._results.put(pause.result)
        raise InterruptedError


def test_listen_fills_eight_hours_through_bleak_though_the_link_drops(tmp_path):
    log, done = tmp_path / "log.csv", threading.Event()
    with scripted_board(tmp_path) as board, fake_bluez() as bluez:
        node = LiveNode(board, log, bluez)
        try:
            summary = listen(
                log,
                models=[MODEL],
                keys=[read_key(board.bundle.root)],
                duration_s=120,
                stop=done,
                on_status=lambda message: "Fetched 8.0 h" in message and done.set(),
            )
        finally:
            node.stop.set()
    assert done.is_set() and node.writes > 6 and summary.rows["fetched"] > 11_500
    (windows,) = check_rules(read_log(log))
    assert is_whole(windows)
