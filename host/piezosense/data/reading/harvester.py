"""Decides which column is the harvester, by its name, its unit and its values.

A flag, a counter, a time or an acceleration is never the harvester, whatever its name. A voltage
wins over a current, and volts over the same signal in counts. An unknown name is taken, with a
warning, only if it suggests volts, is no battery or supply, and no known name fits. Where
several could be, the user chooses one or takes them all.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from piezosense.data.reading import units
from piezosense.data.reading.advice import UnclearError, naming, naming_every
from piezosense.data.reading.column_names import VOLTAGES, Column, Meaning
from piezosense.data.reading.contents import (
    NEVER_A_HARVESTER,
    Kind,
    is_same_signal,
    is_whole,
    kind_of,
)
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.options import ReadOptions
from piezosense.data.recording import Floats

HARVESTER = "ac_v"

# Patterns for the words of a name, in lower case.
_HARVESTER_WORD = re.compile(r"piezo|pzt|pvdf|harvest|\b(?:keh|[tp]eng)\b")
_VOLTAGE_WORD = re.compile(r"\bvolt")
_VAGUE_NAME = re.compile(r"(?:(?:signal|value|data|reading|sensor|amplitude|out) ?)+")
_OTHER_WORD = re.compile(
    r"accel|gyr|magnet|\b(?:v?bat\w*|vcc|vdd|v?bus|supply|v?ref|acc|[agm][xyz]|temp\w*|humid\w*"
    r"|flag|state|status|thresh\w*|trig\w*|freq\w*|power|energy|steps?|taps?|id|rssi|time\w*)\b"
)
_TAKEN = "column {title} was taken as ac_v. If it is not, pass --columns."
_ALSO = "column {title} was taken as ac_v. If {other} is the harvester: --columns {number}=ac_v."
_PASSED_OVER = "column {title} {kind}, so it was not taken as ac_v."
_NONE_KNOWN = "no column has a known name. If {title} is the harvester: --columns {number}=ac_v."
_EVERY = "to take {total} columns as harvesters, from {title} on: --columns {columns}."
_NONE_FITS = "no column has a known name, and none looks like a harvester's voltage."


def with_harvester(
    columns: list[Column],
    head: Mapping[int, Floats],
    options: ReadOptions,
    findings: Findings,
    *,
    sketch: bool,
) -> list[Column]:
    """The columns, of which at most one is ac_v with no site. `head` has the first values of each.

    A `sketch` names its values in its own words, so a lone signal in its log is the harvester.
    """
    named = [item for item in columns if item.meaning.channel == HARVESTER]
    firm = [item for item in named if item.renamed] or [x for x in named if x.meaning.exact]
    given = any(item.renamed and item.meaning.quantity == HARVESTER for item in columns)
    if not (rivals := firm) and not given:
        kinds = {item: _kind(item, head) for item in columns}
        fitting = [item for item in named if _fits(item, kinds[item], findings)]
        others = [item for item in columns if _could_be(item, kinds[item])]
        if any(kinds[item] is Kind.SIGNAL for item in fitting + others):
            others = [item for item in others if kinds[item] is Kind.SIGNAL]
        known = [item for item in columns if item.meaning.quantity and item not in named]
        if not (options.adc_bits or options.unit):
            fitting += [
                item for item in others if any(_is_copy(raw, item, head) for raw in fitting)
            ]
        rivals = _rivals(fitting, others, options, findings, known=known, sketch=sketch)
        rivals = [raw for raw in rivals if not any(_is_copy(raw, item, head) for item in rivals)]
        if not rivals and not known:
            _offer(others, findings)
        if len(rivals) < 2 and not any(item.is_firm for item in known):
            _offer_every(
                [*filter(_is_voltage, others), *rivals] if rivals else others, options, findings
            )
    if len(rivals) > 1:
        raise UnclearError(
            f"{findings.name}: columns {quoted(rivals[0].title)} and {quoted(rivals[1].title)} "
            f"could both be ac_v{', as could others' * (len(rivals) > 2)}.",
            naming_every(options, [item.index for item in rivals]),
            *(naming(options, item.index, HARVESTER) for item in rivals),
        )
    if rivals and rivals[0] not in named:
        findings.note(_TAKEN, title=quoted(rivals[0].title))
    meanings = dict.fromkeys(named, Meaning()) | {
        item: replace(item.meaning, quantity=HARVESTER) for item in rivals
    }
    return [replace(item, meaning=meanings.get(item, item.meaning)) for item in columns]


def _could_be(column: Column, kind: Kind) -> bool:
    """Whether a column with a name that we do not know could be the harvester."""
    unknown = not (column.meaning.quantity or column.renamed or _OTHER_WORD.search(column.words))
    return unknown and kind not in NEVER_A_HARVESTER and not _in_other_unit(column)


def _kind(column: Column, head: Mapping[int, Floats]) -> Kind:
    """A voltage may well only rise, as a capacitor's does. It gets a warning later."""
    kind = kind_of(head[column.index]) if column.index in head else Kind.SIGNAL
    return Kind.SIGNAL if kind in (Kind.TIME, Kind.TALLY) and _is_voltage(column) else kind


def _fits(column: Column, kind: Kind, findings: Findings) -> bool:
    """Whether a column with a name such as "signal" is what its name suggests."""
    if _in_other_unit(column):
        return False
    if kind in NEVER_A_HARVESTER:
        findings.note(_PASSED_OVER, title=quoted(column.title), kind=kind.value)
        return False
    return True


def _rivals(
    named: list[Column],
    others: list[Column],
    options: ReadOptions,
    findings: Findings,
    *,
    known: list[Column],
    sketch: bool,
) -> list[Column]:
    """The columns with the best claim. Beside other `known` channels, there need be none."""
    voltages = [item for item in others if _is_voltage(item)]
    by_word = [item for item in others if _HARVESTER_WORD.search(item.words)]
    by_word = [item for item in by_word if not _is_current(item)]
    if not named:
        # Options that give a unit say that there is a harvester.
        units_given = (*units.ELECTRICAL_UNITS, *[None] * bool(options.unit or options.adc_bits))
        electrical = [item for item in others if item.meaning.unit in units_given]
        if not known:
            either = [item for item in others if item in by_word or item in voltages]
            both = [item for item in by_word if item in voltages]
            return both or either or electrical or others * sketch
        # Beside a sensor of motion, a lone voltage is the harvester's.
        lone = [item for item in electrical if not _is_current(item)] or voltages
        if len(lone) == 1 and not any(x.is_firm or x.channel in VOLTAGES for x in known):
            return lone
        return [item for item in voltages if item in by_word]
    if all(map(_is_current, named)):
        return named if options.load_ohms else by_word or voltages or named
    named = [item for item in named if not _is_current(item)]
    if any(_HARVESTER_WORD.search(item.words) for item in named):
        return named
    vague = all(_VAGUE_NAME.fullmatch(item.words) for item in named)
    voltages = [item for item in voltages if item not in named]
    rivals = [item for item in voltages if vague or item in by_word]
    if not rivals and (also := by_word or voltages):
        title, other = quoted(named[0].title), quoted(also[0].title)
        findings.note(_ALSO, len(named) == 1, title=title, other=other, number=also[0].index + 1)
    return sorted(named + rivals, key=lambda item: item.index)


def _is_copy(raw: Column, volts: Column, head: Mapping[int, Floats]) -> bool:
    """A sketch often prints a reading twice: as counts, and as volts."""
    if not ({raw.index, volts.index} <= head.keys() and _is_voltage(volts)):
        return False
    values = head[raw.index]
    counts = raw.meaning.unit in (None, units.COUNTS) and is_whole(values[~np.isnan(values)])
    return counts and raw != volts and is_same_signal(values, head[volts.index])


def _offer_every(columns: list[Column], options: ReadOptions, findings: Findings) -> None:
    titles = {item.index: quoted(item.title) for item in columns}
    if len(titles) > 1:
        every = naming_every(options, sorted(titles))
        findings.note(_EVERY, total=len(titles), title=titles[min(titles)], **every)


def _offer(others: list[Column], findings: Findings) -> None:
    if others:
        findings.note(_NONE_KNOWN, title=quoted(others[0].title), number=others[0].index + 1)
    else:
        findings.note(_NONE_FITS)


def _is_voltage(column: Column) -> bool:
    unit = column.meaning.unit
    return unit in units.VOLTS or (unit is None and bool(_VOLTAGE_WORD.search(column.words)))


def _is_current(column: Column) -> bool:
    unit = column.meaning.unit
    return unit in units.AMPERES or (unit not in units.VOLTS and "current" in column.words)


def _in_other_unit(column: Column) -> bool:
    unit = column.meaning.unit
    return bool(unit) and units.is_not_electrical(unit or "")
