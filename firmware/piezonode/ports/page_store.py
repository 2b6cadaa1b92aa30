"""A few bytes in raw flash, safe from a lost supply.

Writing erases a whole page first, so records alternate between the two halves of the memory
(a page each on an nRF52840), and the newest whole one counts.

    CRC-32 of the rest (4) | generation (4) | length (1) | data (up to 32)
"""

import struct
from binascii import crc32

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_HEADER_BYTES = const(9)
_MAX_DATA_BYTES = const(32)
_EIO = const(5)


def _newest(memory: "Any") -> "tuple[int, int, bytes | None]":
    """The generation, offset and data of the newest whole record."""
    if memory is None:
        raise OSError(_EIO)
    newest: tuple[int, int, bytes | None] = (0, len(memory) // 2, None)
    for offset in (0, len(memory) // 2):
        record = bytes(memory[offset : offset + _HEADER_BYTES + _MAX_DATA_BYTES])
        checksum, generation, length = struct.unpack_from("<IIB", record)
        record = record[: _HEADER_BYTES + length]
        whole = length <= _MAX_DATA_BYTES and checksum == crc32(record[4:])
        if whole and generation > newest[0]:
            newest = (generation, offset, record[_HEADER_BYTES:])
    return newest


def load(memory: "Any") -> "bytes | None":
    return _newest(memory)[2]


def save(memory: "Any", data: "bytes | bytearray") -> None:
    generation, offset, _ = _newest(memory)
    body = struct.pack("<IB", generation + 1, len(data)) + bytes(data)
    offset = len(memory) // 2 - offset
    memory[offset : offset + 4 + len(body)] = struct.pack("<I", crc32(body)) + body
    if load(memory) != bytes(data):
        raise OSError(_EIO)
