"""Finds and corrects one wrong byte in a block of the journal, from its CRC-32.

About one in 30,000 blocks that are damaged more widely looks as if one byte were wrong.
"""

from binascii import crc32

from piezonode.storage import journal_page as layout

_CRC_BYTES = 4
_USED_AT = 6
# What a byte leaves in a CRC register that was empty. The top bytes of these all differ.
_REGISTERS = [crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)]
_BY_TOP = {register >> 24: byte for byte, register in enumerate(_REGISTERS)}


def mended(block: bytes) -> bytes | None:
    """A block that fails its check as it was written, or None if more than one byte is wrong."""
    fixed = bytearray(block)
    used = int.from_bytes(block[_USED_AT : _USED_AT + 2], "little")
    if layout.HEADER_BYTES <= used <= len(block):
        error = int.from_bytes(block[:_CRC_BYTES], "little") ^ crc32(block[_CRC_BYTES:used])
        if error.to_bytes(_CRC_BYTES).count(0) == _CRC_BYTES - 1:
            return crc32(block[_CRC_BYTES:used]).to_bytes(_CRC_BYTES, "little") + block[_CRC_BYTES:]
        # Run the register backwards, until it holds what one byte would have left.
        for at in range(used - 1, _CRC_BYTES - 1, -1):
            byte = _BY_TOP[error >> 24]
            if not (error := (error ^ _REGISTERS[byte]) << 8):
                fixed[at] ^= byte
                return bytes(fixed) if layout.header(fixed) else None
            error |= byte
    for length in range(layout.HEADER_BYTES, min(len(block), layout.MAX_BYTES) + 1):
        fixed[_USED_AT : _USED_AT + 2] = length.to_bytes(2, "little")
        if layout.header(fixed):
            return bytes(fixed)
    return None
