"""The body network's adverts: 31 bytes of manufacturer data, little-endian.

    1E FF FF FF | B1 | model id (2) | network id (2) | header | frame (3) | payload (18)

    header    kind (2 bits, highest) | flags (3) | the sender's rank (3)
    BEACON    ms into the frame | epoch | the RSSI of ranks 1 to 5 in the frame before
              | 2 | the last window (2) | its label's index + 1 | whether it is degraded
    SAMPLES   the block of frame - 1 | the block of frame - 2; each is sample after sample
    FEATURES  block n of the last window's features | block n - 1; n follows from the frame

An advert that takes no connection needs no flags structure, which leaves room for two blocks.
A beacon's version is the 2. Version 1, and a leader with no label, leave zeros from there on.
"""

from struct import pack

from piezonode.compat import const

ADVERT_BYTES = const(31)
COMPANY = const(0xFFFF)
# The low four bits are the format's version.
MARK = const(0xB1)
HEADER = const(9)
PAYLOAD = const(13)
BLOCK_BYTES = const(9)
MAX_RANK = const(5)

KIND = const(0xC0)
BEACON = const(0x00)
SAMPLES = const(0x40)
FEATURES = const(0x80)
HAS_NEW = const(0x20)
HAS_REPEAT = const(0x10)
# Samples were late, or the self-test failed.
DOUBTFUL = const(0x08)
RANK = const(0x07)

STAMP = const(13)
EPOCH = const(14)
# Each RSSI is a byte of decibels below a milliwatt, at EPOCH + rank.
NOT_HEARD = const(0xFF)
NEWS = "<BHBB"
NEWS_AT = const(20)
NEWS_VERSION = const(2)


def prefix(model_id: int, network_id: int) -> bytes:
    """What every advert of one network starts with."""
    return pack("<BBHBHH", ADVERT_BYTES - 1, 0xFF, COMPANY, MARK, model_id, network_id)


def set_header(advert: bytearray, header: int, frame: int) -> None:
    advert[HEADER] = header
    advert[HEADER + 1] = frame & 0xFF
    advert[HEADER + 2] = frame >> 8 & 0xFF
    advert[HEADER + 3] = frame >> 16


def frame_of(advert: "bytes | bytearray") -> int:
    return advert[HEADER + 1] | advert[HEADER + 2] << 8 | advert[HEADER + 3] << 16


def blocks_for(feature_count: int) -> int:
    return (feature_count + BLOCK_BYTES - 1) // BLOCK_BYTES
