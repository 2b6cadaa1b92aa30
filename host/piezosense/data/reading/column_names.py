"""What a column's name means: "Voltage [mV]" is ac_v, in millivolts."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from piezosense.data.reading import units
from piezosense.data.reading.named_table import snake_case
from piezosense.data.reading.units import SPELLINGS, squeezed, unit_named
from piezosense.data.recording import AXES

TIME, LABEL = "time_s", "label"
VOLTAGES = ("ac_v", "a_v", "b_v", "cap_v")
UNITS_OF = {
    TIME: (*units.SECONDS, units.SAMPLES),
    **dict.fromkeys(VOLTAGES, units.ELECTRICAL_UNITS),
    **dict.fromkeys(AXES, tuple(units.METRES_PER_S2)),
    "force_n": tuple(units.NEWTONS),
}

# Patterns for a name without its unit, in lower case and with no spaces or punctuation.
_VOLTAGE = "(?:voltage|volt|v)?"
_STEMS = {
    TIME: "(?:unix|epoch|elapsed|relative|date|utc|iso|local|sample)?(?:time|timestamp)s?"
    "(?:elapsed|utc)?|t|ts|elapsed|epoch|stamp|uptime|ticks|clock|xvalue|zeit|temps|tiempo|tempo|tijd",
    LABEL: "labels?|activity|activitylabel|class|annotation",
    "a_v": "a|va|enda",
    "b_v": "b|vb|endb",
    "cap_v": f"v?(?:cap|capacitor|storage|store){_VOLTAGE}",
    "ac_v": "(?:ac|voltage|v|u|out|piezo|pzt|harvester|keh|signal|value|adc|raw|analog|reading"
    r"|sensor|data|amplitude|current|spannung|tension|voltaje|a\d\d?|c\d|(?:ch|chan|channel|ai|adc)"
    r"(?:\d\d?|[a-h])){1,3}",
    **{
        f"acc_{axis}": f"(?:a|acc|accel|acceleration|accelerometer){axis}|{axis}(?:acc|accel)"
        for axis in "xyz"
    },
    "force_n": "force|grf",
    "sound": "sound|audio|mic|microphone",
}
_COUNTER = re.compile("(?:sample|row)(?:s|no|nr|number|index|id)?|counter|index|idx|n|no|seq")
_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*")
# These only look as if they ended in a unit.
_NO_UNIT = ("ts", "times", "timestamps", "ticks", "va", "adca")
_MAX_NAME_LENGTH = 100


@dataclass(frozen=True)
class Meaning:
    """`quantity` is one of the format's own names, or "" for any other column.

    `unit` is one of `units`, or the text in brackets if that is not, or None.
    """

    quantity: str = ""
    unit: str | None = None
    site: str = ""
    exact: bool = False

    @property
    def channel(self) -> str:
        return f"{self.site}.{self.quantity}" if self.site else self.quantity


@dataclass(frozen=True)
class Column:
    """`title` is for messages. A column of `stamps` holds dates or times of day."""

    index: int
    title: str
    meaning: Meaning
    stamps: bool = False
    renamed: bool = False

    @property
    def channel(self) -> str:
        """The format's name for it, or its own in lower_snake_case."""
        return self.meaning.channel or ".".join(map(snake_case, self.title.split(".")))

    @property
    def words(self) -> str:
        """Its title as words in lower case: "tapCount_1" is "tap count 1"."""
        return snake_case(re.sub(r"(?<=[a-z]{2})(?=[A-Z\d])", " ", self.title)).replace("_", " ")

    @property
    def is_firm(self) -> bool:
        """Whether it has the format's own name, or one that the user gave it."""
        return self.meaning.exact or self.renamed


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """What a name in a header stands for, in any case and spacing."""
    if len(name) > _MAX_NAME_LENGTH:
        return Meaning()
    site, _, rest = name.rpartition(".")
    meaning, at_site = _unsited(name), _unsited(rest)
    usable = at_site.quantity not in ("", TIME, LABEL) and re.search(r"\w", site)
    if usable and (at_site.exact or not meaning.quantity):
        return replace(
            at_site, site=site if re.fullmatch(r"[a-z\d_-]+", site) else snake_case(site)
        )
    return meaning


def _unsited(name: str) -> Meaning:
    if (exact := snake_case(name)) in _STEMS:
        unit = UNITS_OF[exact][0] if exact in UNITS_OF else None
        return Meaning(exact, unit, exact=True)
    # "U/V" and "U_V" are volts, though their letters spell microvolts.
    name = re.sub(r"(?i)^\s*u[\s/_-]+(?=[mµu]?v)", "voltage ", name)
    bracketed = _BRACKETS.fullmatch(name)
    stem = squeezed(bracketed[1] if bracketed else name)
    meaning = _from_stem(stem)
    if bracketed and squeezed(bracketed[2]):
        return replace(meaning, unit=unit_named(bracketed[2]) or bracketed[2].strip())
    if not meaning.quantity:
        # A tap_count counts taps.
        last = snake_case(name).rpartition("_")[2]
        return Meaning(unit=None if last == "count" else unit_named(last))
    return meaning


def _from_stem(stem: str) -> Meaning:
    if _COUNTER.fullmatch(stem):
        return Meaning(TIME, units.SAMPLES)
    alone = SPELLINGS.get(stem)
    if alone in ("s", "ms", "us", "ns"):
        return Meaning(TIME, alone)
    if alone in units.VOLTS or stem in ("counts", "adccounts"):
        return Meaning("ac_v", alone)
    endings = [] if stem in _NO_UNIT else range(max(1, len(stem) - 12), len(stem))
    with_unit = [(stem[:cut], SPELLINGS[stem[cut:]]) for cut in endings if stem[cut:] in SPELLINGS]
    for quantity, pattern in _STEMS.items():
        for start, unit in with_unit:
            if unit in UNITS_OF.get(quantity, ()) and re.fullmatch(f"(?:{pattern})(?:in)?", start):
                return Meaning(quantity, unit)
        if re.fullmatch(pattern, stem):
            return Meaning(quantity)
    return Meaning()
