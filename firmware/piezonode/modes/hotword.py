"""Listens at 1 kHz for one word. Until the gate finds an utterance it only measures loudness.

The beacon counts a window every 16 frames. A window has the hotword's label if the hotword was
recognised during it.
"""

from array import array

import node_model

from piezonode.compat import TYPE_CHECKING, const
from piezonode.log_scale import log_scale
from piezonode.mode import Mode
from piezonode.radio.beacon import Beacon
from piezonode.speech.spectrum import RING_MASK, roughness
from piezonode.speech.speech_gate import FRAME, SPACING, SpeechGate
from piezonode.speech.word_features import Word

if TYPE_CHECKING:
    from piezonode.node import Node

_HOTWORD = const(0)
_OTHER = const(1)
_NOTHING = const(-1)
# RING_MASK and FRAME - 1. An imported constant would be looked up for every sample.
_RING_MASK = const(4095)
_FRAME_END = const(31)
# The radio takes time from sampling, so quiet windows wait in the history of a later advert.
_QUIET_WINDOWS = const(4)


class HotwordMode(Mode):
    """The latest utterance began at frame `first`, and is reported in window `reported`."""

    sample_is_light = True

    def __init__(self, node: "Node") -> None:
        self.first = self.length = 0
        self.reported = -1
        self._config = node.config
        self._ring = array("h", bytearray(2 * (RING_MASK + 1)))
        self._gate = SpeechGate()
        self._word = Word(self._ring, node.config.WEIGHTS, node.config.OFFSET)
        # Made after the ring, while the heap still has room for that in one piece.
        self._beacon = Beacon(node)
        self._next = self._measured = self._windows = 0
        self._unsent = _QUIET_WINDOWS
        self._heard = _NOTHING
        self._describing = self._voting = self._closing = self._sending = self._busy = False

    def sample(self, counts: "array[int]") -> bool:
        at = self._next
        self._ring[at] = counts[0]
        self._next = at + 1 & _RING_MASK
        return self._busy or at & _FRAME_END == _FRAME_END

    def work(self) -> bool:
        """One slice after each sample, so that even the longest has a whole gap before it."""
        self._busy = True
        if self._closing:
            self._closing = False
            self._close_window()
        elif self._voting:
            self._voting = False
            self._heard = _HOTWORD if self._votes() >= self._config.VOTES else _OTHER
        elif self._next - self._measured & _RING_MASK > _FRAME_END:
            self._take_frame()
        elif self._sending:
            self._sending = self._beacon.work()
        elif self._describing:
            self._describing = self._word.work()
            self._voting = not self._describing and self._heard != _HOTWORD
        else:
            self._busy = False
        return False

    def self_test(self) -> bool:
        samples, loudest, feature_sum, votes = self._config.TEST_VECTOR
        for index in range(len(samples) >> 1):
            self._ring[index] = (samples[2 * index] | samples[2 * index + 1] << 8) - 32768
        self._word.begin(0, len(samples) // (2 * FRAME) - 1, loudest)
        while self._word.work():
            pass
        return sum(self._word.features) == feature_sum and self._votes() == votes

    def _votes(self) -> int:
        node_model.classify(self._word.features)
        return node_model.votes[_HOTWORD]

    def _take_frame(self) -> None:
        gate, start = self._gate, self._measured
        self._measured = start + FRAME & _RING_MASK
        found = gate.push(log_scale(1 + roughness(self._ring, start, start + FRAME)))
        self._closing = not gate.frames % SPACING
        if found and not self._describing:
            self._word.begin(gate.first, gate.length, gate.loudest)
            self._describing = True

    def _close_window(self) -> None:
        if self._heard != _NOTHING:
            self.first = self._word.first_frame
            self.length = self._word.length
            self.reported = self._windows
        if self._heard == _NOTHING and self._unsent < _QUIET_WINDOWS:
            self._beacon.note(_OTHER)
            self._unsent += 1
        else:
            self._beacon.publish(_HOTWORD if self._heard == _HOTWORD else _OTHER)
            self._unsent = 0
            self._sending = True
        self._heard = _NOTHING
        self._windows = self._windows + 1 & 0xFFFFFF


def start(node: "Node") -> Mode:
    return HotwordMode(node)
