"""The activities in the plane of their features' first two principal components."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piezosense.data.dataset import Dataset
from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.tasks.body.examples import body_examples
from piezosense.tasks.body.layers import quiet_classes
from piezosense.tasks.body.layout import Layout
from piezosense.tasks.body.options import LayoutOptions
from piezosense.tasks.body.placement import choose_layout


@dataclass(frozen=True, eq=False)
class Projection:
    """One `group` of activities: each window's label and its two `points` coordinates.

    `explained` is each component's share of the variance.
    """

    group: str
    labels: NDArray[np.str_]
    points: Floats
    explained: tuple[float, float]


def principal_components(
    dataset: Dataset, options: LayoutOptions | None = None
) -> list[Projection]:
    """The static activities by their means, and the dynamic by what their classifier reads."""
    layout = choose_layout(dataset, options or LayoutOptions())
    examples = body_examples(dataset, layout)
    examples.require_two_labels(dataset.name)
    features, classes = examples.values[:, 0], np.searchsorted(examples.labels, examples.label)
    static = np.isin(classes, quiet_classes(features, classes, layout))
    movement = "" if layout.extended else ".entropy"
    groups = (("static", static, ".mean"), ("dynamic", ~static, movement))
    return [
        _project(name, features[rows], examples.label[rows], layout, kind)
        for name, rows, kind in groups
    ]


def _project(
    group: str, features: NDArray[np.int16], labels: NDArray[np.str_], layout: Layout, kind: str
) -> Projection:
    from sklearn.decomposition import PCA

    values = features[:, layout.picks(-1, kind)].astype(float)
    if min(values.shape) < 2:
        raise InputError(f"The {group} activities have under two windows or features to plot.")
    # Features of one kind share a unit, and the rest do not.
    if not kind:
        values /= np.maximum(values.std(axis=0), 1)
    analysis = PCA(2, svd_solver="full")
    with np.errstate(invalid="ignore"):
        points = analysis.fit_transform(values)
    first, second = np.nan_to_num(analysis.explained_variance_ratio_).tolist()
    return Projection(group, labels, points, (first, second))
