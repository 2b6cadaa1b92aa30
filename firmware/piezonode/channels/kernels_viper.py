# mypy: ignore-errors
# ruff: noqa: F821
"""`kernels` as machine code, for MicroPython boards that have the viper emitter.

Viper reads 16 bits as unsigned; `(value ^ _BIAS) - _BIAS` gives the sign back.
"""

import micropython
from micropython import const

AT_ONCE = const(256)
_SEGMENT = const(32)
_GAIN_BITS = const(10)
_PLACE_BITS = const(12)
_BIAS = const(32768)


@micropython.viper
def distance(data: ptr16, start: int, count: int, centre: int, _unused: int) -> int:
    total = 0
    count += start
    while start < count:
        offset = (data[start] ^ _BIAS) - _BIAS - centre
        total += offset if offset > 0 else 0 - offset
        start += 1
    return total


@micropython.viper
def highest(data: ptr16, start: int, count: int, sign: int, origin: int) -> int:
    best = 0 - _BIAS
    place = origin
    count += start
    while start < count:
        value = ((data[start] ^ _BIAS) - _BIAS) * sign
        if value >= best:
            best = value
            place = start
        start += 1
    return best + _BIAS << _PLACE_BITS | place - origin


@micropython.viper
def above(data: ptr16, start: int, count: int, threshold: int, _unused: int) -> int:
    total = 0
    count += start
    while start < count:
        if (data[start] ^ _BIAS) - _BIAS > threshold:
            total += 1
        start += 1
    return total


@micropython.viper
def agreement(data: ptr16, start: int, count: int, gap: int, _unused: int) -> int:
    total = 0
    count += start
    while start < count:
        other = data[start + gap]
        if other >= _BIAS:
            total -= (data[start] ^ _BIAS) - _BIAS
        elif other:
            total += (data[start] ^ _BIAS) - _BIAS
        start += 1
    return total


@micropython.viper
def tone(data: ptr16, start: int, count: int, cycles: int, _unused: int) -> int:
    total = 0
    count += start
    while start < count:
        real = 0
        imaginary = 0
        index = 0
        while index < _SEGMENT and start < count:
            taper = (data[0] ^ _BIAS) - (data[index] ^ _BIAS)
            value = ((data[start] ^ _BIAS) - _BIAS) * taper >> 8
            real += value * ((data[index * cycles & 31] ^ _BIAS) - _BIAS)
            imaginary += value * ((data[index * cycles + 24 & 31] ^ _BIAS) - _BIAS)
            index += 1
            start += 1
        if real < 0:
            real = 0 - real
        if imaginary < 0:
            imaginary = 0 - imaginary
        total += real + imaginary + (real if real > imaginary else imaginary) >> 8
    return total


@micropython.viper
def copy(data: ptr16, start: int, count: int, gap: int, _unused: int) -> int:
    count += start
    while start < count:
        data[start + gap] = data[start]
        start += 1
    return 0


@micropython.viper
def amplify(data: ptr16, start: int, count: int, centre: int, gain: int) -> int:
    count += start
    while start < count:
        data[start] = ((data[start] ^ _BIAS) - _BIAS - centre) * gain >> _GAIN_BITS
        start += 1
    return 0


@micropython.viper
def coarsen(data: ptr16, start: int, count: int, halve: int, origin: int) -> int:
    count += start
    while start < count:
        if halve:
            source = 2 * start - origin
            total = (data[source] ^ _BIAS) + 2 * (data[source + 1] ^ _BIAS)
            data[start] = total + (data[source + 2] ^ _BIAS) - 4 * _BIAS >> 1
        else:
            data[start] = (data[start + 1] ^ _BIAS) - (data[start] ^ _BIAS)
        start += 1
    return 0
