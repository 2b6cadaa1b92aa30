"""What a file does not say about itself."""

import codecs
from dataclasses import dataclass

from piezosense.data import limits
from piezosense.data.reading.units import ELECTRICAL_UNITS, SECONDS, unit_named
from piezosense.data.time_zones import TIME_ZONE_HELP, zone_named
from piezosense.errors import InputError
from piezosense.options import option, require_choice, require_range

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Each is needed only where a file is ambiguous, and then an error names it."""

    rate_hz: float | None = option(
        None, "Sampling rate in Hz of a file with a counter or no times.", flag="--rate"
    )
    columns: str | None = option(
        None, "Column names in order (`time_ms,-,ac_v`), or renamed (`CH1=cap_v`, `2-6=ac_v`)."
    )
    time_unit: str | None = option(None, "Unit of the time column: s, ms, us, ns, min, h or days.")
    unit: str | None = option(None, "Unit of the voltages: V, mV, uV, kV, counts, A, mA or uA.")
    adc_bits: int | None = option(None, "Bits of the ADC whose counts the file holds.")
    vref_v: float | None = option(
        None, "Volts at the ADC's top count, or at a WAV file's full scale.", flag="--vref"
    )
    load_ohms: float | None = option(None, "The load that a current was measured into.")
    skip_bad_rows: bool = option(False, "Treat rows that cannot be read as missing.")
    encoding: str | None = option(None, "Code page of text that is not Unicode, such as cp1251.")
    delimiter: str | None = option(None, "Between cells: comma, semicolon, tab, space or bar.")
    decimal: str | None = option(None, "The decimal mark: point or comma.")
    sheet: str | None = option(None, "The sheet, TDMS group or array, if not the longest.")
    row_is: str | None = option(None, "What each row of a wide table holds: take or sample.")
    time_zone: str | None = option(None, TIME_ZONE_HELP)

    def __post_init__(self) -> None:
        require_range("--rate", self.rate_hz, limits.MIN_RATE_HZ, limits.MAX_RATE_HZ)
        require_range("--adc-bits", self.adc_bits, 1, 32)
        require_range("--vref", self.vref_v, 1e-6, 1e4)
        require_range("--load-ohms", self.load_ohms, 1e-3, 1e12)
        require_choice("--delimiter", self.delimiter, DELIMITERS)
        require_choice("--decimal", self.decimal, DECIMAL_MARKS)
        if self.time_unit and unit_named(self.time_unit) not in SECONDS:
            require_choice("--time-unit", self.time_unit, SECONDS)
        if self.unit and unit_named(self.unit) not in ELECTRICAL_UNITS:
            require_choice("--unit", self.unit, ELECTRICAL_UNITS)
        require_choice("--row-is", self.row_is, ("take", "sample"))
        if self.time_zone:
            zone_named(self.time_zone)
        if self.encoding:
            _require_encoding(self.encoding)


def _require_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise InputError(f'--encoding "{name}" is not known. Try one such as cp1252.') from None
