"""The energy that reaches the storage capacitor, by the firmware's own meter."""

import math
from typing import NamedTuple

from piezosense.options import require_range
from piezosense.signal.counts import VOLTS_PER_COUNT

# The capacitor of Lan et al.'s insole.
DEFAULT_CAPACITANCE_UF = 470.0
CAPACITANCE_HELP = "The storage capacitor in µF, to which harvested energy is proportional."

_SMOOTHING_S = 0.1
_SCALE_BITS = 9


class MeterArguments(NamedTuple):
    """Those of `piezonode.capacitor.harvest.HarvestMeter`."""

    smoothing: int
    scale: int
    shift: int


def check_capacitance(capacitance_uf: float | None) -> None:
    require_range("--capacitance", capacitance_uf, 1, 1e6)


def meter_arguments(rate_hz: float, capacitance_uf: float) -> MeterArguments:
    mantissa, exponent = math.frexp(16 * capacitance_uf * VOLTS_PER_COUNT**2 / 2)
    smoothing = max(0, round(math.log2(_SMOOTHING_S * rate_hz)))
    return MeterArguments(smoothing, round(mantissa * 2**_SCALE_BITS), _SCALE_BITS - exponent)
