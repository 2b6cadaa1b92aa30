"""Takes mains hum, bias and drift out of a signal, with no setting for the mains.

A tenth of a second holds whole cycles of 50 Hz, of 60 Hz and of their harmonics, so samples that
far apart have the same hum, whatever it has been aliased to. The filter subtracts from a sample the
mean of nine such samples, with itself in the middle. Steps pass unchanged, four spacings late.
"""

from array import array

from piezonode.compat import const

DELAY_SPACINGS = const(4)
_MAX_COUNTS = const(32767)
# Viper reads 32 bits as unsigned on a 64-bit port, so samples are kept above zero.
_BIAS = const(32768)
_HEAD = const(2)


def hum_state(spacing: int) -> "array[int]":
    """A new filter. `spacing` is the number of samples over which the hum repeats.

    It holds its place and `spacing`, a sum for each phase, and a ring of eight spacings of samples.
    """
    return array("i", [0, spacing] + [0] * (9 * spacing))


def reject_hum(state: "array[int]", sample: int) -> int:
    """Filter the next sample."""
    at = state[0]
    spacing = state[1]
    sample += _BIAS
    state[0] = at + 1 if at + 1 < 9 * spacing else spacing
    if at < spacing:
        # The first samples stand in for those before them.
        state[_HEAD + at] = 8 * sample
        for index in range(1, 9):
            state[_HEAD + at + index * spacing] = sample
        return 0
    phase = _HEAD + at % spacing
    before = state[phase]
    state[phase] = total = before + sample - state[_HEAD + at]
    state[_HEAD + at] = sample
    delay = DELAY_SPACINGS * spacing
    middle = at + delay if at - delay < spacing else at - delay
    sample = state[_HEAD + middle] - (before + total + 8 >> 4)
    if -_MAX_COUNTS < sample < _MAX_COUNTS:
        return sample
    return _MAX_COUNTS if sample > 0 else -_MAX_COUNTS


def filter_block(state: "array[int]", raw: "array[int]", count: int, clean: "array[int]") -> None:
    """Filter several samples. Where it can, machine code takes this function's place below."""
    for index in range(count):
        clean[index] = reject_hum(state, raw[index])


try:
    from piezonode import hum_viper

    filter_block = hum_viper.filter_block
except Exception:  # No viper on this board, or machine code for another processor.
    pass
