"""Modelled harvesters."""

from typing import Any

from piezosense.api.recordings import Source, open_dataset
from piezosense.data.dataset import Dataset
from piezosense.options import take_settings
from piezosense.output import PathLike
from piezosense.physics import simulate as simulating
from piezosense.physics.adc import AdcOptions


def simulate(
    source: Source, harvester: str = "beam", out: PathLike | None = None, **options: Any
) -> Dataset:
    """Motion, force or sound with a modelled harvester's voltage added: in memory, or in `out`."""
    adc = take_settings(AdcOptions, options)
    return simulating.simulate(open_dataset(source), harvester, out, adc=adc, **options)
