# mypy: ignore-errors
# ruff: noqa: F821
"""`ring.append` as machine code, for MicroPython boards that have the viper emitter."""

import micropython


@micropython.viper
def append(
    block: ptr16, count: int, data: ptr16, start: int, size: int, again: int, at: int
) -> int:
    index = 0
    while index < count:
        data[start + at] = block[index]
        if at < again:
            data[start + size + at] = block[index]
        at += 1
        if at == size:
            at = 0
        index += 1
    return at
