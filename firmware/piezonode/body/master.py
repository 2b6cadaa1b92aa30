"""The master's job: gather each node's features, classify them, and advertise the activity."""

from struct import pack_into

from piezonode.body import packet
from piezonode.body.classifier import BUSY, Classifier
from piezonode.compat import TYPE_CHECKING, const
from piezonode.radio.beacon import Beacon

if TYPE_CHECKING:
    from piezonode.node import Node

_NONE = const(-1)
_HISTORY_WINDOWS = const(7)


class Announcer(Beacon):
    """A beacon that goes by the network's id, epoch and window, whichever node is the master.

    The master tells the others each label, so all have the history and the journal.
    """

    def __init__(self, node: "Node") -> None:
        super().__init__(node, "piezonode.body.journal")
        self.ready = self._incomplete = False
        self._label_index = _NONE

    def announce(self, epoch: int, window: int, label_index: int, incomplete: bool) -> None:
        ahead = (window - self._sequence + _HISTORY_WINDOWS & 0xFFFF) - _HISTORY_WINDOWS
        journal = self._journal
        if self._sequence < 0 or epoch != self._boot or ahead > _HISTORY_WINDOWS:
            for age in range(_HISTORY_WINDOWS):
                self._recent[age] = 0
            if journal:
                journal.move(epoch, window)
        elif ahead <= 0:
            return
        else:
            for _ in range(ahead - 1):
                self.note(_NONE)
        if journal and incomplete:
            journal.degraded = True
        self._boot, self._sequence = epoch, window - 1
        self._label_index, self._incomplete = label_index, incomplete
        self.publish(label_index)
        self.ready = True

    def tell(self, beacon: bytearray) -> None:
        if self.ready:
            pack_into(packet.NEWS, beacon, packet.NEWS_AT, packet.NEWS_VERSION, self._sequence,
                      self._label_index + 1, self._incomplete)  # fmt: skip

    def hear(self, beacon: bytearray) -> None:
        at = packet.NEWS_AT
        window, label = beacon[at + 1] | beacon[at + 2] << 8, beacon[at + 3]
        if beacon[at] == packet.NEWS_VERSION and label <= len(self._node.config.LABEL_CODES):
            self.announce(beacon[packet.EPOCH], window, label - 1, beacon[at + 4] > 0)

    def repeat(self) -> None:
        if self.ready:
            self._node.port.advertise(self._advert, self.interval_ms, self.tx_dbm)

    def _degraded(self) -> bool:
        return self._incomplete


class Master:
    """A window is classified once every node's blocks are in, or else when its hop ends."""

    def __init__(self, node: "Node") -> None:
        self.announcer = Announcer(node)
        # After the journal, which takes CircuitPython more room to compile than weights do.
        from node_model import CHOICES, WIDTH

        self._counts = counts = node.config.FEATURE_COUNTS
        self._firsts = [sum(counts[:index]) for index in range(len(counts))]
        self._everyone = (1 << len(counts)) - 1
        self._features = bytearray(sum(counts))
        self._classifier = Classifier(CHOICES, sum(counts), WIDTH)
        # For each node, a bit for each block that has not come.
        self._awaited = [0] * len(counts)
        self._window = self._deciding = _NONE
        self._epoch = 0
        self._open = self._doubtful = self._incomplete = False

    def restart(self) -> None:
        self._window = self._deciding = _NONE
        self._open = self.announcer.ready = False

    def gather(self, advert: bytearray, window: int, turn: int) -> None:
        """Take the two blocks of a packet from frame `turn` of the hop after `window`."""
        header = advert[packet.HEADER]
        node = (header & packet.RANK) - 1
        usable = header & (packet.KIND | packet.HAS_NEW) == packet.FEATURES | packet.HAS_NEW
        if not usable or not 0 <= node < len(self._counts):
            return
        if window != self._window:
            self._open_window(window)
        if header & packet.DOUBTFUL:
            self._doubtful = True
        count = self._counts[node]
        for age in range(2):
            block = (turn - age) % packet.blocks_for(count)
            first, at = block * packet.BLOCK_BYTES, packet.PAYLOAD + age * packet.BLOCK_BYTES
            for index in range(min(packet.BLOCK_BYTES, count - first)):
                self._features[self._firsts[node] + first + index] = advert[at + index]
            self._awaited[node] &= ~(1 << block)

    def decide(self, epoch: int, last_chance: bool) -> None:
        present = 0
        for node in range(len(self._counts)):
            if not self._awaited[node]:
                present |= 1 << node
        if self._open and present and (last_chance or present == self._everyone):
            self._open, self._deciding, self._epoch = False, self._window, epoch
            self._incomplete = self._doubtful or present != self._everyone
            self._classifier.begin(self._features, present)
        if last_chance:
            self._open = False

    def work(self) -> bool:
        if self._deciding == _NONE:
            return False
        label_index = self._classifier.step()
        if label_index != BUSY:
            self.announcer.announce(self._epoch, self._deciding, label_index, self._incomplete)
            self._deciding = _NONE
        return True

    def classify_at_once(self, features: bytes) -> int:
        self._classifier.begin(features, self._everyone)
        while True:
            label_index = self._classifier.step()
            if label_index != BUSY:
                return label_index

    def _open_window(self, window: int) -> None:
        self._window, self._open, self._doubtful = window, True, False
        for node in range(len(self._counts)):
            self._awaited[node] = (1 << packet.blocks_for(self._counts[node])) - 1
