"""The firmware's beacon, journal and service on CPython, with computers that hear and sync it.

It keeps the truth: every window that the node made, and which of them reached its flash.
"""

import random
import sys
import time
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest import mock

from piezonode.radio import packet
from piezonode.storage import journal, journal_page
from piezosense.connect import syncing
from piezosense.export.journal import record_settings
from piezosense.radio.decoding import Context
from piezosense.radio.keys import KeyRing
from piezosense.radio.known_models import KnownModels
from piezosense.radio.listening import Sink
from piezosense.radio.log.writer import LogWriter
from tools.rigs.radio_nodes import FakeNode

STEPS = {"still": 0, "walking": 4, "running": 7}


@dataclass
class Window:
    time_s: float
    label: str
    steps: int
    heard_by: set = field(default_factory=set)


@dataclass
class Life:
    """One boot. Its first `saved` windows reached flash. Those in `dated_by` know when it ran."""

    number: int
    windows: list = field(default_factory=list)
    saved: int = 0
    dated_by: set = field(default_factory=set)


class WornNode(FakeNode):
    """With `released`, it counts its boots as release 0.2.0 did: to 256, and to 16 on the air."""

    def __init__(self, folder, model=None, key=None, *, released=False, seed=0):
        self.folder, self.released, self.chance = folder / "board", released, random.Random(seed)
        self.folder.mkdir()
        self.blocks, self.lives, self.on_since_s, self.label = {}, [], 0, "still"
        self.listeners = {}
        super().__init__(model, None if key else 0x1234, key)

    def boot(self, off_s=10):
        sys.modules["flash_in_memory"] = SimpleNamespace(Store=lambda: self)
        sys.modules["gatt_in_memory"] = SimpleNamespace(Gatt=lambda _port: _Gatt())
        if not self.lives:
            self.port.state = bytes([1, 0, 0, 4 * bool(self.key)])
            self.config.PAGES += bytes([packet.PAGE_JOURNAL, packet.PAGE_ENERGY])
        self.config.JOURNAL = (
            "flash_in_memory",
            *record_settings(self.model.hop_s, vars(self.config)),
        )
        self.config.JOURNAL_ON_AIR = "gatt_in_memory" if self.key else ""
        vars(self.port).update(ticks=int, ticks_per_ms=1, connectable=False)
        super().boot(off_s)
        self.schedule.excuse = self.schedule.between = max
        self.beacon.harvested_uj = 0
        if self.released and not self.key:
            self.beacon._boot = (self.beacon._boot - 1) % 256 + 1
            value = self.beacon._field_value
            self.beacon._field_value = lambda n: value(n) & (3 if n == packet.PAGE_JOURNAL else -1)
        number = self.beacon.identity()[1]
        self.lives.append(Life(number if self.key else number % 16))

    def highest(self):
        return max(self.blocks, default=-1)

    def read(self, number):
        return block if journal_page.header(block := self.blocks.get(number, b"")) else b""

    def write(self, number, block, _before_s):
        self.blocks[number] = bytes(block)
        self.lives[-1].saved = self.journal._window

    def wear(self, windows, labels=None):
        """Let windows pass. Whoever is listening and in range hears most of their adverts."""
        with self.own_clock():
            for index in range(windows):
                if self.chance.random() < 0.1:
                    self.label = self.chance.choice(list(STEPS))
                label = labels[index % len(labels)] if labels else self.label
                steps = STEPS.get(label, 2)
                advert = self.window(label, steps, harvested_uj=64 * (self.beacon.steps + steps))
                self.lives[-1].windows.append(Window(self.time_s, label, steps))
                if self.journal._count >= self.config.JOURNAL[1]:
                    self.journal.keep()
                for computer in self.listeners:
                    computer.hear(advert)

    def lose_supply(self, off_s=100):
        self.on_since_s = self.time_s + off_s
        self.boot(off_s + 4)

    def own_clock(self):
        return mock.patch.object(journal, "time", SimpleNamespace(time=self.clock_s))

    def clock_s(self):
        return self.time_s - self.on_since_s

    def serve(self, fetch, now_s):
        gatt, service = self.journal.service._gatt, self.journal.service
        service._make_ciphers()
        service._offer(b"")
        fetch.connected()
        while request := fetch.take(gatt.answered, now_s):
            for _ in service._answer(request):
                pass
        assert fetch.done

    @contextmanager
    def run(self, _folder, code):
        """As a session's, on the files of a MicroPython board."""
        data = b"".join(self.blocks[number] for number in sorted(self.blocks))
        (self.folder / journal_page.PATH).write_bytes(data)
        (self.folder / "piezonode.state").write_bytes(self.port.state)
        lines = []
        with chdir(self.folder):
            exec(code, {"print": lambda *words: lines.append(" ".join(map(str, words)))})
        yield iter([f"clock {int(self.clock_s()) & 0x3FFFFFFF}", *lines[1:]])

    def restart(self):
        # The board's clock is taken not to run on, so that only the log can date the new boot.
        self.on_since_s = self.time_s + 10**6
        self.boot(8)
        self.time_s -= (first_hop_s := self.model.window_s - self.model.hop_s)
        try:
            yield "piezonode ac model 1 self-test passed"
        finally:
            self.time_s += first_hop_s


class _Gatt:
    def answer(self, data):
        self.answered = bytes(data)


class Computer:
    """Its clock is `offset_s` ahead of the true time. It misses a share of adverts, `loss`."""

    def __init__(self, node, log, offset_s=0.0, *, knows_model=True):
        self.node, self.log, self.offset_s, self.loss = node, log, offset_s, 0.0
        self.models = [node.model] * knows_model
        self.in_range, self.sink, self.said = True, None, []

    def now_s(self):
        return self.node.time_s + self.offset_s

    def start(self):
        self.writer = LogWriter(self.log)
        keys = self.node.key and KeyRing([self.node.key])
        context = Context(KnownModels(self.models), keys, self.writer.logged)
        self.sink = Sink(context, self.writer, on_rows=self._note, on_status=self.said.append)
        self.node.listeners[self] = None

    def stop(self, *, killed=False):
        if self.sink:
            if not killed:
                self.sink.tick(self.now_s())
                self.sink.close()
            self.writer.close()
            del self.node.listeners[self]
        self.sink = None

    def listen(self, windows, labels=None):
        self.start()
        self.node.wear(windows, labels)
        self.stop()

    def hear(self, advert):
        self.sink.tick(self.now_s())
        if self.in_range and self.node.chance.random() >= self.loss:
            heard = type(advert)(self.now_s(), advert.address, -60, advert.service_data)
            if fetch := self.sink.feed(heard):
                self.node.serve(fetch, self.now_s())
                self.sink.visited(fetch)

    def sync(self):
        node, clock = self.node, SimpleNamespace(time=self.now_s, monotonic=time.monotonic)
        node.address = "the bench"
        with node.own_clock():
            node.journal.stop()
        with mock.patch.multiple(syncing, connect=lambda _link: nullcontext(node), time=clock):
            return syncing.sync(self.log, models=self.models)[0]

    def _note(self, rows):
        for row in rows:
            if row.source in ("heard", "recovered"):
                life = next(each for each in reversed(self.node.lives) if self._could_be(each, row))
                life.windows[row.window % 2**16].heard_by.add(self)
                life.dated_by.add(self)

    def _could_be(self, life, row):
        wraps = len(life.windows) >> 16 if self.node.key else 0
        return 0 <= row.boot - life.number <= wraps and row.window % 2**16 < len(life.windows)
