"""The share of windows that reach the log when adverts are lost.

The firmware's own beacon makes a day of adverts with random labels, and `listen`'s decoder reads
those that are left.
"""

import random

from piezosense.data.recording import BUILT_IN_LABELS
from piezosense.learning.model import Model
from piezosense.radio.advert import Advert
from tools.rigs.radio_nodes import KEY, FakeNode, hear, make_model
from tools.tables import Rows

WINDOWS = 34_560
LOSSES = (0.3, 0.5, 0.7)
MODELS = {
    "the five built-in": BUILT_IN_LABELS,
    "10 of its own": [f"label {number}" for number in range(10)],
    "25 of its own": [f"label {number}" for number in range(25)],
}


def share_logged(
    sent: list[str], adverts: list[Advert], model: Model, key: bytes | None, loss: float
) -> float:
    """The share of windows that are logged with their true label. None may be logged twice."""
    chance = random.Random(0)
    rows = hear([advert for advert in adverts if chance.random() >= loss], model, key=key)
    logged = [(row.window, row.label) for row in rows if row.window is not None]
    if len(logged) != len(dict(logged)) or any(sent[n] != label for n, label in logged):
        raise SystemExit("A window was logged twice, or with the wrong label.")
    return len(logged) / len(sent)


def windows_logged() -> Rows:
    yield "Labels", "Adverts", *(f"{loss:.0%} lost" for loss in LOSSES)
    for name, labels in MODELS.items():
        for key in (None, KEY):
            node = FakeNode(make_model(labels), key=key)
            sent = random.Random(0).choices(labels, k=WINDOWS)
            adverts = [node.window(label) for label in sent]
            shares = (share_logged(sent, adverts, node.model, key, loss) for loss in LOSSES)
            yield name, "encrypted" if key else "plain", *(f"{each:.2%}" for each in shares)
