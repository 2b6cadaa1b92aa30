"""The network's time: numbered frames of `FRAME_SAMPLES` samples, the same on every node."""

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from piezonode.node import Node

# A beacon is heard this long after its stamp, on average: a controller starts an advert 3 to 13 ms
# after it is asked, at random, and the packet and its interrupt take another millisecond or two.
_LATENCY_MS = const(9)
# So one beacon says little. Each moves the clock by a quarter of the error, up to this error.
_MAX_ERROR_MS = const(8)
_MAX_FRAMES_BEHIND = const(2)


class Frame:
    """Frame `number` began at the tick `start`, and `taken` of its samples have been taken."""

    def __init__(self, node: "Node") -> None:
        self._port, self._schedule = node.port, node.schedule
        self._limit = node.config.FRAME_LIMIT
        self._ticks = node.config.FRAME_MS * node.port.ticks_per_ms
        self.samples = self.taken = node.config.FRAME_SAMPLES
        self.number = self._limit - 1
        self.start = 0

    def count_sample(self) -> None:
        """Call it once the schedule has moved on to the next sample."""
        if self.taken == self.samples:
            self.number, self.taken = (self.number + 1) % self._limit, 0
            self.start = self._schedule.after(self._schedule.due, -self._schedule.period_ticks)
        self.taken += 1

    def skip_missed(self) -> None:
        """Count the samples that are overdue as taken."""
        schedule = self._schedule
        while schedule.between(self._port.ticks(), schedule.due) <= 0:
            schedule.skip()
            self.count_sample()

    def elapsed_ms(self) -> int:
        return self._schedule.between(self.start, self._port.ticks()) // self._port.ticks_per_ms

    def at_ms(self, offset_ms: int) -> int:
        return self._schedule.after(self.start, offset_ms * self._port.ticks_per_ms)

    def frames_since(self, number: int) -> int:
        return (self.number - number) % self._limit

    def steer(self, number: int, stamp_ms: int, heard: int) -> bool:
        """Move a little towards a beacon heard at the tick `heard`. False if it is out of step."""
        behind, schedule = self.frames_since(number), self._schedule
        if behind > _MAX_FRAMES_BEHIND:
            return False
        error = schedule.between(self.start, self._began(stamp_ms, heard)) + behind * self._ticks
        if abs(error) > self._ticks // 2:
            return False
        most = _MAX_ERROR_MS * self._port.ticks_per_ms
        shift = (max(-most, min(error, most)) + 2) >> 2
        self.start = schedule.after(self.start, shift)
        schedule.due = schedule.after(schedule.due, shift)
        return True

    def jump(self, number: int, stamp_ms: int, heard: int) -> None:
        """Take a beacon's time as it is."""
        self.number, self.taken = number % self._limit, 1
        self.start = self._began(stamp_ms, heard)
        self._schedule.due = self._schedule.after(self.start, self._schedule.period_ticks)
        self.skip_missed()

    def _began(self, stamp_ms: int, heard: int) -> int:
        return self._schedule.after(heard, -(stamp_ms + _LATENCY_MS) * self._port.ticks_per_ms)
