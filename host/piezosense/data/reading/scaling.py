"""A column's values in SI units. A unit that nothing states is asked for, or assumed aloud."""

from dataclasses import dataclass

import numpy as np

from piezosense.data.reading import units
from piezosense.data.reading.advice import ASK, USUAL_V, Remedy, UnclearError
from piezosense.data.reading.column_names import UNITS_OF, VOLTAGES
from piezosense.data.reading.columns import Column
from piezosense.data.reading.contents import is_whole
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.options import ReadOptions
from piezosense.data.recording import Floats
from piezosense.errors import InputError

# Numbers with no unit are taken for volts up to this.
_LARGEST_ASSUMED_V = 26.4
# Whole numbers past this are more often an ADC's counts than volts.
LARGEST_WHOLE_V = 100
_LARGEST_MV = 1e5
# Instruments write 9.9e37 for a reading that is out of range.
OVER_RANGE = 1e30
_SIZES = units.VOLTS | units.NEWTONS | units.METRES_PER_S2
_COUNTS: Remedy = {"adc_bits": ASK, "vref_v": ASK}
_VOLTS: list[Remedy] = [{"unit": "V"}, {"unit": "mV"}]
_ASSUMED_VOLTS = "column {title} has no unit, and was read as volts. If it is not, pass --unit."
_ASSUMED = "column {title} has no unit, and was read as {unit}. If it is not, put it in the header."
_OVERRIDDEN = "column {title} says {stated}, but was read as {unit}, as the options ask."
_NOT_COUNTS = "column {title} is in {unit}, not counts, so --adc-bits was not used."
_VERY_LARGE = "column {title} reaches {peak:g} V. If it is not in volts, pass --unit."


@dataclass(frozen=True)
class Scale:
    """From a file's numbers to SI units. `top_count` is set for an ADC's counts."""

    column: Column
    factor: float = 1.0
    divisor: float = 1.0
    top_count: int | None = None

    def apply(self, values: Floats, findings: Findings) -> Floats:
        """The values in SI units, with NaN for any that is not finite."""
        title = quoted(self.column.title)
        peak = float(np.abs(values).max())
        if not peak < OVER_RANGE:
            values = np.where(np.abs(values) < OVER_RANGE, values, np.nan)
            peak = float(np.nanmax(np.abs(values), initial=0))
        if self.top_count and peak > self.top_count + 1:
            raise InputError(
                f"{findings.name}: column {title} reaches {peak:g}, but the ADC's top count is "
                f"{self.top_count}. Check --adc-bits."
            )
        return values if self.factor == self.divisor else values * self.factor / self.divisor


def choose_scale(column: Column, head: Floats, options: ReadOptions, findings: Findings) -> Scale:
    """The scale of a channel whose first values are `head`."""
    quantity, unit = column.meaning.quantity, column.meaning.unit
    if quantity not in UNITS_OF:
        return Scale(column)
    if quantity in VOLTAGES:
        unit = _electrical_unit(column, head[np.abs(head) < OVER_RANGE], options, findings)
    elif unit is None:
        unit = UNITS_OF[quantity][0]
        findings.note(_ASSUMED, title=quoted(column.title), unit=unit)
    if unit not in UNITS_OF[quantity]:
        choices = UNITS_OF[quantity]
        raise UnclearError(
            f"{findings.name}: column {quoted(column.title)} is in {quoted(unit)}, but "
            f"{quantity} can be in {', '.join(choices)}.",
            *_VOLTS * (quantity in VOLTAGES),
            by_hand="Convert it.",
        )
    return _scale_of(column, unit, options, findings.name)


def _electrical_unit(column: Column, head: Floats, options: ReadOptions, findings: Findings) -> str:
    title, stated = quoted(column.title), column.meaning.unit
    whole, peak = is_whole(head), float(np.abs(head).max(initial=0))
    # A column called ac_v is the harvester, and may hold whatever its logger gave.
    firm = stated in units.ELECTRICAL_UNITS and not (column.meaning.exact and stated == "V")
    if options.unit:
        unit = units.unit_named(options.unit) or options.unit
        if firm and unit != stated:
            findings.note(_OVERRIDDEN, title=title, stated=stated, unit=unit)
        return unit
    if options.adc_bits:
        if stated in (None, units.COUNTS) or (stated == "V" and (whole or peak > LARGEST_WHOLE_V)):
            return units.COUNTS
        findings.note(_NOT_COUNTS, title=title, unit=stated)
    like_counts = whole and peak > (USUAL_V if head.min(initial=0) < 0 else LARGEST_WHOLE_V)
    if stated and not (stated == "V" and like_counts):
        findings.note(_VERY_LARGE, stated == "V" and peak > USUAL_V, title=title, peak=peak)
        return stated
    if "current" in column.title.lower():
        cause = f"{findings.name}: column {title} is a current with no unit."
        raise UnclearError(cause, *({"unit": unit} for unit in ("A", "mA", "uA")))
    if (whole and peak) or peak > _LARGEST_ASSUMED_V:
        raise UnclearError(
            f"{findings.name}: column {title} holds {'whole ' * whole}numbers in no clear unit, "
            f"from {head.min():.10g} to {head.max():.10g} in its first {len(head):,} rows.",
            *[_COUNTS] * (whole or float(head.min()) >= 0),
            *({"unit": unit} for unit in ("V", "mV" if peak < _LARGEST_MV else "uV")),
        )
    findings.note(_ASSUMED_VOLTS, title=title)
    return "V"


def _scale_of(column: Column, unit: str, options: ReadOptions, name: str) -> Scale:
    where = f"{name}: column {quoted(column.title)}"
    if unit == units.COUNTS:
        if not (options.adc_bits and options.vref_v):
            raise UnclearError(f"{where} holds ADC counts, of no stated size in volts.", _COUNTS)
        return Scale(column, options.vref_v, 2**options.adc_bits - 1, 2**options.adc_bits - 1)
    if unit in units.AMPERES:
        if not options.load_ohms:
            raise UnclearError(f"{where} is a current, into no stated load.", {"load_ohms": ASK})
        return Scale(column, options.load_ohms, round(1 / units.AMPERES[unit]))
    size = _SIZES[unit]
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    return Scale(column, 1, round(1 / size)) if unit in ("mV", "uV") else Scale(column, size)
