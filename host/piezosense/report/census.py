"""What a model's classifier is, and how large."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from piezosense.learning.model import Model, damaged_model
from piezosense.tasks.activity.prediction import load_any_classifier

MEANINGS = {
    "forest": "a forest of decision trees",
    "tree": "one decision tree",
    "network": "a neural network",
    "mlp": "a neural network",
    "linear": "a linear model",
}
# The tasks that have one classifier, which their models do not name.
_ONLY_CLASSIFIERS = {
    "calories": "linear",
    "capacitor": "thresholds",
    "hotword": "linear and forest",
    "pulse": "thresholds",
    "speaker": "linear",
}
# The keys under which the tasks store what features are multiplied by or compared with.
_WEIGHT_KEYS = ("weights", "coefficients", "rows", "verifier")


class Census(NamedTuple):
    """`nodes` are the splits and leaves of all its trees."""

    classifier: str
    nodes: int
    weights: int


def census(model: Model) -> Census:
    with damaged_model():
        stored = list(_items(model.parameters))
        names = (x for key, x in stored if key in ("classifier", "kind") and isinstance(x, str))
        name = _ONLY_CLASSIFIERS.get(model.task) or " and ".join(dict.fromkeys(names))
        if model.task == "activity":
            name = getattr(load_any_classifier(model), "kind", name)
        nodes = sum(sum(map(len, x)) for key, x in stored if key == "trees")
        return Census(name, nodes, sum(_size(x) for key, x in stored if key in _WEIGHT_KEYS))


def _items(value: Any) -> Iterator[tuple[str, Any]]:
    """Each key and its value, at any depth but inside weights and trees."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield key, inner
            if key not in (*_WEIGHT_KEYS, "trees"):
                yield from _items(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _items(inner)


def _size(weights: Any) -> int:
    if not isinstance(weights, Mapping):
        return int(np.size(weights))
    packed = "float32" in weights
    return int(np.prod(weights["shape"])) if packed else sum(map(_size, weights.values()))
