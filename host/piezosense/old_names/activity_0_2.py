"""The networks and classifiers of 0.1.0 and 0.2.0, as views of today's list of layers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.activity.decision import SCORE_SHIFT, OnlineViterbi
from piezosense.data.recording import Floats
from piezosense.learning import layers as today
from piezosense.learning.arrays import Weights
from piezosense.learning.examples import Examples
from piezosense.learning.layers import FloatLayers, Layer
from piezosense.learning.model import Model
from piezosense.learning.network import fit_layers
from piezosense.learning.trees import LEAF, Forest, Integers, fit_forest
from piezosense.signal.board_features import Plan
from piezosense.tasks.activity import classifier, fitting
from piezosense.tasks.activity.classifier import BoardClassifier
from piezosense.tasks.activity.options import BOARD_NODES, ActivityOptions
from piezosense.tasks.activity.rows import Rows

Layers = FloatLayers
LikeliestPath = OnlineViterbi
_EXEMPLARS_A_CLASS = 300


@dataclass(frozen=True, eq=False)
class Discriminant:
    weights: Integers
    offsets: Integers

    @property
    def layer(self) -> Layer:
        return Layer(self.weights, self.offsets, SCORE_SHIFT)

    def margins(self, features: NDArray[np.integer]) -> Integers:
        return today.margins_of(today.run_layers([self.layer], features))

    def to_json(self) -> dict[str, Any]:
        return {"weights": self.weights.tolist(), "offsets": self.offsets.tolist()}

    @classmethod
    def from_json(
        cls, data: Mapping[str, Any], feature_count: int, class_count: int
    ) -> "Discriminant":
        stored = {"weights": data["weights"], "biases": data["offsets"], "shift": SCORE_SHIFT}
        return _discriminant(*today.layers_from_json([stored], feature_count, class_count))


@dataclass(frozen=True, eq=False)
class Network:
    weights: Integers
    biases: Integers
    shift: int
    output: Discriminant

    @property
    def stack(self) -> tuple[Layer, Layer]:
        return Layer(self.weights, self.biases, self.shift), self.output.layer

    def margins(self, features: NDArray[np.integer]) -> Integers:
        return today.margins_of(today.run_layers(self.stack, features))

    def to_json(self) -> dict[str, Any]:
        return self.stack[0].to_json() | {"output": self.output.to_json()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any], feature_count: int, class_count: int) -> "Network":
        (hidden,) = today.layers_from_json([data], feature_count, units := len(data["biases"]))
        return _network(hidden, Discriminant.from_json(data["output"], units, class_count).layer)

    @classmethod
    def of_layers(cls, layers: FloatLayers, centre: Floats, scale: Floats) -> "Network":
        return _network(*today.quantise(layers, centre, scale))

    def layers(self, centre: Floats, scale: Floats) -> FloatLayers:
        return today.in_floats(self.stack, centre, scale)


def _discriminant(layer: Layer) -> Discriminant:
    return Discriminant(layer.weights, layer.biases)


def _network(hidden: Layer, output: Layer) -> Network:
    return Network(hidden.weights, hidden.biases, hidden.shift, _discriminant(output))


def fit_margins(
    features: NDArray[np.integer], classes: NDArray[np.integer], shrinkage: float = 0.05
) -> Discriminant:
    return _discriminant(today.fit_linear_layer(features, classes, shrinkage))


fit_discriminant = fit_margins


def fit_network(
    features: Integers, classes: Integers, *, start: Network | None = None, **settings: Any
) -> Network:
    return _network(*fit_layers(features, classes, start=start.stack if start else (), **settings))


def released_attribute(fitted: BoardClassifier, name: str) -> Any:
    """What the classifiers of those releases had, on today's."""
    if name == "rehearsal":
        return partial(fitting.rehearsal, fitted)
    if name == "exemplars":
        return fitting.rehearsal(fitted, _EXEMPLARS_A_CLASS, np.random.default_rng(0))
    if name == "discriminant" and fitted.layers:
        return _discriminant(fitted.layers[-1])
    if name == "network" and len(fitted.layers) == 2:
        return _network(*fitted.layers)
    raise AttributeError(f"the classifier has no attribute {name!r}")


class _ByLayers(type):
    layer_count: int

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, BoardClassifier) and len(value.layers) == cls.layer_count


class DeviceClassifier(BoardClassifier, metaclass=_ByLayers):
    layer_count = 1

    def __init__(
        self,
        plan: Plan,
        labels: tuple[str, ...],
        discriminant: Discriminant,
        forest: Forest,
        exemplars: Rows,
    ) -> None:
        layers = (discriminant.layer,)
        super().__init__(plan, labels, exemplars.spread(), layers, forest, (), "none", "hold")


class NetworkClassifier(BoardClassifier, metaclass=_ByLayers):
    layer_count = 2

    def __init__(
        self, plan: Plan, labels: tuple[str, ...], network: Network, forest: Forest, spread: Weights
    ) -> None:
        super().__init__(plan, labels, spread, network.stack, forest)

    @classmethod
    def around(
        cls, plan: Plan, network: Network, rows: Rows, options: ActivityOptions
    ) -> BoardClassifier:
        shown = [False] * len(plan.names)
        forest = fit_last_forest(rows, network.margins(rows.features), shown, options)
        return cls(plan, tuple(np.unique(rows.label).tolist()), network, forest, rows.spread())

    @property
    def discriminant(self) -> Discriminant:
        return _discriminant(self.layers[-1])

    def rehearsal(self, each: int, rng: np.random.Generator) -> Rows:
        return fitting.rehearsal(self, each, rng)


def adapt_linear(
    general: BoardClassifier, windows: Examples, options: ActivityOptions
) -> BoardClassifier:
    return fitting.fit_device_classifier(windows, general.plan.rate_hz, options, general)


def node_budget(options: ActivityOptions, class_count: int) -> int:
    return options.max_nodes or BOARD_NODES


def fit_last_forest(
    rows: Rows, margins: Integers, shown: Sequence[bool], options: ActivityOptions
) -> Forest:
    inputs, count = np.hstack([rows.features, margins]), margins.shape[1]
    columns = np.flatnonzero([*shown] + [True] * count)
    trees = 1 if options.classifier == "tree" else options.trees or 5
    classes, nodes = np.unique(rows.label, return_inverse=True)[1], options.max_nodes or 32 * count
    fitted = fit_forest(
        inputs[:, columns], classes, count, trees=trees, max_nodes=max(nodes, 3 * trees)
    )
    moved = (
        replace(tree, feature=np.where(tree.feature == LEAF, LEAF, columns[tree.feature]))
        for tree in fitted.trees
    )
    return Forest(tuple(moved), inputs.shape[1], count)


def checked_plan(kind: Callable[[float, int], Plan], model: Model) -> Plan:
    return classifier.checked_plan(model, kind.version)  # type: ignore[attr-defined]
