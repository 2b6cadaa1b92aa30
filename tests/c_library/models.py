"""A model of each task that exports, and counts on which it gives several answers."""

from pathlib import Path

import numpy as np

from piezosense.learning.model import load_model
from piezosense.tasks.signal.takes import Scale
from tests import made_up_channels as made
from tools.rigs.c_library.signals import outing

FIXTURES = Path(__file__).parents[1] / "fixtures"
PATHS = {
    "activity": "starter:insole",
    **{task: FIXTURES / f"{task}-v1.model" for task in ("calories", "capacitor", "pulse")},
    **{task: FIXTURES / f"{task}-v3.model" for task in ("signal", "event")},
}
WEARER = {"weight_kg": 90, "height_cm": 160, "age": 70}


def model_and_options(task):
    return load_model(PATHS[task]), WEARER if task == "calories" else {}


def lively_counts(model, inputs):
    if model.task not in ("signal", "event"):
        return outing(inputs, model.rate_hz)
    _, events = zip(*made.takes(made.gesture, made.GESTURES, 2, seed=8), strict=True)
    return Scale.of_model(model).counts(made.stream(events, 0.6)[0]).T.astype(np.int64)
