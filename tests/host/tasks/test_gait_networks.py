"""The `deep` extra, kept tiny: jax spends seconds compiling each network."""

import importlib.util
import json
from contextlib import contextmanager

import numpy as np
import pytest

from piezosense import progress
from piezosense.learning.arrays import weights_from_json, weights_to_json
from piezosense.learning.recurrent import fit_network, network_shares
from piezosense.physics.wearer import write_synthetic_dataset

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("keras") is None, reason='needs pip install "piezosense[deep]"'
)


def waves(seed):
    classes = np.repeat([0, 1], 35)
    shapes = np.sin(np.outer(classes + 1, np.linspace(0, 6, 12)))
    return (shapes + np.random.default_rng(seed).normal(0, 0.2, shapes.shape))[..., None], classes


@pytest.mark.parametrize("kind", ["bilstm", "convlstm"])
def test_a_network_learns_and_its_stored_weights_predict(kind):
    stored = json.dumps(weights_to_json(fit_network(kind, *waves(0), epochs=15, seed=0)))
    tested, classes = waves(1)
    shares = network_shares(kind, weights_from_json(json.loads(stored)), tested, 2)
    assert np.mean(shares.argmax(axis=1) == classes) > 0.9


def test_training_is_seeded_and_reports_each_epoch():
    epochs = []

    @contextmanager
    def display(_description, _total):
        yield epochs.append

    token = progress.display.set(display)
    try:
        first, again = (fit_network("lstm", *waves(0), epochs=2, seed=5) for _ in range(2))
    finally:
        progress.display.reset(token)
    assert weights_to_json(first) == weights_to_json(again)
    assert sum(epochs) == 4


def test_a_network_goes_through_train_and_predict(cli, tmp_path):
    walks = write_synthetic_dataset(
        tmp_path / "walks", people=2, trials=2, duration_s=12, labels=["walking"], harvester="beam"
    ).root
    flags = ["--task", "gait", "--classifier", "lstm", "--epochs", 15, "--out", tmp_path / "model"]
    cli("train", walks, *flags).succeeded()
    windows = cli("predict", tmp_path / "model", walks, "--json").json()["windows"]
    assert np.mean([window["file"].startswith(window["label"]) for window in windows]) > 0.8
