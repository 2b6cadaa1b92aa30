"""The units that files use, each with its size in SI units."""

import math
import re
import unicodedata

STANDARD_GRAVITY = 9.80665

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86_400.0}
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "kV": 1e3}
AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9}
NEWTONS = {"N": 1.0, "kN": 1e3, "kgf": STANDARD_GRAVITY, "lbf": 4.4482216152605}
METRES_PER_S2 = {"m/s2": 1.0, "g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1000}
COUNTS, SAMPLES = "counts", "samples"
ELECTRICAL_UNITS = (*VOLTS, COUNTS, *AMPERES)

_OTHER_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec msecs millis millisecond milliseconds",
    "us": "usec usecs micros microsecond microseconds",
    "ns": "nsec nsecs nanosec nanos nanosecond nanoseconds",
    "min": "minutes",
    "h": "hours",
    "V": "volt volts",
    "mV": "millivolt millivolts",
    "uV": "microvolt microvolts",
    "kV": "kilovolt kilovolts",
    "A": "amp amps ampere amperes",
    "mA": "milliamps",
    "uA": "microamps",
    "N": "newton newtons",
    "m/s2": "mps2 mss",
    COUNTS: "count adc adccounts lsb raw",
    SAMPLES: "sample sequence",
}
_OTHER_UNITS = re.compile(
    r"[mµμunkM]?(?:W|J|F|T|Hz|Pa|m|Ω|[oO]hms?)|%|°.*|deg.*|rad.*|dB.*|kg|[cm]?m/s.*|rpm|C"
)


def squeezed(text: str) -> str:
    """Text as its lower-case letters and digits alone, with µ as u."""
    # A DOS code page's µ reads as æ in Windows-1252.
    folded = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("æs", "us")
    return re.sub(r"[\W_]+", "", folded)


SPELLINGS = {
    squeezed(spelling): unit
    for unit in (*SECONDS, *ELECTRICAL_UNITS, *NEWTONS, *METRES_PER_S2, SAMPLES)
    for spelling in (unit, *_OTHER_SPELLINGS.get(unit, "").split())
}


def unit_named(text: str) -> str | None:
    """The unit that text such as "[µs]" or "Volts" means, or None."""
    return SPELLINGS.get(squeezed(text))


def meter_unit(text: str) -> str | None:
    """As `unit_named`, for what a meter shows beside a reading: "Amp DC", "mVAC", "DC V"."""
    bare = re.sub(r"(?i)^[AD]C ?(?=.)|(?<=.) ?\(?(?:[AD]C|RMS)\)?$", "", text.strip())
    return unit_named(bare) or (bare if _OTHER_UNITS.fullmatch(bare) else None)


def size_in(unit: str | None, other: str | None) -> float:
    """How many of `other` make one `unit`, or NaN if they measure different things."""
    for sizes in (VOLTS, AMPERES, NEWTONS, METRES_PER_S2, SECONDS):
        if unit in sizes and other in sizes:
            return sizes[unit] / sizes[other]
    return 1.0 if unit == other else math.nan


def is_not_electrical(unit: str) -> bool:
    """Whether a unit is known to be of something else. Text in brackets may be no unit at all."""
    known = unit_named(unit)
    return known not in ELECTRICAL_UNITS if known else bool(_OTHER_UNITS.fullmatch(unit))
