import json

import numpy as np
import pytest

from piezonode.body.classifier import BUSY, Classifier
from piezosense.board.definition import load_board
from piezosense.export.exporters._body_classifier import layer_width, model_modules
from piezosense.learning.byte_classifiers import CLASSIFIERS, ByteClassifier, fit_classifier
from piezosense.tasks.body.layers import node_sets
from piezosense.tasks.body.recogniser import Recogniser
from tests import body_network


def blobs(classes, seed):
    """Bytes in which each class stands out in a feature of its own; the last never varies."""
    rng = np.random.default_rng(seed)
    target = rng.choice(classes, 400)
    values = rng.normal(120, 6, (400, 10)) + 50 * np.eye(10)[target]
    values[:, -1] = 7
    return np.round(values).astype(np.int64), target


@pytest.mark.parametrize("kind", CLASSIFIERS)
@pytest.mark.parametrize("classes", [(4,), (2, 5), (1, 2, 5, 8)])
def test_rounding_to_bytes_keeps_classes_apart_and_survives_the_file(kind, classes):
    fitted = fit_classifier(kind, *blobs(classes, 0), picks=tuple(range(1, 10)))
    stored = ByteClassifier.from_json(json.loads(json.dumps(fitted.to_json())), 10, 9)
    values, target = blobs(classes, 1)
    assert (stored.predict(values) == target).mean() > 0.98


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_the_generated_classifier_agrees_with_the_host_for_every_set_of_nodes(
    kind, tmp_path, monkeypatch
):
    model = body_network.model(classifier=kind, features="paper")
    recogniser, generated = Recogniser.of_model(model), {}
    modules = model_modules(recogniser, load_board("pico-w"))
    for name, source in modules.items():
        (tmp_path / f"{name}.py").write_text(source, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    exec(modules["node_model"].replace("gc.collect()", "pass"), generated)
    on_node = Classifier(generated["CHOICES"], len(model.features), layer_width(recogniser))

    rng = np.random.default_rng(0)
    known = np.array([vector["features"] for vector in model.test_vectors]).repeat(40, axis=0)
    rows = np.clip(known + rng.normal(0, 1, known.shape) * rng.uniform(0, 90, (80, 1)), 0, 255)
    rows = rows.astype(np.int64)
    for present in node_sets(3):
        labels = []
        for row in rows.tolist():
            on_node.begin(bytes(row), present)
            labels.append(next(label for label in iter(on_node.step, None) if label != BUSY))
        assert labels == recogniser.classify(rows, present).tolist()
        assert len(set(labels)) > 1


@pytest.mark.parametrize(
    "damage",
    [
        {"picks": [0, 10]},
        {"classes": [1, 99]},
        {"kind": "pickle"},
        {"layers": []},
        {"layers": [{"weights": [[1, 2], [3, 128]], "biases": [0, 0], "shift": 0}]},
        {"layers": [{"weights": [[1, 2.5], [3, 4]], "biases": [0, 0], "shift": 0}]},
        {"layers": [{"weights": [[1], [3]], "biases": [0, 0], "shift": 0}]},
    ],
)
def test_a_damaged_classifier_is_refused(damage):
    data = fit_classifier("linear", *blobs((1, 2), 0), picks=(1, 2)).to_json()
    with pytest.raises((ValueError, TypeError), match=r"classifier|its weights"):
        ByteClassifier.from_json(data | damage, 10, 9)
