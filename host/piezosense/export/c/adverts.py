"""The adverts' fixed bytes and their fields' places, found by running the firmware's packers."""

from collections.abc import Callable, Mapping
from typing import Any

from piezonode.radio import packet, pulse_packet
from piezosense.learning.model import Model
from piezosense.radio.beacon.settings import beacon_constants

_BODY = ("LABEL", "CAP_MV", "STEPS", "HEADER", "PAGE", "HISTORY")


def beacon_layout(model: Model, *, has_harvest: bool) -> dict[str, Any]:
    """The constants of pz_beacon.c and pz_encryption.c."""
    beacon: dict[str, Any] = beacon_constants(model)

    def pack(fields: Mapping[str, int]) -> bytearray:
        advert = bytearray(packet.PREFIX + bytes([packet.PLAIN])).ljust(packet.ADVERT_BYTES, b"\0")
        packet.pack_body(advert, *(fields.get(name, 0) for name in _BODY))
        sequence = fields.get("SEQUENCE_LOW", 0) | fields.get("SEQUENCE_HIGH", 0) << 8
        boot, node_id = fields.get("BOOT", 0), fields.get("NODE_ID", 0)
        packet.pack_extra(advert, sequence, boot, 0, node_id, model.model_id)
        return advert

    values = {packet.PAGE_TIMING: beacon["TIMING"], packet.PAGE_STATUS: beacon["STATUS"]}
    values |= {packet.PAGE_MODEL: model.model_id, packet.PAGE_NODE: 0}
    values |= {packet.PAGE_ENERGY: 0} if has_harvest else {}
    headers = {page: packet.pack_header(beacon["HISTORY_FORMAT"], False, page) for page in range(8)}
    sealed: dict[str, Any] = beacon_constants(model, encrypt=True)
    plain_pages = [page for page in beacon["PAGES"] if page in values]
    sealed_pages = [page for page in sealed["PAGES"] if page in values]
    return {
        **_layout(pack, *_BODY, "SEQUENCE_LOW", "SEQUENCE_HIGH", "BOOT", "NODE_ID"),
        "LABEL_CODES": beacon["LABEL_CODES"],
        "HISTORY_BITS": beacon["HISTORY_FORMAT"] + 2,
        "PAGE_HEADERS": [headers[page] for page in plain_pages],
        "PAGE_VALUES": [values[page] for page in plain_pages],
        "SEALED_PAGE_HEADERS": [headers[page] for page in sealed_pages],
        "SEALED_PAGE_VALUES": [values[page] for page in sealed_pages],
        "ENERGY_HEADER": headers[packet.PAGE_ENERGY],
        "STATUS_HEADER": headers[packet.PAGE_STATUS],
        "NODE_HEADER": headers[packet.PAGE_NODE],
    }


def pulse_layout(model: Model, constants: Mapping[str, Any]) -> dict[str, Any]:
    """The advert of pz_pulse_node.c, from the constants of the pulse mode's program."""
    plan = [constants[name] for name in ("SLOTS", "SCHEME", "GAIN_DB", "LEVELS_DBM")]

    def pack(fields: Mapping[str, int]) -> bytearray:
        advert = pulse_packet.new_advert(fields.get("NODE_ID", 0), model.model_id, *plan)
        pulse_packet.stamp(advert, fields.get("WINDOW", 0), fields.get("SLOT", 0), False)
        return advert

    return _layout(pack, "NODE_ID", "WINDOW", "SLOT")


def _layout(pack: Callable[[Mapping[str, int]], bytearray], *fields: str) -> dict[str, Any]:
    """A field starts at the byte that changes when the field is 1."""
    blank = pack({})
    changes = {
        name: [a != b for a, b in zip(blank, pack({name: 1}), strict=True)] for name in fields
    }
    return {"ADVERT": bytes(blank)} | {f"AT_{k}": v.index(True) for k, v in changes.items()}
