"""The integer network that boards run, as a list of layers, and the quantiser that makes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.decision import MAX_MARGIN, MAX_UNIT, SCORE_SHIFT, STEPS_A_LOG_ODDS
from piezosense.data.recording import Floats
from piezosense.learning.discriminant import as_layer, fit_discriminant
from piezosense.learning.trees import Integers

# The gain of the last layer, whose shift then leaves scores in the steps of a margin.
WEIGHT_SCALE = STEPS_A_LOG_ODDS << SCORE_SHIFT
# With up to `MAX_INPUTS` inputs under 2^12, these keep every sum under 2^30.
MAX_WEIGHT = 2**11 - 1
MAX_OFFSET = 2**28
MAX_INPUTS = 96
# A hidden unit counts in these parts of one.
_UNIT_SCALE = 64
_MAX_SHIFT = 14

# Each layer's weights, as (output, input), and its biases.
FloatLayers = list[tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Layer:
    """One row of `weights` and one bias for each output. Each sum is then shifted right."""

    weights: Integers
    biases: Integers
    shift: int = 0

    def to_json(self) -> dict[str, Any]:
        return {
            "weights": self.weights.tolist(),
            "biases": self.biases.tolist(),
            "shift": self.shift,
        }


def run_layers(
    layers: Sequence[Layer], features: NDArray[np.integer], max_unit: int = MAX_UNIT
) -> Integers:
    """(example, output). Between two layers, each value is kept within 0 and `max_unit`."""
    values = features.astype(np.int64)
    for index, layer in enumerate(layers):
        inputs = np.clip(values, 0, max_unit) if index else values
        # Floats hold these sums exactly, and multiply far faster.
        sums = (inputs @ layer.weights.T.astype(float)).astype(np.int64)
        values = sums + layer.biases >> layer.shift
    return values


def margins_of(scores: Integers) -> Integers:
    """(example, class): by how much each class's score leads or trails its best rival's."""
    second, best = np.sort(scores, axis=1)[:, -2:].T[:, :, None]
    return np.clip(scores - np.where(scores == best, second, best), -MAX_MARGIN, MAX_MARGIN)


def quantise(
    layers: FloatLayers,
    centre: Floats,
    scale: Floats,
    *,
    max_weight: int = MAX_WEIGHT,
    log_odds: bool = True,
) -> tuple[Layer, ...]:
    """Integer layers on raw features, from float ones on `(features - centre) / scale`.

    With `log_odds`, the scores are in the steps of a margin, as far as `max_weight` allows.
    Without, only their order holds, and the last layer has no shift.
    """
    quantised = []
    for number, (weights, biases) in enumerate(layers, 1):
        slopes = weights / scale
        gain = min(
            max_weight / max(np.abs(slopes).max(), 1e-9),
            MAX_OFFSET / 2 / max(np.abs(biases - slopes @ centre).max(), 1e-9),
        )
        if hidden := number < len(layers):
            shift = int(np.clip(np.log2(gain / _UNIT_SCALE), 0, _MAX_SHIFT))
            gain = min(gain, _UNIT_SCALE << shift)
        else:
            shift, gain = (SCORE_SHIFT, min(gain, WEIGHT_SCALE)) if log_odds else (0, gain)
        whole = np.rint(slopes * gain).astype(np.int64)
        # The bias takes up the rounding's error at the centre, and half a step rounds a unit.
        offsets = np.rint(biases * gain + hidden * 2**shift / 2 - whole @ centre)
        quantised.append(
            Layer(whole, offsets.clip(-MAX_OFFSET, MAX_OFFSET).astype(np.int64), shift)
        )
        centre, scale = np.zeros(len(whole)), np.full(len(whole), gain / 2**shift)
    return tuple(quantised)


def in_floats(layers: Sequence[Layer], centre: Floats, scale: Floats) -> FloatLayers:
    """The inverse of `quantise`, with `log_odds`."""
    floats = []
    for number, layer in enumerate(layers, 1):
        gain = (_UNIT_SCALE if number < len(layers) else STEPS_A_LOG_ODDS) << layer.shift
        floats.append(
            (layer.weights * scale / gain, (layer.biases + layer.weights @ centre) / gain)
        )
        centre, scale = np.zeros(len(layer.biases)), np.full(len(layer.biases), _UNIT_SCALE)
    return floats


def fit_linear_layer(
    features: NDArray[np.integer], classes: NDArray[np.integer], shrinkage: float = 0.05
) -> Layer:
    """A linear discriminant for class indexes from 0 up, none absent. Each counts the same."""
    centre = features.mean(axis=0)
    # The dither stands for rounding, and keeps a feature that never varies from deciding all.
    dithered = features + np.random.default_rng(0).uniform(-1, 1, features.shape)
    fitted = fit_discriminant(dithered - centre, np.asarray(classes, np.intp), shrinkage, floor=0)
    return quantise([as_layer(fitted)], centre, np.ones_like(centre))[0]


def layers_from_json(
    data: Sequence[Mapping[str, Any]],
    inputs: int,
    outputs: int,
    *,
    max_weight: int = MAX_WEIGHT,
    max_inputs: int = MAX_INPUTS,
    max_shift: int = _MAX_SHIFT,
) -> tuple[Layer, ...]:
    """Check and decode stored layers, which may be none. Call it inside `damaged_model()`."""
    layers = []
    for each in data:
        rows = len(each["biases"])
        if not rows or inputs > max_inputs or each["shift"] not in range(max_shift + 1):
            raise ValueError("its network's size or shift is out of range")
        weights = checked_integers(each["weights"], (rows, inputs), max_weight, "weights")
        biases = checked_integers(each["biases"], (rows,), MAX_OFFSET, "biases")
        layers.append(Layer(weights, biases, int(each["shift"])))
        inputs = rows
    if layers and inputs != outputs:
        raise ValueError("its network has the wrong number of outputs")
    return tuple(layers)


def checked_integers(data: Any, shape: tuple[int, ...], limit: int, name: str) -> Integers:
    """Stored numbers as an array, if they are integers of that shape and within ±`limit`."""
    values = np.array(data)
    if values.shape != shape or values.dtype.kind != "i":
        raise ValueError(f"its {name} are not {' by '.join(map(str, shape))} integers")
    if values.min() < -limit or values.max() > limit:
        raise ValueError(f"its {name} are out of range")
    return values.astype(np.int64)
