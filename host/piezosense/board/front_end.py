"""From a board's readings to counts and back, through its ADC, divider and bias."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from piezonode.units import MAX_COUNTS
from piezosense.board.definition import Adc, Board, Circuit
from piezosense.errors import InputError
from piezosense.signal.counts import VOLTS_PER_COUNT, Counts

_MAX_READING = 65535
# A reading times the gain must stay under 2^30.
_GAIN_BITS = 14


class Scaling(NamedTuple):
    """A reading times `gain`, shifted right by `shift`, less `offset`, is in counts."""

    gain: int
    shift: int
    offset: int


@dataclass(frozen=True)
class Input:
    """One ADC channel of a node: the recording's column that it stands for, and its circuit.

    The DC level of a `floating` input means nothing, as the circuit's own bias replaces it. A model
    with a scale of its own gives the `volts_per_count`.
    """

    column: str
    circuit: Circuit
    floating: bool = False
    volts_per_count: float = VOLTS_PER_COUNT

    def scale(self, adc: Adc) -> Scaling:
        """How `Node.read_counts` makes counts of a reading."""
        counts_per_volt = self.circuit.divider / self.volts_per_count
        counts_per_reading = counts_per_volt * adc.full_scale_v / _MAX_READING
        shift = math.floor(math.log2((2**_GAIN_BITS - 1) / counts_per_reading))
        gain = round(counts_per_reading * 2**shift)
        return Scaling(gain, shift, round(self.circuit.bias_v * counts_per_volt))

    def range_v(self, adc: Adc) -> tuple[float, float]:
        """The lowest and highest signal that the ADC can tell."""
        low_v, high_v = (
            (pin_v - self.circuit.bias_v) * self.circuit.divider for pin_v in (adc.min_v, adc.max_v)
        )
        limit_v = MAX_COUNTS * self.volts_per_count
        return max(low_v, -limit_v), min(high_v, limit_v)

    def step_v(self, adc: Adc) -> float:
        """The signal that one step of the ADC stands for."""
        return adc.step_v * self.circuit.divider

    def readings(
        self, counts: Counts, adc: Adc, *, quantise: bool = False
    ) -> tuple[NDArray[np.uint16], int]:
        """The readings that a signal gives, and how many of them are clipped.

        They have the port's full 16 bits, or with `quantise` only the ADC's own.
        """
        gain, shift, offset = self.scale(adc)
        low, high = (round(v / adc.full_scale_v * _MAX_READING) for v in (adc.min_v, adc.max_v))
        lowest, highest = (round(reading * gain / 2**shift) - offset for reading in (low, high))
        if self.floating:
            counts = counts - _level(counts, lowest, highest)
        readings = np.clip(np.round((counts + offset) * 2**shift / gain), low, high)
        if quantise:
            step = high * adc.step_v / adc.max_v
            readings = np.round(np.round(readings / step) * step)
        clipped = np.count_nonzero((counts < lowest) | (counts > highest))
        return readings.astype(np.uint16), int(clipped)


def _level(counts: Counts, lowest: int, highest: int) -> int:
    """The DC level to take off: the median, or the nearest that lets the whole signal through."""
    median = int(np.median(counts))
    least, most = int(counts.max()) - highest, int(counts.min()) - lowest
    return min(max(median, least), most) if least <= most else median


def wired_input(board: Board, column: str) -> Input:
    """The board's usual circuit for `ac_v`, `a_v`, `b_v` or `cap_v`, of any site."""
    key = column.rpartition(".")[2].removesuffix("_v")
    if key not in board.wiring:
        raise InputError(
            f"Board {board.name} has no circuit for {column}. Add wiring.{key} to its file."
        )
    return Input(column, board.wiring[key], floating=key == "ac")
