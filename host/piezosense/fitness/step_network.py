"""The step counter's two networks, one for a body and one for a foot, as a board stores them."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np

from piezonode.steps.step_kernels import FEATURES, ROWS_AT_ONCE, SCORES, WEIGHT_BIAS
from piezosense.learning.layers import Layer, layers_from_json
from piezosense.shipped_files import STEP_GATE

MAX_WEIGHT = WEIGHT_BIAS - 1


class PackedLayer(NamedTuple):
    """A weight is a byte, and the rows are interleaved as `step_kernels.run_rows` reads them."""

    weights: bytes
    biases: tuple[int, ...]
    shift: int

    @classmethod
    def of(cls, layer: Layer) -> "PackedLayer":
        groups = layer.weights.reshape(-1, ROWS_AT_ONCE, layer.weights.shape[1]).swapaxes(1, 2)
        weights = (groups + WEIGHT_BIAS).astype(np.uint8).tobytes()
        return cls(weights, tuple(layer.biases.tolist()), layer.shift)

    def unpacked(self) -> Layer:
        rows = len(self.biases)
        groups = np.frombuffer(self.weights, np.uint8).reshape(
            rows // ROWS_AT_ONCE, -1, ROWS_AT_ONCE
        )
        weights = groups.swapaxes(1, 2).reshape(rows, -1).astype(np.int64) - WEIGHT_BIAS
        return Layer(weights, np.array(self.biases), self.shift)


@cache
def step_network(one_foot: bool) -> tuple[PackedLayer, ...]:
    stored = json.loads(STEP_GATE.read_bytes())["foot" if one_foot else "body"]
    layers = layers_from_json(stored, FEATURES, SCORES, max_weight=MAX_WEIGHT)
    return tuple(map(PackedLayer.of, layers))
