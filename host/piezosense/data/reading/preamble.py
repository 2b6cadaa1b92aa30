"""The sampling rate that an instrument states above its samples."""

import re
from collections.abc import Iterator

from piezosense.data import limits
from piezosense.data.reading.cells import parse_number
from piezosense.data.reading.units import SECONDS, squeezed, unit_named

_HERTZ = {
    prefix + name: size
    for prefix, size in {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}.items()
    for name in ("hz", "sas", "ss", "sps", "sampless", "samplessec")
}
_SETTING = (
    r"(?<![^\W_])(?:{name})[ _]*(?:[(\[](?P<bracketed>[^)\]]{{1,12}})[)\]]|(?P<suffix>[mu]?s|hz))?"
    r"""[ \t:=,;"]+(?P<number>\d[\d.,]{{0,30}}(?<!,)(?:e[-+]?\d\d?\d?)?)"""
    r"""(?:(?: *|[ \t,;"]+(?=\S+[ \t,;"]*$))(?P<unit>[^\W\d][\w/]{{0,12}}))?"""
)
# A setting's name starts its cell, so that a "trigger interval" is not taken.
_START = r"(?:^|(?<=[,;\t#%\"(|])|(?<=[,;#%/*:|] )|(?<=  ))"
_SAMPLE = r"(?:sampl(?:e|ing)|scan|acquisition|log(?:ging)?)[ _]?"
_INTERVAL = re.compile(
    _SETTING.format(
        name=rf"(?:{_SAMPLE}|time[ _]?)(?:interval|period|step|increment)|delta[ _]?[xt]|tinc"
        rf"|x[ _]?incr(?:ement)?|{_START}(?:t?interval|dt|ts)"
    ),
    re.IGNORECASE | re.MULTILINE,
)
_RATE = re.compile(
    _SETTING.format(name=rf"{_SAMPLE}(?:rate|freq(?:uency)?)|sampled at|{_START}(?:fs|sr|s?rate)"),
    re.IGNORECASE | re.MULTILINE,
)
# Rigol's oscilloscopes put the value under its name.
_INCREMENT = re.compile(r",Increment,?\n.*,(\d{1,9}(?:\.\d+)?(?:[eE][-+]?\d\d?)?)s?,*\n")


def rate_in(preamble: str) -> float | None:
    return next(iter(rates_in(preamble)), None)


def rates_in(preamble: str) -> list[float]:
    """Intervals come first, as an oscilloscope may save fewer samples than it takes."""
    rates_hz = (float(f"{rate_hz:.9g}") for rate_hz in _rates_hz(preamble))
    return [hz for hz in rates_hz if limits.MIN_RATE_HZ <= hz <= limits.MAX_RATE_HZ]


def _rates_hz(text: str) -> Iterator[float]:
    if (match := _INCREMENT.search(text[:1024])) and float(match[1]):
        yield 1 / float(match[1])
    for number, unit in _settings(_INTERVAL, text):
        # With no unit, 20 could be in any, but 0.02 is in seconds.
        if size_s := SECONDS.get(unit_named(unit) or "") if unit else float(number < 0.5):
            yield 1 / number / size_s
    for number, unit in _settings(_RATE, text):
        if size_hz := _HERTZ.get(squeezed(unit) or "hz"):
            yield number * size_hz


def _settings(pattern: re.Pattern[str], text: str) -> Iterator[tuple[float, str]]:
    for match in pattern.finditer(text):
        if number := parse_number(match["number"], None):
            yield number, match["bracketed"] or match["suffix"] or match["unit"] or ""
