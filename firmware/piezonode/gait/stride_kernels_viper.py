# mypy: ignore-errors
# ruff: noqa: F821
"""`stride_kernels` as machine code, for MicroPython boards that have the viper emitter.

Viper reads 16 bits as unsigned. `value ^ _SIGN` is too high by `_SIGN`, which a difference hides.
"""

import micropython
from micropython import const

SPEED = const(13)
_SIGN = const(0x8000)
_MASK = const(1023)
_SMOOTHING = const(6)
_COMPARED = const(345)
_COMPARE_STEP = const(3)
_MAX_WEIGHT = const(4095)


@micropython.viper
def smooth_stretch(ring: ptr16, first: int, start: int, stop: int, smooth: ptr16):  # noqa: ANN201
    while start < stop:
        total = 0 - _SMOOTHING * _SIGN
        index = first + start + _SMOOTHING
        while index > first + start:
            index -= 1
            total += ring[index & _MASK] ^ _SIGN
        smooth[start] = total >> 3
        start += 1


@micropython.viper
def mismatch_at(smooth: ptr16, lag: int) -> int:
    total = 0
    index = 0
    while index < _COMPARED:
        gap = (smooth[index] ^ _SIGN) - (smooth[index + lag] ^ _SIGN)
        total += gap if gap > 0 else 0 - gap
        index += _COMPARE_STEP
    return total >> 3


@micropython.viper
def sweep(ring: ptr16, start: int, stop: int, spacing: int, second: int, level: int, sums: ptr32):  # noqa: ANN201
    while start < stop:
        middle = ring[(start - spacing) & _MASK] ^ _SIGN
        response = (ring[start & _MASK] ^ _SIGN) - middle
        if second:
            response += (ring[(start - 2 * spacing) & _MASK] ^ _SIGN) - middle
        way = 1
        if response < 0:
            way = 2
            response = 0 - response
        if level < 0:
            sums[0] += response
            if response > sums[way]:
                sums[way] = response
        elif response > level:
            sums[way] += response - level
        start += 1


@micropython.viper
def weigh_row(weights: ptr8, row: int, mean: ptr16) -> int:
    at = row * (row + 1)
    total = 0
    index = 0
    while index <= row:
        weight = (weights[at] | weights[at + 1] << 8) - _MAX_WEIGHT
        total += weight * ((mean[index] ^ _SIGN) - _SIGN)
        at += 2
        index += 1
    return total
