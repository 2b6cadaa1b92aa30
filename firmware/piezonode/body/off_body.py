"""Off-body processing: a node sends its samples, and the host classifies them."""

from piezonode.body import packet
from piezonode.body.history import History
from piezonode.body.role import Role
from piezonode.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array

    from piezonode.body.frame import Frame
    from piezonode.node import Node


class SampleSender(Role):
    def __init__(self, node: "Node", frame: "Frame") -> None:
        super().__init__(node, frame)
        # The frame in progress, and the two that are sent.
        self._history = History(node, 3 * frame.samples)

    def sample(self, counts: "array[int]") -> None:
        self._history.add(counts)

    def restart(self) -> None:
        self._history.unbroken = 0

    def fill(self, advert: bytearray) -> int:
        history, frame, header = self._history, self.frame, packet.SAMPLES
        size = frame.samples * history.channels
        for block in range(2):
            age = frame.taken + (block + 1) * frame.samples
            if history.unbroken >= age:
                header |= packet.HAS_NEW >> block
            first = (history.head - age) * history.channels
            at = packet.PAYLOAD + block * packet.BLOCK_BYTES
            for index in range(size):
                advert[at + index] = history.codes[(first + index) % len(history.codes)] & 0xFF
        doubtful = history.is_doubtful(frame.taken + 2 * frame.samples)
        return header | packet.DOUBTFUL if doubtful else header

    def self_test(self) -> bool:
        history = self._history
        for counts, codes in self.node.config.TEST_VECTORS:
            history.head = 0
            history.load(counts)
            if bytes(history.codes) != codes:
                return False
        return True


ROLE = SampleSender
