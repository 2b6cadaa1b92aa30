"""A ring of 16-bit samples, within a larger array."""

from piezonode.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array

IS_MACHINE_CODE = False


def append(
    block: "array[int]", count: int, data: "array[int]", start: int, size: int, again: int, at: int
) -> int:
    """Write samples from place `at` of the ring that begins at `start`, and give the next place.

    The first `again` places are also written after the ring's end, so that a stretch across it
    lies in one piece. Where it can, machine code takes this function's place below.
    """
    for index in range(count):
        data[start + at] = block[index]
        if at < again:
            data[start + size + at] = block[index]
        at = at + 1 if at + 1 < size else 0
    return at


try:
    from piezonode import ring_viper

    append, IS_MACHINE_CODE = ring_viper.append, True
except Exception:  # No viper on this board, or machine code for another processor.
    pass
