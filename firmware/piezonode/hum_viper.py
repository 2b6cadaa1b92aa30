# mypy: ignore-errors
# ruff: noqa: F821
"""`hum.filter_block` as machine code, for MicroPython boards that have the viper emitter."""

import micropython
from micropython import const

_MAX_COUNTS = const(32767)
_BIAS = const(32768)
_HEAD = const(2)


@micropython.viper
def filter_block(state: ptr32, raw: ptr16, count: int, clean: ptr16):  # noqa: ANN201
    spacing = state[1]
    index = 0
    while index < count:
        at = state[0]
        # Viper reads 16 bits as unsigned, so this adds the bias.
        sample = raw[index] ^ _BIAS
        state[0] = at + 1 if at + 1 < 9 * spacing else spacing
        if at < spacing:
            state[_HEAD + at] = 8 * sample
            while at < 8 * spacing:
                at += spacing
                state[_HEAD + at] = sample
            sample = 0
        else:
            phase = _HEAD + at % spacing
            before = state[phase]
            total = before + sample - state[_HEAD + at]
            state[phase] = total
            state[_HEAD + at] = sample
            at += 4 * spacing if at < 5 * spacing else -4 * spacing
            sample = state[_HEAD + at] - (before + total + 8 >> 4)
            if sample > _MAX_COUNTS:
                sample = _MAX_COUNTS
            elif sample + _MAX_COUNTS < 0:
                sample = 0 - _MAX_COUNTS
        clean[index] = sample
        index += 1
