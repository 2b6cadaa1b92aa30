"""The two-layer classifier: static or dynamic, and then which activity."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from piezosense.learning.byte_classifiers import ByteClassifier, fit_classifier
from piezosense.learning.trees import Integers
from piezosense.tasks.body.layout import Layout

_STAGES = ("gate", "static", "dynamic")


@dataclass(frozen=True, eq=False)
class TwoLayers:
    """It reads only the `nodes` of a bit mask. The `gate` gives 0 for static, 1 for dynamic."""

    nodes: int
    gate: ByteClassifier
    static: ByteClassifier
    dynamic: ByteClassifier

    @property
    def stages(self) -> tuple[ByteClassifier, ...]:
        return self.gate, self.static, self.dynamic

    def predict(self, features: Integers) -> Integers:
        gate, static, dynamic = (stage.predict(features) for stage in self.stages)
        return np.where(gate, dynamic, static)

    def to_json(self) -> dict[str, Any]:
        return {"nodes": self.nodes} | {name: getattr(self, name).to_json() for name in _STAGES}

    @classmethod
    def from_json(cls, data: Mapping[str, Any], features: int, labels: int) -> "TwoLayers":
        stages = (
            ByteClassifier.from_json(data[name], features, 2 if name == "gate" else labels)
            for name in _STAGES
        )
        return cls(int(data["nodes"]), *stages)


def node_sets(count: int) -> list[int]:
    """The bit masks that get a classifier: all nodes, all but any one, and each alone."""
    everyone, singles = (1 << count) - 1, [1 << node for node in range(count)]
    masks = [everyone, *(everyone - single for single in reversed(singles)), *singles]
    return list(dict.fromkeys(filter(None, masks)))


def quiet_classes(features: Integers, classes: Integers, layout: Layout) -> list[int]:
    """The classes below the cut in mean entropy that leaves each side most alike."""
    entropy = features[:, layout.picks(-1, ".entropy")].mean(axis=1)
    known = np.unique(classes)
    levels = np.array([np.median(entropy[classes == each]) for each in known])
    order = np.argsort(levels, kind="stable")
    spreads = [
        sum(len(side) * side.var() for side in np.split(levels[order], [cut]))
        for cut in range(1, len(known))
    ]
    return known[order[: 1 + int(np.argmin(spreads or [0]))]].tolist()


def fit_layers(
    features: Integers,
    classes: Integers,
    static: Collection[int],
    layout: Layout,
    nodes: int,
    kind: str,
    seed: int,
) -> TwoLayers:
    """As in the paper, its own features give the static stage means and the others entropies."""
    moving = ~np.isin(classes, list(static))
    means, entropies = (
        layout.picks(nodes, "" if layout.extended else name) for name in (".mean", ".entropy")
    )

    def stage(rows: Any, picks: tuple[int, ...]) -> ByteClassifier:
        if not rows.any():
            # The gate has seen only the other kind, and never leads here.
            return ByteClassifier(kind, picks, (0,))
        return fit_classifier(kind, features[rows], classes[rows], picks, seed)

    gate = fit_classifier(kind, features, moving.astype(np.int64), entropies, seed)
    return TwoLayers(nodes, gate, stage(~moving, means), stage(moving, entropies))
