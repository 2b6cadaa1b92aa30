"""Estimates the wearer's rate of energy use in each window, and advertises it with the steps."""

from piezonode.calories.intensity import Effort
from piezonode.compat import TYPE_CHECKING, const
from piezonode.harvester_mode import HarvesterMode

if TYPE_CHECKING:
    from array import array

    from piezonode.node import Node

_NO_LABEL = const(-1)


class CaloriesMode(HarvesterMode):
    """The generated `node_model.score` has the wearer's body data in its coefficients."""

    def __init__(self, node: "Node") -> None:
        self._config = node.config
        self._score = __import__("node_model").score
        self._effort = Effort(*node.config.EFFORT)
        length = node.config.EFFORT[0]
        super().__init__(node, length, length, in_bytecode=True)
        self._complete = self._unsent = False

    def take(self, raw: "array[int]", clean: "array[int]", count: int) -> None:
        for index in range(count):
            self._effort.sample(raw[index])

    def close_window(self) -> None:
        self._complete = True

    def work(self) -> bool:
        if self._complete:
            self.beacon.calories = self._score(self._effort.features)
            self.beacon.publish(_NO_LABEL)
            self._complete = False
            self._unsent = True
        elif self._unsent:
            self._unsent = self.beacon.work()
        return self._unsent

    def self_test(self) -> bool:
        passed = True
        for samples, features, value in self._config.VECTORS:
            effort = Effort(len(samples), *self._config.EFFORT[1:])
            for signal in samples:
                effort.sample(signal)
            passed &= tuple(effort.features) == features and self._score(effort.features) == value
        return passed


def start(node: "Node") -> HarvesterMode:
    return CaloriesMode(node)
