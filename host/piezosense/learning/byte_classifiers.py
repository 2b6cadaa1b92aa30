"""Linear, naive Bayes, perceptron and tree classifiers on features of one byte, in integers.

Each is fitted in floats and then rounded to weights of one byte. `predict` computes exactly what
`piezonode.body.classifier` does with those.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from piezonode.body.classifier import MAX_DISTANCE, MAX_HIDDEN, SHARPNESS_SHIFT
from piezosense.learning.bayes import Density, fit_naive_bayes
from piezosense.learning.discriminant import as_layer, fit_discriminant
from piezosense.learning.layers import Layer, layers_from_json, quantise, run_layers
from piezosense.learning.network import fit_mlp
from piezosense.learning.trees import Forest, Integers, fit_forest

CLASSIFIERS = ("linear", "tree", "bayes", "mlp")
_SHRINKAGE = 0.1
_TREE_NODES = 127
_MAX_WEIGHT = 127
_MAX_BYTE, _MAX_SHIFT = 255, 29
# A sharpness is 256 over the standard deviation, and a byte.
_SHARPNESS = 256


@dataclass(frozen=True, eq=False)
class ByteClassifier:
    """It reads the features at `picks`, and gives one of `classes`.

    A "bayes" layer has a mean and a sharpness for each feature, in turn. With one class there is
    nothing to compute, and neither `layers` nor `forest`.
    """

    kind: str
    picks: tuple[int, ...]
    classes: tuple[int, ...]
    layers: tuple[Layer, ...] = ()
    forest: Forest | None = None

    def predict(self, features: Integers) -> Integers:
        values = features[:, self.picks].astype(np.int64)
        if self.forest:
            best = self.forest.predict(values)
        elif self.layers:
            best = self._scores(values).argmax(axis=1)
        else:
            best = np.zeros(len(values), dtype=np.int64)
        return np.array(self.classes)[best]

    def _scores(self, values: Integers) -> Integers:
        if self.kind != "bayes":
            return run_layers(self.layers, values, MAX_HIDDEN)
        (layer,) = self.layers
        away = np.abs(values[:, None] - layer.weights[:, ::2]) * layer.weights[:, 1::2]
        distances = np.minimum(away >> SHARPNESS_SHIFT, MAX_DISTANCE)
        return layer.biases - np.square(distances).sum(axis=2)

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "picks": list(self.picks),
            "classes": list(self.classes),
            "layers": [each.to_json() for each in self.layers],
            "forest": self.forest.to_json() if self.forest else None,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any], features: int, classes: int) -> "ByteClassifier":
        """Check and decode a stored classifier. Call it inside `damaged_model()`."""
        kind = data["kind"]
        picks = tuple(_integers(data["picks"], 1, 0, features - 1).tolist())
        given = tuple(_integers(data["classes"], 1, 0, classes - 1).tolist())
        if kind not in CLASSIFIERS:
            raise ValueError("its classifier is not known")
        if len(given) == 1:
            return cls(kind, picks, given)
        if kind == "tree":
            forest = Forest.from_json(data["forest"], len(picks), len(given))
            return cls(kind, picks, given, forest=forest)
        return cls(kind, picks, given, _read_layers(data["layers"], kind, len(picks), len(given)))


def fit_classifier(
    kind: str, features: Integers, classes: Integers, picks: tuple[int, ...], seed: int = 0
) -> ByteClassifier:
    """Fit one of `CLASSIFIERS` to the columns `picks`. Each class counts the same."""
    given, target = np.unique(classes, return_inverse=True)
    values, known = features[:, picks], tuple(given.tolist())
    if len(known) == 1:
        return ByteClassifier(kind, picks, known)
    if kind == "tree":
        forest = fit_forest(values, target, len(known), max_nodes=_TREE_NODES, seed=seed)
        return ByteClassifier(kind, picks, known, forest=forest)
    if kind == "bayes":
        return ByteClassifier(kind, picks, known, (_fit_bayes(values, target),))
    centre, scale = values.mean(axis=0), np.maximum(values.std(axis=0), 1)
    standard = (values - centre) / scale
    if kind == "linear":
        layers = [as_layer(fit_discriminant(standard, target, _SHRINKAGE))]
    else:
        layers = fit_mlp(standard, target, seed)
    rounded = quantise(layers, centre, scale, max_weight=_MAX_WEIGHT, log_odds=False)
    return ByteClassifier(kind, picks, known, rounded)


def _fit_bayes(values: Integers, target: Integers) -> Layer:
    fitted = fit_naive_bayes(Density.gaussian, values.astype(float), target)
    # A byte cannot show less spread than its own step, and a new wearer shows more.
    deviations = np.sqrt(fitted["widths"] ** 2 + 1 + 0.03 * values.var(axis=0))
    sharpness = np.clip(np.round(_SHARPNESS / deviations), 1, _MAX_BYTE)
    weights = np.stack([np.round(fitted["centres"][..., 0]), sharpness], axis=2).reshape(
        len(sharpness), -1
    )
    biases = 2 * (_SHARPNESS >> SHARPNESS_SHIFT) ** 2 * np.log(sharpness).sum(axis=1)
    return Layer(weights.astype(np.int64), np.round(biases).astype(np.int64))


def _read_layers(data: Any, kind: str, inputs: int, outputs: int) -> tuple[Layer, ...]:
    if len(data) != (2 if kind == "mlp" else 1) or data[-1]["shift"]:
        raise ValueError("a classifier has the wrong number of layers, or shifts its scores")
    width, limit = (2, _MAX_BYTE) if kind == "bayes" else (1, _MAX_WEIGHT)
    limits = {"max_weight": limit, "max_inputs": width * _MAX_BYTE, "max_shift": _MAX_SHIFT}
    layers = layers_from_json(data, width * inputs, outputs, **limits)
    if kind == "bayes" and layers[0].weights.min() < 0:
        raise ValueError("a classifier holds a number that is out of range")
    return layers


def _integers(data: Any, dimensions: int, low: int, high: int) -> Integers:
    array = np.array(data)
    if array.dtype.kind != "i" or array.ndim != dimensions or not array.size:
        raise TypeError("a classifier holds something other than integers")
    if array.min() < low or array.max() > high:
        raise ValueError("a classifier holds a number that is out of range")
    return array.astype(np.int64)
