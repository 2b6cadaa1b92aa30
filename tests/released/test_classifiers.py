"""The activity classifiers of 0.1.0 and 0.2.0, used as a program of that time used them."""

from pathlib import Path

import numpy as np

import piezosense as ps
from piezosense.learning.network import Network
from piezosense.signal.rhythm_features import rhythm_features
from piezosense.tasks.activity.classifier import DeviceClassifier, NetworkClassifier
from piezosense.tasks.activity.prediction import load_classifier

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_loaded_network_has_its_parts_and_they_give_the_stored_margins():
    model = ps.load_model(FIXTURES / "activity-v2.model")
    loaded, vector = load_classifier(model), model.test_vectors[0]
    assert isinstance(loaded, NetworkClassifier) and not isinstance(loaded, DeviceClassifier)
    assert loaded.network.to_json() == model.parameters["network"]
    network = Network.from_json(model.parameters["network"], 61, 3)
    margins = network.margins(rhythm_features([vector["samples"]], 50))
    assert margins.tolist() == [vector["features"][-3:]]
    again = NetworkClassifier(loaded.plan, loaded.labels, network, loaded.forest, loaded.spread)
    assert again.decide(np.array([vector["samples"]]))[0].tolist() == [vector["class"]]


def test_a_loaded_linear_model_has_its_parts():
    model = ps.load_model(FIXTURES / "activity-v1.model")
    loaded = load_classifier(model)
    assert isinstance(loaded, DeviceClassifier)
    assert loaded.discriminant.to_json() == model.parameters["discriminant"]
    assert set(loaded.exemplars.label) == set(model.labels)
