"""The world of a board that shares the air with others, each in a process of its own.

It runs ahead freely until it waits with its scanner on. Then it tells the host, which answers with
the next advert that it hears, or with none once every other board has come as far.
"""

import math
import struct

from . import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The time, the RSSI, the advert's length (0 for none) and the advert.
ANSWER = "<qbB31s"
# A shorter wait does not ask, and what came meanwhile is handed over at the next.
_SHORT_US = 2000
# From the end of an advert to the code that is told of it.
_MAX_LATENCY_US = 1500


class World(world.World):
    """Times are the network's: the node takes its first sample at `START_US`."""

    def __init__(self, settings: "Any") -> None:
        super().__init__(settings)
        self._host = open(0, "rb")
        self._answer = bytearray(struct.calcsize(ANSWER))
        self._on_advert: Any = None
        self._deaf = False
        self._scan_since_us = self._scan_window_us = self._scanned_us = 0
        self._next_job_us = self._busy_until_us = 0

    def begin(self, node: "Any") -> None:
        self._next_job_us, self._scanned_us = self.now_us, 0
        super().begin(node)
        self._origin_us -= self.settings.START_US

    def finish(self, reason: str) -> None:
        self.stop_scan()
        self.tell("@scanned", self._scanned_us)
        super().finish(reason)

    def reading(self, pin: "int | str") -> int:
        frame = self.node.mode.frame
        is_new = self.looked_us != self._read_look_us
        if frame.taken == frame.samples and pin == self.settings.PINS[0] and is_new:
            self.tell("@frame", frame.number + 1)
        return super().reading(pin)

    def start_scan(self, window_us: int, on_advert: "Any") -> None:
        self._scan_since_us, self._scan_window_us = self.now_us, window_us
        self._on_advert = on_advert

    def stop_scan(self) -> None:
        if self._on_advert:
            self._scanned_us += self.now_us - self._scan_since_us
        self._on_advert = None

    def sleep_us(self, board_us: int, spinning_us: int = 0) -> None:
        super().sleep_us(board_us, spinning_us)
        self.wait_for_processor()

    def write_flash(self) -> None:
        """At worst, the adverts that come meanwhile are lost."""
        self._deaf = True
        super().write_flash()
        self._deaf = False

    def advance(self, true_us: int) -> None:
        until_us = self.now_us + true_us
        while self._on_advert and until_us - self.now_us > _SHORT_US:
            self.wait_for_advert(until_us)
        super().advance(max(until_us - self.now_us, 0))

    def wait_for_advert(self, until_us: int) -> None:
        """Let time pass until the scanner hears something, or until `until_us`."""
        if not self.node:
            # The self-test comes before the network's time, and hears nothing.
            super().advance(until_us - self.now_us)
            return
        was_locked = self.lock_heap(False)
        self._hear(until_us, was_locked)
        self.lock_heap(was_locked)

    def _hear(self, until_us: int, was_locked: int) -> None:
        origin_us = self._origin_us
        since_us, until_us = self._scan_since_us - origin_us, min(until_us, self._end_us)
        self.tell("@listen", until_us - origin_us, since_us, self._scan_window_us)
        if self._host.readinto(self._answer) != len(self._answer):
            raise SystemExit
        time_us, rssi_dbm, length, advert = struct.unpack(ANSWER, self._answer)
        if length:
            time_us += int(self._uniform() * _MAX_LATENCY_US)
        super().advance(max(time_us + origin_us - self.now_us, 0))
        if length and not self._deaf:
            self._on_advert(advert[:length], rssi_dbm, was_locked)

    def wait_for_processor(self) -> None:
        """Wait behind the background jobs that came first, as in Dong and Biswas's section VII.

        Their lengths and the times between them are exponential, and none is interrupted.
        """
        if self.settings.JOB_GAP_US and self.node:
            was_locked = self.lock_heap(False)
            self._queue_jobs(self.settings.JOB_US, self.settings.JOB_GAP_US)
            self.lock_heap(was_locked)
            self.advance(max(self._busy_until_us - self.now_us, 0))

    def _queue_jobs(self, job_us: int, gap_us: int) -> None:
        while self._next_job_us <= self.now_us:
            self._busy_until_us = max(self._busy_until_us, self._next_job_us)
            self._busy_until_us += int(-job_us * math.log(self._uniform()))
            self._next_job_us += int(-gap_us * math.log(self._uniform()))

    def _uniform(self) -> float:
        self.chance(0)
        return ((self._random >> 7) + 1) / (1 << 24)
