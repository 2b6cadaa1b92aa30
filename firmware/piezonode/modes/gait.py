"""Says every 2.56 s whether the walker is the enrolled wearer, a stranger, or nobody."""

import node_model

from piezonode.compat import TYPE_CHECKING, const
from piezonode.gait.strides import HOP, WINDOW, Strides
from piezonode.gait.wearer_match import WearerMatch
from piezonode.harvester_mode import HarvesterMode

if TYPE_CHECKING:
    from array import array

    from piezonode.node import Node

_WEARER = const(0)
_NOT_WALKING = const(1)
_STRANGER = const(-1)

_SENDING = const(0)
_DESCRIBING = const(1)
_MATCHING = const(2)


class GaitMode(HarvesterMode):
    def __init__(self, node: "Node") -> None:
        self._config = node.config
        super().__init__(node, WINDOW, HOP)
        self._strides = Strides()
        self._match = self._new_match()
        self._stage = _SENDING

    def take(self, raw: "array[int]", clean: "array[int]", count: int) -> None:
        self._strides.extend(raw, count)

    def close_window(self) -> None:
        if self._stage != _SENDING:
            # The last window was never finished, but the receiver counts every one.
            self.beacon.note(_STRANGER)
        self._strides.begin()
        self._stage = _DESCRIBING

    def work(self) -> bool:
        if self._stage == _SENDING:
            return self.beacon.work()
        if self._stage == _MATCHING:
            if not self._match.work():
                accepted = self._match.distance <= self._config.MAX_DISTANCE
                self._publish(_WEARER if accepted else _STRANGER)
        elif not self._strides.work():
            if self._strides.stride:
                self._match.add(self._strides.features)
                self._stage = _MATCHING
            else:
                self._match.lapse()
                self._publish(_NOT_WALKING)
        return True

    def self_test(self) -> bool:
        samples, expected = self._config.TEST_VECTOR
        strides, match = self._strides, self._new_match()
        for at in range(0, len(samples), 2):
            strides.add((samples[at] | samples[at + 1] << 8) - 32768)
        strides.begin()
        while strides.work():
            pass
        match.add(strides.features)
        while match.work():
            pass
        return match.distance == expected

    def _new_match(self) -> WearerMatch:
        config = self._config
        return WearerMatch(config.CENTRE, node_model.WEIGHTS, config.SHIFT, config.VOTES)

    def _publish(self, label_index: int) -> None:
        self.beacon.publish(label_index)
        self._stage = _SENDING


def start(node: "Node") -> HarvesterMode:
    return GaitMode(node)
