"""Limits on input, far above real use. Each is checked before the work that it bounds."""

from piezosense.errors import InputError

MAX_LINE_BYTES = 65_536
# A line that holds a whole take.
MAX_TAKE_BYTES = 2**22
MAX_COLUMNS = 1000
# What a model takes. A table with more signals may have its samples along the rows.
MAX_HARVESTERS = 16
MAX_PREAMBLE_LINES = 500
MAX_LABELS = 10_000
MAX_INDEX_ROWS = 1_000_000
MAX_SOURCE_FILES = 200_000
MAX_ARCHIVE_NESTING = 2
MAX_UNPACKED_BYTES = 16 * 2**30
MAX_IN_MEMORY_BYTES = 2**30
# Text that is parsed whole takes about ten times its size.
MAX_PARSED_TEXT_BYTES = 2**28
# Tables of numbers pack about 3 to 50 times; deflate cannot pass 1032.
MAX_PACKING_RATIO = 300
MIN_RATE_HZ = 1e-4
MAX_RATE_HZ = 1e9
# What raising a recording's rate may produce: 29 days at 100 Hz.
MAX_UPSAMPLED_SAMPLES = 250_000_000
MAX_UPSAMPLING = 1000
MAX_DOWNSAMPLING = 250_000

_ALWAYS_UNPACKABLE_BYTES = 32 * 2**20


def require_within(name: str, amount: float, limit: int, noun: str) -> None:
    """Refuse an `amount` of `noun` ("columns") that is over its limit."""
    if amount > limit:
        raise InputError(
            f"{name} is over the limit of {limit:,} {noun}. "
            "Check that it is the right one, or split it."
        )


def require_unpackable(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse an archive that unpacks to too much, outright or for its size."""
    require_within(name, unpacked_bytes, MAX_UNPACKED_BYTES, "bytes when unpacked")
    if unpacked_bytes > max(_ALWAYS_UNPACKABLE_BYTES, MAX_PACKING_RATIO * packed_bytes):
        raise InputError(
            f"{name} is over the limit of unpacking to {MAX_PACKING_RATIO} times its size. "
            "If you trust it, unpack it yourself."
        )
