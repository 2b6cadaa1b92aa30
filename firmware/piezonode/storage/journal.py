"""Keeps each window's label, and each minute's totals, in flash. See `journal_page.py`."""

import time
from binascii import crc32
from struct import pack_into

from piezonode.compat import TYPE_CHECKING, const
from piezonode.storage import journal_page

if TYPE_CHECKING:
    from piezonode.node import Node
    from piezonode.radio.beacon import Beacon

# What a lost supply may cost. Each write erases a sector, so there are as few as that allows.
_UNSAVED_MS = const(120_000)
# Room for the windows that come before `work` has its turn.
_SPARE_WINDOWS = const(64)
_FAULTS = (OSError, MemoryError, ValueError, RuntimeError)


class Journal:
    """`note` and an idle `work` allocate nothing. No fault of storage gets out of either.

    `page` is the block being filled, and `number` is its place in `store`, or -1 if that is
    unknown. `last_boot` is the boot of the block before. Set `degraded` to mark this minute.
    """

    def __init__(self, node: "Node", beacon: "Beacon") -> None:
        self._node, self._beacon = node, beacon
        store, self._minute, self._hop_ms, self._flags = node.config.JOURNAL
        self.store = __import__(store, None, None, ("",)).Store()
        self.page = bytearray(journal_page.BLOCK_BYTES)
        self._codes = bytearray(self._minute + _SPARE_WINDOWS)
        self._used = journal_page.HEADER_BYTES
        self._count = self._window = self._first = self._unsaved = self._block_s = (
            self._before_s
        ) = 0
        self._steps = self._energy = self._calories = self._late = 0
        self._kept_steps = self._kept_energy = self._boot = self._id = self.last_boot = 0
        self._written = self._changing = self.failing = self.degraded = False
        self.number = -1
        self._save(0)
        self.service = None
        if node.config.JOURNAL_ON_AIR:
            module = __import__("piezonode.radio.journal_service", None, None, ("",))
            self.service = module.JournalService(node, beacon, self)

    def note(self, code: int, calories: int) -> None:
        """Take a window, and the beacon's totals at its end."""
        if self._count < len(self._codes):
            self._codes[self._count] = code
            self._calories += calories
            self._steps, self._energy = self._beacon.steps, self._beacon.harvested_uj
        self._count += 1

    def work(self) -> bool:
        """Do what is due. True asks to be called again soon."""
        if self._count >= self._minute:
            self.keep()
        return self.service is not None and self.service.work()

    def keep(self, flags: int = 0) -> None:
        """Record the windows noted, and write the block if it is time, or with `flags`."""
        began = self._node.port.ticks()
        if self._count:
            try:
                self._add(self._record())
            except MemoryError:
                return
        if flags or (self._unsaved + self._minute) * self._hop_ms > _UNSAVED_MS:
            self._save(flags)
        self._node.schedule.excuse(began, self._node.port.ticks())

    def stop(self) -> None:
        """Write all that there is, unless Ctrl-C came while the block was half changed."""
        if not self._changing:
            self.keep(journal_page.STOPPED)

    def _record(self) -> bytearray:
        count, bits = min(self._count, len(self._codes)), self._flags & 15
        codes = self._codes[:count]
        steady = min(codes) == max(codes)
        late = self._node.schedule.late_samples
        degraded = self.degraded or late != self._late or not self._node.self_test_passed
        self._late, self.degraded = late, False
        values = [
            count << 2 | degraded << 1 | steady,
            self._steps - self._kept_steps & 0xFFFF,
            (max(self._energy, 0) >> 5) - self._kept_energy & 0xFFFF,
        ]
        if not self._node.config.HISTORY_FORMAT:
            values.append(self._calories)
        record = bytearray()
        for value in values:
            while value > 127:
                record.append(value & 127 | 128)
                value >>= 7
            record.append(value)
        value = held = 0
        for code in codes[:1] if steady else codes:
            value |= code << held
            held += bits
            if held >= 8:
                record.append(value & 255)
                value >>= 8
                held -= 8
        if held:
            record.append(value)
        return record

    def _add(self, record: bytearray) -> None:
        if self._used + len(record) > journal_page.MAX_BYTES:
            self._turn_page()
        count = self._count
        self._changing = True
        self.page[self._used : self._used + len(record)] = record
        self._used += len(record)
        self._kept_steps, self._kept_energy = self._steps, max(self._energy, 0) >> 5
        self._window += count
        self._unsaved += count
        self._block_s += count * self._hop_ms // 1000
        self._count = self._calories = 0
        self._changing = False
        if count > len(self._codes):
            # Some windows found no room, and the next block's header says where the rest begin.
            self._turn_page()

    def _turn_page(self) -> None:
        if self._unsaved:
            self._save(0)
        self._changing = True
        # A block that flash never took is given up, and its number is used again.
        self.number += self._written
        self._before_s += self._block_s
        self._first, self._used = self._window, journal_page.HEADER_BYTES
        self._block_s = self._unsaved = 0
        self._written = self._changing = False

    def _save(self, flags: int) -> None:
        try:
            if self.number < 0:
                self.number, self._before_s = self._find_place()
            if self._unsaved or flags:
                self.stamp(flags)
                self.store.write(self.number, self.page, self._before_s)
                self._written, self._unsaved = True, 0
            self.failing = False
        except _FAULTS:
            self.failing = True

    def _find_place(self) -> "tuple[int, int]":
        """The number after the newest block's. Its own length is left out of the time."""
        highest = self.store.highest()
        for number in range(highest, max(highest - 24, -1), -1):
            fields = journal_page.header(self.store.read(number))
            if fields:
                self.last_boot = fields[7]
                return number + 1, fields[5]
        return highest + 1, 0

    def stamp(self, flags: int) -> None:
        """Fill in the block's header."""
        config, page = self._node.config, self.page
        if not self._boot:
            self._id, self._boot = self._beacon.identity()
        flags |= self._flags | (journal_page.HAS_ENERGY if self._energy >= 0 else 0)
        pack_into(journal_page.HEADER, page, 0, 0, journal_page.VERSION, flags, self._used,
                  max(self.number, 0), self._before_s, int(time.time()) & 0x3FFFFFFF, self._boot,
                  self._first, self._id, config.MODEL_ID, self._hop_ms,
                  config.STATUS >> 8 | config.TIMING >> 12)  # fmt: skip
        pack_into("<I", page, 0, crc32(page[4 : self._used]))
