"""Converts the classifier of an earlier release's model to today's description.

The model's own parameters stay as they were, because its id is a hash of them, and boards that are
already flashed send that id.
"""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from piezonode.activity.decision import SCORE_SHIFT
from piezosense.learning.arrays import weights_to_json
from piezosense.learning.model import Model
from piezosense.tasks.activity.rows import Rows


def description_of(model: Model) -> Mapping[str, Any]:
    """Call it inside `damaged_model()`."""
    stored = model.parameters
    if "device" in stored:
        return stored["device"]
    common = {"sums": [], "sleeps_at_rest": False, "trees": stored["forest"]["trees"]}
    if "network" in stored:
        layers = [stored["network"], _last_layer(stored["network"]["output"])]
        named = {"features": "v2", "filter": "hum", "smoother": "viterbi"}
        return common | named | {"layers": layers, "spread": stored["spread"]}
    layers, spread = [_last_layer(stored["discriminant"])], exemplars_of(model).spread()
    named = {"features": "v1", "filter": "none", "smoother": "hold"}
    return common | named | {"layers": layers, "spread": weights_to_json(spread)}


def exemplars_of(model: Model) -> Rows:
    """The training rows that a model of 0.1.0 keeps, each a class and its features."""
    stored = model.parameters
    table = np.frombuffer(base64.b64decode(stored["exemplars"], validate=True), "<i2")
    table = table.reshape(-1, 1 + len(stored["discriminant"]["weights"][0]))
    return Rows(table[:, 1:], np.array(model.labels)[table[:, 0]])


def _last_layer(discriminant: Mapping[str, Any]) -> dict[str, Any]:
    weights, biases = discriminant["weights"], discriminant["offsets"]
    return {"weights": weights, "biases": biases, "shift": SCORE_SHIFT}
