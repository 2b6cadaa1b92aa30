"""Labels each window of several harvesters, and advertises it."""

from piezonode.channels.features import Features
from piezonode.channels.recogniser import WORKING, Recogniser
from piezonode.compat import TYPE_CHECKING, const
from piezonode.mode import Mode
from piezonode.radio.beacon import Beacon

if TYPE_CHECKING:
    from array import array

    from piezonode.node import Node

_UNKNOWN = const(-1)


class SignalMode(Mode):
    """Each ring holds a window and a hop, so a window is whole until the next one is complete."""

    sample_is_light = True

    def __init__(self, node: "Node") -> None:
        features = self._features = Features(node.config)
        self._data, self._ring_length = features.data, features.ring_length
        self._beacon = Beacon(node)
        self._recogniser = Recogniser(node.config, features)
        self._length = self._until_window = node.config.CHANNELS[1]
        self._hop = node.config.HOP
        self._at = self._start = self._waiting = 0
        self._recognising = self._overrun = self._unsent = False

    def sample(self, counts: "array[int]") -> bool:
        cell = self._features.ring + self._at
        for value in counts:
            self._data[cell] = value
            cell += self._ring_length
        self._at = (self._at + 1) % self._ring_length
        self._until_window -= 1
        if self._until_window:
            return False
        self._until_window = self._hop
        self._start = (self._at - self._length) % self._ring_length
        self._waiting += 1
        self._overrun |= self._features.reading
        return True

    def work(self) -> bool:
        if self._recognising:
            label = self._recogniser.work()
            if label != WORKING:
                self._recognising = False
                self._beacon.publish(_UNKNOWN if self._overrun else label)
                self._unsent = True
        elif self._unsent:
            # Cleared first, so that a radio that keeps failing does not hold up the next window.
            self._unsent = False
            self._unsent = self._beacon.work()
        elif self._waiting > 1:
            # The board has fallen behind, and this window's samples are gone.
            self._waiting -= 1
            self._beacon.note(_UNKNOWN)
        elif self._waiting:
            self._waiting = 0
            self._features.begin(self._start, self._length)
            self._recognising, self._overrun = True, False
        return self._recognising or self._unsent or self._waiting > 0

    def self_test(self) -> bool:
        return self._recogniser.self_test()


def start(node: "Node") -> Mode:
    return SignalMode(node)
