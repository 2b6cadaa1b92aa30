"""The constants that tell the firmware's beacon about a model, and the codes of its labels."""

from collections.abc import Sequence

from piezonode.radio import packet
from piezosense.data.recording import BUILT_IN_LABELS, ORIGINS
from piezosense.errors import InputError
from piezosense.learning.model import Model
from piezosense.options import require_range
from piezosense.tasks import UNKNOWN

# What an encrypted bundle needs beyond what the beacon imports.
ENCRYPTION_MODULES = ("piezonode.radio.encryption",)
MAX_LABELS = 250
# Adverts in each window of the capacitor mode.
DEFAULT_REPEATS = 3
# Steps of `Beacon.calories` in one of a model's `parameters["unit"]`.
CALORIE_STEPS = {"index": 100, "W": 4}
HOP_UNIT_S = 0.01
# An encrypted node with this id goes by the end of its address, which a receiver with the key
# knows from its first advert.
ID_FROM_ADDRESS = 0xFFFF

_ENERGY = packet.PAGE_ENERGY
_PLAIN_FIELDS = (packet.PAGE_TIMING, _ENERGY, packet.PAGE_STATUS, _ENERGY)
_ENCRYPTED_FIELDS = (packet.PAGE_NODE, _ENERGY, packet.PAGE_MODEL, _ENERGY, *_PLAIN_FIELDS)
# Several repeats a window, since a receiver misses many; never faster than Bluetooth 4 allows.
_REPEATS = 5
_INTERVAL_LIMITS_MS = (100, 1000)


def label_codes(labels: Sequence[str]) -> list[int]:
    """0 is unknown and 1 to 5 are the built-in labels, in every model. Others follow in order."""
    if len(labels) > MAX_LABELS:
        raise InputError(
            f"The model has {len(labels)} labels, and an advert can name {MAX_LABELS}. "
            "Train on fewer."
        )
    known = [UNKNOWN, *BUILT_IN_LABELS]
    known += [label for label in labels if label not in known]
    return [known.index(label) for label in labels]


def label_names(labels: Sequence[str] = ()) -> dict[int, str]:
    """The label of each code that can be named, given a model's labels or none."""
    built_in = dict(enumerate((UNKNOWN, *BUILT_IN_LABELS)))
    return built_in | dict(zip(label_codes(labels), labels, strict=True))


def calorie_unit(model: Model) -> str:
    """The unit of a model that computes calories, "index" or "W"; empty for any other."""
    if model.task != "calories":
        return ""
    return "W" if model.parameters.get("unit") == "W" else "index"


def beacon_constants(
    model: Model, node_id: int | None = None, *, encrypt: bool = False
) -> dict[str, object]:
    """What the beacon reads from `node_config`. With no id, each board derives its own."""
    require_range("--node-id", node_id, 0, 0xFFFF)
    codes = label_codes(model.labels)
    bits = min(max(max(codes, default=0).bit_length(), 3), 5)
    return {
        "NODE_ID": ID_FROM_ADDRESS if encrypt and node_id is None else node_id,
        "MODEL_ID": model.model_id,
        "ENCRYPT": encrypt,
        "LABEL_CODES": bytes(codes),
        "HISTORY_FORMAT": 0 if calorie_unit(model) else bits - 2,
        "PAGES": bytes(_ENCRYPTED_FIELDS if encrypt else _PLAIN_FIELDS),
        "TIMING": _timing_field(model.window_s, model.hop_s),
        "STATUS": ORIGINS.index(model.origin) + 1 << 14 | (calorie_unit(model) == "W") << 13,
        "ADVERT_INTERVAL_MS": advert_interval_ms(model.hop_s),
    }


def advert_interval_ms(hop_s: float) -> int:
    low_ms, high_ms = _INTERVAL_LIMITS_MS
    return min(max(round(hop_s * 1000 / _REPEATS), low_ms), high_ms)


def _timing_field(window_s: float, hop_s: float) -> int:
    hop = round(hop_s / HOP_UNIT_S)
    # A hop that does not fit is sent as 0, and the receiver measures it.
    return min(max(round(window_s / hop_s), 1), 15) << 12 | (hop if hop <= 0xFFF else 0)
