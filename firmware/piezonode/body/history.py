"""A node's recent samples, each as the signed byte that goes on the air: its code."""

from array import array

from piezonode.compat import TYPE_CHECKING, const
from piezonode.inputs import channel_of

if TYPE_CHECKING:
    from piezonode.node import Node

# At 330 mV for 1 g this is 0.024 g, and a byte spans the 3 g of an analog accelerometer.
AXIS_STEP_COUNTS = const(10)
MAX_CODE = const(127)
_LONG_AGO = const(0xFFFF)


def log_code(value: int) -> int:
    """Exact up to 16, and then eight steps for each doubling."""
    steps = 0
    while value > 15:
        value >>= 1
        steps += 8
    return steps + value


class History:
    """A ring of codes: those of `axes` accelerometer axes, then a harvester's if there is one.

    An axis is coded by its level. A harvester is coded by the logarithm of its change since the
    sample before, so that neither its bias nor its range matters.

    `head` is where the next sample goes. The last `unbroken` samples are in step with the
    network, and the last `on_time` were not late.
    """

    def __init__(self, node: "Node", length: int) -> None:
        self.axes = node.config.AXES
        self._ac, self._end_a, self._end_b, self._cap = (
            channel_of(node.config.INPUTS, name) for name in ("ac_v", "a_v", "b_v", "cap_v")
        )
        self.channels = self.axes + (self._ac >= 0 or self._end_a >= 0)
        self.codes = array("b", bytes(length * self.channels))
        self.length = length
        self.head = self.unbroken = self._previous = self._late = 0
        self.on_time = _LONG_AGO
        self._node = node
        if self._end_a >= 0:
            from piezonode.capacitor.storage_filter import storage_filter

            self._filter = storage_filter

    def add(self, counts: "array[int]") -> None:
        """Take a sample of the node's inputs, of which the axes come first."""
        if self._end_a >= 0:
            end_a, end_b = counts[self._end_a], counts[self._end_b]
            counts[self.axes] = self._filter(end_a, end_b, counts[self._cap])
        elif self._ac >= 0:
            counts[self.axes] = counts[self._ac]
        self._push(counts, 0)
        self.unbroken = min(self.unbroken + 1, _LONG_AGO)
        before, self._late = self._late, self._node.schedule.late_samples
        self.on_time = min(self.on_time + 1, _LONG_AGO) if before == self._late else 0

    def load(self, samples: bytes) -> None:
        """Take a test vector: 16-bit counts, one for each channel of each sample."""
        counts = array("h", samples)
        self._previous = 0
        for first in range(0, len(counts), self.channels):
            self._push(counts, first)

    def is_doubtful(self, samples: int) -> bool:
        return self.on_time < samples or not self._node.self_test_passed

    def _push(self, counts: "array[int]", first: int) -> None:
        at = self.head * self.channels
        for axis in range(self.axes):
            code = (counts[first + axis] + AXIS_STEP_COUNTS // 2) // AXIS_STEP_COUNTS
            self.codes[at + axis] = max(-MAX_CODE, min(code, MAX_CODE))
        if self.channels > self.axes:
            level = counts[first + self.axes]
            change, self._previous = level - self._previous, level
            self.codes[at + self.axes] = log_code(change) if change > 0 else -log_code(-change)
        self.head = (self.head + 1) % self.length
