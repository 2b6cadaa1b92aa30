"""On-body processing: a node sends its features, and any node can be the master."""

from piezonode.body import packet
from piezonode.body.features import Features
from piezonode.body.history import History
from piezonode.body.master import Master
from piezonode.body.role import Role
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

    from piezonode.body.frame import Frame
    from piezonode.node import Node

_NONE = const(-1)


class FeatureSender(Role):
    """A window's blocks take turns all through the hop that follows it."""

    def __init__(self, node: "Node", frame: "Frame") -> None:
        super().__init__(node, frame)
        config = node.config
        self._hop_frames, self._samples = config.HOP_FRAMES, config.WINDOW_SAMPLES
        self._blocks = packet.blocks_for(config.FEATURE_COUNTS[config.RANK - 1])
        # The extra hop is the time that the features may take.
        self._history = History(node, self._samples * 3 // 2)
        self._features = Features(config, self._history)
        # Even and odd windows: one is still being sent when the next closes.
        self._values = [bytearray(self._blocks * packet.BLOCK_BYTES) for _ in range(2)]
        self._held = [_NONE, _NONE]
        self._doubtful = [False, False]
        self._computing = _NONE
        self._own = bytearray(packet.ADVERT_BYTES)
        self._master = Master(node)
        self.announcer = self._master.announcer
        self.boot = self._master.announcer.identity()[1]

    def sample(self, counts: "array[int]") -> None:
        frame, history = self.frame, self._history
        history.add(counts)
        closes = frame.taken == frame.samples and (frame.number + 1) % self._hop_frames == 0
        if closes and history.unbroken >= self._samples:
            window = self._computing = self._window(frame.number + 1)
            self._held[window & 1] = _NONE
            self._doubtful[window & 1] = history.is_doubtful(self._samples)
            self._features.begin(self._values[window & 1])

    def work(self) -> bool:
        if self._computing == _NONE:
            return self._master.work()
        if not self._features.step():
            self._held[self._computing & 1], self._computing = self._computing, _NONE
        return True

    def restart(self) -> None:
        self._history.unbroken = 0
        self._held[0] = self._held[1] = self._computing = _NONE
        self._master.restart()

    def fill(self, advert: bytearray) -> int:
        return self._fill(advert, self.frame.number)

    def receive(self, advert: bytearray) -> None:
        frame = packet.frame_of(advert)
        if self.frame.frames_since(frame) <= 1:
            self._master.gather(advert, self._window(frame), frame % self._hop_frames)

    def lead(self, epoch: int) -> None:
        # The master's own features take the same path as the others', but not through the air.
        before = (self.frame.number - 1) % self.node.config.FRAME_LIMIT
        packet.set_header(self._own, self._fill(self._own, before) | self.node.config.RANK, before)
        self.receive(self._own)
        self._master.decide(epoch, self.frame.number % self._hop_frames == 0)

    def self_test(self) -> bool:
        from node_model import load

        config, values = self.node.config, self._values[0]
        first = sum(config.FEATURE_COUNTS[: config.RANK - 1])
        count = config.FEATURE_COUNTS[config.RANK - 1]
        for counts, features, label in load("node_weights_test"):
            self._history.load(counts)
            self._features.begin(values)
            while self._features.step():
                pass
            if bytes(values[:count]) != features[first : first + count]:
                return False
            if self._master.classify_at_once(features) != label:
                return False
        return True

    def _window(self, frame: int) -> int:
        """The last window to close before a frame. Window 0 is the first two hops."""
        return (frame // self._hop_frames - 2) & 0xFFFF

    def _fill(self, advert: bytearray, frame: int) -> int:
        window = self._window(frame)
        if self._held[window & 1] != window:
            return packet.FEATURES
        values = self._values[window & 1]
        for age in range(2):
            first = (frame % self._hop_frames - age) % self._blocks * packet.BLOCK_BYTES
            at = packet.PAYLOAD + age * packet.BLOCK_BYTES
            for index in range(packet.BLOCK_BYTES):
                advert[at + index] = values[first + index]
        header = packet.FEATURES | packet.HAS_NEW | packet.HAS_REPEAT
        return header | packet.DOUBTFUL if self._doubtful[window & 1] else header


ROLE = FeatureSender
