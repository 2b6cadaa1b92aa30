"""The firmware's journal on CPython, through absences and resets, into a log by both routes."""

import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezonode.storage import journal_page
from piezosense.errors import InputError
from piezosense.export.journal import record_settings
from piezosense.radio.decoding import Context
from piezosense.radio.journal.filling import Contact, fill
from piezosense.radio.journal.pages import read_blocks, read_page
from piezosense.radio.keys import KeyRing
from piezosense.radio.known_models import KnownModels
from piezosense.radio.listening import Sink
from piezosense.radio.log.reader import read_log
from piezosense.radio.log.writer import LogWriter
from tools.rigs.radio_nodes import KEY, FakeNode, assert_no_overlap, make_model

FIXTURES = Path(__file__).parents[3] / "fixtures"


class Wearer(FakeNode):
    """`truth` has the time, label and steps of each window that was heard or written."""

    def __init__(self, log, key=None, model=None):
        self.log, self.blocks, self.truth, self.unsaved, self.on_since_s = log, {}, {}, [], 0
        sys.modules["flash_in_memory"] = SimpleNamespace(Store=lambda: self)
        super().__init__(model, key=key)
        self.models = KnownModels([self.model])

    def boot(self, off_s=10):
        record = record_settings(self.model.hop_s, vars(self.config))
        vars(self.config).update(JOURNAL=("flash_in_memory", *record), JOURNAL_ON_AIR="")
        self.port.ticks, self.unsaved = int, []
        super().boot(off_s)
        sys.modules["piezonode.storage.journal"].time = SimpleNamespace(time=self._clock_s)
        self.schedule.excuse = max
        self.beacon.harvested_uj = 0

    def _clock_s(self):
        return self.time_s - self.on_since_s

    def highest(self):
        return max(self.blocks, default=-1)

    def read(self, number):
        return self.blocks.get(number, b"")

    def write(self, number, page, _before_s):
        self.blocks[number] = bytes(page)
        self.truth.update(self.unsaved)

    def live(self, windows, *, heard):
        with LogWriter(self.log) as log:
            sink = Sink(Context(self.models, self.key and KeyRing([KEY]), log.logged), log)
            for _ in range(windows):
                pace = int(self.time_s // 45) % 3
                label, steps = self.model.labels[pace], 3 * pace
                advert = self.window(label, steps, harvested_uj=64 * (self.beacon.steps + steps))
                self.unsaved.append((self.time_s, (label, steps)))
                self.journal.work()
                if heard:
                    sink.tick(self.time_s)
                    sink.feed(advert)
            sink.close()

    def cut(self):
        self.on_since_s = self.time_s + 96
        self.boot(100)

    def sync(self):
        self.journal.stop()
        contact = Contact(read_blocks(self.blocks.values()), self.time_s, live=True)
        with LogWriter(self.log) as log:
            filled = fill(log, "n1234", contact, self.models)
        with LogWriter(self.log) as log:
            assert not fill(log, "n1234", contact, self.models).windows
        self.boot(4)
        return filled


@pytest.fixture(autouse=True)
def _real_clock():
    import piezonode.storage.journal as journal

    clock = journal.time
    yield
    journal.time = clock


def windows_of(log):
    rows = list(read_log(log))
    assert_no_overlap([row for row in rows if row.node == "n1234"])
    return [row for row in rows if row.node == "n1234" and row.source != "silence"]


EVENTS = st.one_of(
    st.tuples(st.sampled_from(["home", "away"]), st.integers(1, 150)),
    st.tuples(st.sampled_from(["cut", "sync"]), st.integers(1, 1)),
)


@settings(max_examples=60)
@given(st.lists(EVENTS, max_size=14), st.booleans())
def test_any_day_ends_with_every_window_once_and_columns_that_add_up(
    tmp_path_factory, events, encrypt
):
    node = Wearer(tmp_path_factory.mktemp("day") / "log.csv", KEY if encrypt else None)
    for event, windows in events:
        if event in ("cut", "sync"):
            getattr(node, event)()
        else:
            node.live(windows + 10 * (event == "home"), heard=event == "home")
    node.live(1, heard=False)
    node.sync()
    rows = windows_of(node.log)
    assert len({(row.boot, row.window) for row in rows}) == len(rows)
    fetched = [row for row in rows if row.source == "fetched"]
    live_s = {round(row.end_s, 1) for row in rows if row.source != "fetched"}
    missed = [(time_s, *rest) for time_s, rest in node.truth.items() if time_s not in live_s]
    assert [row.label for row in fetched] == [label for _, label, _ in missed]
    for row, (time_s, *_) in zip(fetched, missed, strict=True):
        assert row.uncertain_time or row.end_s == pytest.approx(time_s, abs=1.01)
    steps = sum(row.new_steps or 0 for row in read_log(node.log))
    assert steps >= sum(each for _, each in node.truth.values())
    if ("cut", 1) not in events:
        assert steps == rows[-1].steps == sum(each for _, each in node.truth.values())
        energy = sum(row.new_harvested_uj or 0 for row in read_log(node.log))
        assert energy == rows[-1].harvested_uj == 64 * steps
        assert not any(row.uncertain_time for row in rows)


def test_a_boot_that_nobody_heard_keeps_its_order_and_totals_at_an_uncertain_time(tmp_path):
    node = Wearer(tmp_path / "log.csv")
    node.live(48, heard=True)
    for _ in range(20):
        node.cut()
        node.live(96, heard=False)
    node.live(20, heard=True)
    assert node.sync().uncertain_s == pytest.approx(19 * 240)
    rows = windows_of(node.log)
    assert [row.window for row in rows] == [*range(48), *[*range(96)] * 19, *range(116)]
    assert [row.uncertain_time for row in rows] == [False] * 48 + [True] * 19 * 96 + [False] * 116
    assert rows[-1].steps == sum(steps for _, steps in node.truth.values())


def test_steps_and_energy_beyond_the_adverts_counters_are_not_lost(tmp_path):
    node = Wearer(tmp_path / "log.csv")
    for windows, heard in ((12, True), (24_000, False), (12, True)):
        node.live(windows, heard=heard)
    steps = node.beacon.steps
    node.sync()
    rows = list(read_log(node.log))
    assert sum(row.new_steps or 0 for row in rows) == rows[-1].steps == steps > 65536
    assert sum(row.new_harvested_uj or 0 for row in rows) == pytest.approx(64 * steps, abs=500)


def test_an_old_log_keeps_its_rows_and_a_killed_merge_changes_nothing(tmp_path, monkeypatch):
    log = shutil.copy(FIXTURES / "log-v1.csv", tmp_path / "log.csv")
    node = Wearer(log)
    node.time_s += 10**7
    node.cut()
    old = list(read_log(log))
    for windows, heard in ((20, True), (100, False), (20, True)):
        node.live(windows, heard=heard)
    before = list(read_log(log))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "fsync", _interrupt)
        node.sync()
    assert list(read_log(log)) == before
    node.sync()
    rows = list(read_log(log))
    assert rows[: len(old)] == old
    assert [row.window for row in rows if row.boot == 2] == [*range(140)]


def _interrupt(_file):
    raise KeyboardInterrupt


def test_a_calorie_node_keeps_each_minutes_rate(tmp_path):
    node = Wearer(tmp_path / "log.csv", model=make_model((), task="calories", unit="W"))
    for _ in range(48):
        node.window(calories=1600)
        node.journal.work()
    node.sync()
    assert {(row.calorie_value, row.calorie_unit) for row in windows_of(node.log)} == {(400, "W")}


def test_a_journal_of_the_first_format_opens():
    data = (FIXTURES / "journal-v1.bin").read_bytes()
    first, second = read_blocks([data[:512], data[512:]])
    assert (first.boot, first.node_id, first.hop_s, first.stopped) == (1, 0x1234, 2.5, False)
    assert (first.end, second.boot, second.end, second.stopped) == (48, 2, 30, True)
    assert [minute.harvested_uj for minute in first.minutes] == [
        64 * m.steps for m in first.minutes
    ]
    assert set(first.minutes[0].codes + first.minutes[1].codes) == {1, 2, 3}
    with pytest.raises(InputError, match="newer piezosense"):
        read_page(bytes([journal_page.VERSION + 1]) + data[5:512])


@given(st.integers(0, 511), st.integers(1, 255), st.binary(max_size=80))
def test_a_damaged_page_is_dropped_and_no_bytes_break_the_reader(at, flip, noise):
    block = bytearray((FIXTURES / "journal-v1.bin").read_bytes()[:512])
    whole = read_blocks([bytes(block)])
    read_page(bytes(block[4:35]) + noise)
    block[at] ^= flip
    assert read_blocks([bytes(block)]) in ([], whole)
