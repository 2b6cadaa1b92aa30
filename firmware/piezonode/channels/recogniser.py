"""From a stretch of the rings to a label: its features, and then the forest's votes."""

import gc

from piezonode.channels.features import Features
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

    from piezonode.ports.base import Config

WORKING = const(-1)
_TREES_A_SLICE = const(2)


class Recogniser:
    """Call `features.begin`, and then `work` until it gives a label.

    Make it last: CircuitPython needs less room to compile the trees than any other module.
    """

    def __init__(self, config: "Config", features: Features) -> None:
        self.features = features
        gc.collect()
        self._trees = __import__("node_model").TREES
        self._votes = [0] * config.CLASSES
        self._voted = -1
        self._test_vector = config.TEST_VECTOR
        gc.collect()

    def work(self) -> int:
        """One slice. The last gives the label, and the others `WORKING`."""
        votes, voted = self._votes, self._voted
        if voted < 0:
            if not self.features.work():
                self._voted = 0
                for index in range(len(votes)):
                    votes[index] = 0
        elif voted < len(self._trees):
            self._voted = min(voted + _TREES_A_SLICE, len(self._trees))
            for index in range(voted, self._voted):
                votes[self._trees[index](self.features.values)] += 1
        else:
            self._voted = -1
            return votes.index(max(votes))
        return WORKING

    def self_test(self) -> bool:
        features = self.features
        length, expected = self._test_vector
        for at in range(features.ring, len(features.data)):
            features.data[at] = made_up_sample(at - features.ring)
        features.begin(0, length)
        while self.work() == WORKING:
            pass
        return fingerprint(features.values, self._votes) == expected


def made_up_sample(place: int) -> int:
    """The self-test's signal, which has every frequency, at a place of the rings."""
    place &= 0x3FFF
    return (place * place >> 2) % 2003 - 1000


def fingerprint(features: "array[int] | list[int]", votes: "list[int]") -> int:
    total = 0
    for values in (features, votes):
        for value in values:
            total = (total * 31 + value) & 0xFFFFFF
    return total
