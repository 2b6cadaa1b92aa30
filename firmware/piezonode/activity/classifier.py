"""Runs a model's layers and trees on a window's features, a short slice at a time."""

from array import array

from piezonode.activity.decision import MAX_UNIT, TREE_MARGIN, write_margins
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

try:
    from piezonode.activity.kernels_viper import multiply
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.activity.kernels import multiply

BUSY = const(-1)
_ROWS_A_SLICE = const(4)


def classify(data: "array[int]", config: "Any", model: "Any") -> "Iterator[int]":
    """For each window in turn: BUSY after each slice, and then its class.

    `config.CELLS` says where the parts lie in `data`, whose first cells are the features. Each of
    `config.LAYERS` is its biases and its shift. The generated `model` may have `add_sums`, which
    writes further features; `SCORERS`, each of which gives a part of the score of the class in
    `SCORED`; and `classify`, which has the last word.
    """
    count, margins, hidden, first_weight, _ = config.CELLS
    layers, scores = config.LAYERS, [0] * (hidden - margins)
    add_sums, vote = getattr(model, "add_sums", None), getattr(model, "classify", None)
    scorers = getattr(model, "SCORERS", ())
    sums = array("i", [0] * _ROWS_A_SLICE)
    yield BUSY
    # One endless generator, because starting another would allocate.
    while True:
        if add_sums:
            add_sums(data)
        for index in range(len(scores)):
            scores[index] = 0
        start, inputs = 0, count
        weights, target = first_weight, hidden
        for index in range(len(layers)):
            biases, shift = layers[index]
            units, is_last = len(biases), index + 1 == len(layers)
            for first in range(0, units, _ROWS_A_SLICE):
                yield BUSY
                rows = _ROWS_A_SLICE if first + _ROWS_A_SLICE <= units else units - first
                multiply(data, start, inputs, weights, rows, sums)
                weights += rows * inputs
                for row in range(first, first + rows):
                    total = sums[row - first] + biases[row] >> shift
                    if is_last:
                        scores[row] = total
                    else:
                        total = 0 if total < 0 else total if total < MAX_UNIT else MAX_UNIT
                        data[target + row] = total
            start, inputs = target, units
            target += inputs
        for index in range(len(scorers)):
            yield BUSY
            scores[model.SCORED[index]] += scorers[index](data)
        yield BUSY
        if vote and not layers:
            scores[vote(data)] = TREE_MARGIN
        best = write_margins(scores, data, margins)
        yield vote(data) if vote and layers else best
