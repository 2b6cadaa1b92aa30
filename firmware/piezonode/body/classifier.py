"""The two-layer classifier in integers, a row of weights at a time.

`choices` has, for each set of nodes that may be all that is heard, most nodes first:
(mask of the nodes, gate, static stage, dynamic stage). A stage is (kind, the features that it
reads, the classes that it gives, its parameters), and the gate's class says which comes next.
"""

from array import array

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

# Parameters: layers of (weights + 128, biases, shift), with a rectifier between two.
DENSE = const(0)
# Parameters: one layer of (a mean and a sharpness for each feature, biases, 0).
GAUSSIAN = const(1)
# Parameters: a function of the features.
TREE = const(2)
MAX_HIDDEN = const(32767)
# A distance is in 32nds of a standard deviation, and no feature counts for over 16 of those.
SHARPNESS_SHIFT = const(3)
MAX_DISTANCE = const(512)
BUSY = const(-1)


class Classifier:
    """`width` is the most values that any layer reads or gives."""

    def __init__(self, choices: "Any", feature_count: int, width: int) -> None:
        self._choices = choices
        self._choice = choices[0]
        self._features = bytearray(feature_count)
        self._values = array("i", [0] * width)
        self._scores = array("i", [0] * width)
        self._stage = self._choice[1]
        self._at_gate = True
        self._layer = self._row = self._inputs = 0

    def begin(self, features: "bytes | bytearray", present: int) -> None:
        """`present` has a bit for each node whose features are there, and at least one."""
        for index in range(len(self._features)):
            self._features[index] = features[index]
        for choice in self._choices:
            if choice[0] & present == choice[0]:
                self._choice = choice
                break
        self._at_gate = True
        self._enter(self._choice[1])

    def step(self) -> int:
        """Do a slice. Returns the label's index, or BUSY."""
        kind, _, classes, parameters = self._stage
        if len(classes) == 1:
            best = 0
        elif kind == TREE:
            best = parameters(self._values)
        else:
            best = self._next_row(kind, parameters)
        if best == BUSY:
            return BUSY
        if not self._at_gate:
            return classes[best]
        self._at_gate = False
        self._enter(self._choice[2 + classes[best]])
        return BUSY

    def _enter(self, stage: "Any") -> None:
        self._stage, picks = stage, stage[1]
        self._layer, self._row, self._inputs = 0, 0, len(picks)
        for index in range(len(picks)):
            self._values[index] = self._features[picks[index]]

    def _next_row(self, kind: int, layers: "Any") -> int:
        weights, biases, shift = layers[self._layer]
        row, scores = self._row, self._scores
        total = self._weighted(weights, row) if kind == DENSE else -self._distance(weights, row)
        scores[row] = total + biases[row]
        self._row += 1
        if self._row < len(biases):
            return BUSY
        if self._layer + 1 < len(layers):
            for index in range(len(biases)):
                self._values[index] = min(max(scores[index] >> shift, 0), MAX_HIDDEN)
            self._layer, self._row, self._inputs = self._layer + 1, 0, len(biases)
            return BUSY
        best = 0
        for index in range(len(biases)):
            if scores[index] > scores[best]:
                best = index
        return best

    def _weighted(self, weights: bytes, row: int) -> int:
        values, first, total = self._values, row * self._inputs, 0
        for index in range(self._inputs):
            total += (weights[first + index] - 128) * values[index]
        return total

    def _distance(self, weights: bytes, row: int) -> int:
        values, at, total = self._values, 2 * row * self._inputs, 0
        for index in range(self._inputs):
            distance = abs(values[index] - weights[at]) * weights[at + 1] >> SHARPNESS_SHIFT
            distance = min(distance, MAX_DISTANCE)
            total += distance * distance
            at += 2
        return total
