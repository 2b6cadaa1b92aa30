"""The base of the modes that follow one harvester, count its steps, and report on windows."""

from array import array

from piezonode import heap
from piezonode.compat import TYPE_CHECKING, const
from piezonode.inputs import channel_of
from piezonode.mode import Mode
from piezonode.ring import IS_MACHINE_CODE

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from piezonode.node import Node
    from piezonode.ports.base import Reader

# A call costs more than machine code takes over a whole block. A block that bytecode goes through
# is shorter, so as not to hold up the next sample.
_LONG_BLOCK = const(25)
_SHORT_BLOCK = const(8)


class HarvesterMode(Mode):
    """Gathers samples into blocks, none of which crosses the end of a window.

    A mode whose `take` goes through a block in bytecode passes `in_bytecode`.
    """

    sample_is_light = True

    def __init__(self, node: "Node", window: int, hop: int, in_bytecode: bool = False) -> None:
        # Loaded only now, after a mode's large arrays, which need the heap in one piece.
        from piezonode.radio.beacon import Beacon
        from piezonode.steps.totals import Totals

        self.beacon = Beacon(node)
        self.totals = Totals(node, self.beacon)
        self._ac, self._end_a, self._end_b, self._cap = (
            channel_of(node.config.INPUTS, name) for name in ("ac_v", "a_v", "b_v", "cap_v")
        )
        if self._ac < 0:
            from piezonode.capacitor.storage_filter import storage_filter

            self._storage_filter = storage_filter
        self._length = _LONG_BLOCK
        if in_bytecode or not (IS_MACHINE_CODE and self.totals.takes_blocks):
            span_ms, samples = node.config.PERIOD_MS
            length = min(span_ms // samples, _SHORT_BLOCK)
            self._length = max(length if IS_MACHINE_CODE else length // 2, 1)
        self._raw, self._clean, self._caps = (array("h", [0] * self._length) for _ in range(3))
        self._hop, self._until_window = hop, window
        self._filled, self._wanted = 0, min(self._length, window)
        self._end_block = heap.locked(self._take_block)

    def sample(self, counts: "array[int]") -> bool:
        at = self._filled
        if self._cap < 0:
            self._raw[at] = counts[self._ac]
        else:
            self._sample_with_capacitor(counts, at)
        self._filled = at = at + 1
        return at == self._wanted and self._end_block()

    def gather(
        self, node: "Node", read: "Reader", gain: int, shift: int, offset: int
    ) -> "Iterator[bool]":
        """Each turn sleeps up to a block's last sample, taking those before it at a third of the
        loop's cost, and says whether it took any. A call's frame would be on the heap.
        """
        port, schedule, raw = node.port, node.schedule, self._raw
        idle_ms: Any = port.idle_ms
        ticks, per_ms, early = port.ticks, port.ticks_per_ms, port.early_ticks
        mask, period = schedule.mask, schedule.period_ticks
        rest_of_wrap, least, most = mask - period + 1, period >> 1, mask >> 1
        yield False
        while True:
            at, last, due = self._filled, self._wanted - 1, schedule.due
            if at == last:
                yield False
                continue
            wait = (due - ticks()) & mask
            while at < last and wait <= most:
                idle_ms((wait + early) // per_ms)
                raw[at] = ((read() * gain >> shift) + offset) >> 1
                at += 1
                due = (due - rest_of_wrap) & mask
                now = ticks()
                wait = (due - now) & mask
                if wait < least or wait > most:
                    # That sample was late, which is for the schedule to count.
                    schedule.due = (due - period) & mask
                    schedule.taken(now)
                    due = schedule.due
                    break
            self._filled, schedule.due = at, due
            yield True

    def take(self, raw: "array[int]", clean: "array[int]", count: int) -> None:
        """Take a block of samples, as they came and with hum rejected."""
        raise NotImplementedError

    def close_window(self) -> None:
        """The last block has completed a window, and `work` will be called."""
        raise NotImplementedError

    def _sample_with_capacitor(self, counts: "array[int]", at: int) -> None:
        self._caps[at] = cap = counts[self._cap]
        if self._ac < 0:
            self._raw[at] = self._storage_filter(counts[self._end_a], counts[self._end_b], cap)
        else:
            self._raw[at] = counts[self._ac]

    def _take_block(self) -> bool:
        count, self._filled = self._filled, 0
        self.take(self._raw, self.totals.take(self._raw, self._caps, count, self._clean), count)
        left = self._until_window - count
        closes = not left
        if closes:
            left = self._hop
            self.close_window()
        self._until_window = left
        self._wanted = left if left < self._length else self._length
        return closes
