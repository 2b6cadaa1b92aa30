"""Reads the beacon's advert, as `piezonode.radio.packet` lays it out."""

import struct
from dataclasses import dataclass

from piezonode.radio import packet
from piezosense.errors import warn

BTHOME_UUID = 0xFCD2
SEQUENCE_MODULUS = 1 << 16
_DATA_BYTES = packet.ADVERT_BYTES - len(packet.PREFIX)
_BODY_BYTES = struct.calcsize(packet.BODY)
_EXTRA_BYTES = struct.calcsize(packet.EXTRA)
# BTHome's count of 8 bits, voltage, count of 16 bits and raw bytes.
_OBJECT_IDS = (0x09, 0x0C, 0x3D, 0x54)
_RAW_BODY_BYTES = 5


@dataclass(frozen=True)
class BeaconPacket:
    """`earlier_codes` are the labels of the windows before, latest first.

    A node that computes calories sends `calorie_sum` in their place. `pages` holds this advert's
    rotating field, by its number; a plain one always has the node's and model's ids.
    """

    sequence: int
    boot: int
    encrypted: bool
    code: int
    earlier_codes: tuple[int, ...]
    calorie_sum: int | None
    cap_mv: int | None
    steps: int
    degraded: bool
    pages: dict[int, int]


def is_encrypted(data: bytes) -> bool:
    """Whether BTHome service data has the size and marking of an encrypted beacon's."""
    return len(data) == _DATA_BYTES and data[0] == packet.ENCRYPTED


def read_plain(data: bytes) -> BeaconPacket | None:
    """The packet in plain BTHome service data, or None if it is not a beacon's."""
    if len(data) != _DATA_BYTES or data[0] != packet.PLAIN or data[1] != 0x00:
        return None
    high, mixed, node_id, model_id = struct.unpack(packet.EXTRA, data[-_EXTRA_BYTES:])
    ids = {packet.PAGE_NODE: node_id, packet.PAGE_MODEL: model_id}
    return _read(data[3:-_EXTRA_BYTES], high << 8 | data[2], mixed >> 4, mixed & 15, ids)


def read_decrypted(data: bytes, objects: bytes) -> BeaconPacket | None:
    """The packet in encrypted service data, given its decrypted objects."""
    if len(objects) != _BODY_BYTES:
        return None
    sequence, boot = struct.unpack("<HH", data[-8:-4])
    return _read(objects, sequence, boot, None, {})


def _read(
    body: bytes, sequence: int, boot: int, more_history: int | None, ids: dict[int, int]
) -> BeaconPacket | None:
    values = struct.unpack(packet.BODY, body)
    code, cap_mv, steps, raw_bytes = values[1:8:2]
    header, field, history = values[8:]
    encrypted = more_history is None
    if values[:7:2] != _OBJECT_IDS or raw_bytes != _RAW_BODY_BYTES + _EXTRA_BYTES * (not encrypted):
        return None
    if header >> 6 != packet.VERSION:
        if header >> 6 > packet.VERSION:
            warn("A node sends packets from a newer piezosense, which are ignored. Upgrade.")
        return None
    history_format = header >> 4 & 3
    bits = history | (more_history or 0) << 16
    earlier = _codes(bits, 16 if encrypted else 20, history_format + 2, code)
    return BeaconPacket(
        sequence=sequence,
        boot=boot,
        encrypted=encrypted,
        code=code,
        earlier_codes=earlier if history_format else (),
        calorie_sum=None if history_format else history,
        cap_mv=cap_mv or None,
        steps=steps,
        degraded=bool(header & 8),
        pages={header & 7: field} | ids,
    )


def _codes(history: int, history_bits: int, code_bits: int, current: int) -> tuple[int, ...]:
    shifts = range(0, history_bits - code_bits + 1, code_bits)
    codes = (history >> shift & (1 << code_bits) - 1 for shift in shifts)
    return tuple(current if code == packet.SAME_LABEL else code for code in codes)
