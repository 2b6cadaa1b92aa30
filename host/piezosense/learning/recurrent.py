"""The three recurrent networks of Ma et al. (2022), on keras with jax: the `deep` extra.

A model stores their weights alone. The network is built here, never read from a file.
"""

import os
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.learning.arrays import Weights
from piezosense.learning.discriminant import Classes
from piezosense.progress import progress

NETWORKS = ("lstm", "bilstm", "convlstm")

_UNITS = 32
_BATCH = 64
_LEARNING_RATE = 0.003
_PATIENCE = 8
_VALIDATION_SHARE = 0.1
# ConvLSTM reads a sequence as this many rows of a picture.
_ROWS = 4


def load_keras() -> Any:
    """Import keras, or say how to get it."""
    os.environ.setdefault("KERAS_BACKEND", "jax")
    try:
        import keras
    except ImportError as error:
        raise InputError(
            f"The {', '.join(NETWORKS)} classifiers need keras and jax. "
            'Install them with: pip install "piezosense[deep]"'
        ) from error
    return keras


def fit_network(kind: str, sequences: Floats, classes: Classes, epochs: int, seed: int) -> Weights:
    """Train on (example, step, channel). The last tenth of each class decides when to stop."""
    keras = load_keras()
    keras.utils.set_random_seed(seed)
    scale = sequences.std(axis=(0, 1)) + 1e-6
    inputs, held = (sequences / scale).astype("float32"), _last_of_each(classes)
    network = _network(kind, inputs.shape[1:], int(classes.max()) + 1)
    network.compile(keras.optimizers.Adam(_LEARNING_RATE), "sparse_categorical_crossentropy")
    with progress(f"Training the {kind}", epochs) as advance:
        network.fit(
            inputs[~held],
            classes[~held],
            batch_size=_BATCH,
            epochs=epochs,
            validation_data=(inputs[held], classes[held]),
            verbose=0,
            callbacks=[
                keras.callbacks.EarlyStopping(patience=_PATIENCE, restore_best_weights=True),
                keras.callbacks.LambdaCallback(on_epoch_end=lambda *_: advance(1)),
            ],
        )
    return {"scale": scale} | {f"layer{i}": w for i, w in enumerate(network.get_weights())}


def network_shares(kind: str, weights: Weights, sequences: Floats, class_count: int) -> Floats:
    """(example, class) probabilities."""
    network = _network_for_inference(kind, sequences.shape[1:], class_count)
    network.set_weights([weights[f"layer{index}"] for index in range(len(weights) - 1)])
    # Whole batches, because jax compiles again for each new shape.
    padded = np.pad(sequences / weights["scale"], ((0, -len(sequences) % _BATCH), (0, 0), (0, 0)))
    shares = network.predict(padded.astype("float32"), batch_size=_BATCH, verbose=0)
    return np.asarray(shares, dtype=float)[: len(sequences)]


def _network(kind: str, shape: tuple[int, ...], class_count: int) -> Any:
    keras = load_keras()
    layers = keras.layers
    if kind == "convlstm":
        body = [
            layers.Reshape((_ROWS, shape[0] // _ROWS, shape[1])),
            layers.ConvLSTM1D(_UNITS, 3, return_sequences=True),
        ]
    else:
        lstm = layers.LSTM(_UNITS, return_sequences=True)
        body = [layers.Bidirectional(lstm) if kind == "bilstm" else lstm]
    head = [layers.Flatten(), layers.Dense(class_count, activation="softmax")]
    return keras.Sequential([keras.Input(shape), *body, *head])


_network_for_inference = lru_cache(maxsize=1)(_network)


def _last_of_each(classes: Classes) -> NDArray[np.bool_]:
    held = np.zeros(len(classes), dtype=bool)
    for k in np.unique(classes):
        rows = np.flatnonzero(classes == k)
        held[rows[-max(1, round(_VALIDATION_SHARE * len(rows))) :]] = True
    return held
