"""Decides which of a table's columns is the time, which the label, and which are channels."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from piezosense.data.reading import units
from piezosense.data.reading.advice import ASK, UnclearError, naming
from piezosense.data.reading.column_names import AXES, LABEL, TIME, Column, Meaning, meaning_of
from piezosense.data.reading.contents import Kind, is_whole, kind_of
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.harvester import HARVESTER, with_harvester
from piezosense.data.reading.headerless import likely_names
from piezosense.data.reading.named_table import snake_case
from piezosense.data.reading.options import ReadOptions
from piezosense.data.reading.stamps import parse_stamp
from piezosense.data.reading.table_shape import Layout
from piezosense.data.reading.units import squeezed, unit_named
from piezosense.data.recording import Floats
from piezosense.errors import InputError

_SKIPPED = ("", "-", "_", "skip", "ignore")
# A sweep rises steadily too.
_SWEPT = re.compile(r"freq|dist|disp|pos|angle|load|resist|volt|strain")
_FRACTION = re.compile(r"\b(?:frac\w*|sub ?sec\w*)")
_TAKEN_AS_TIME = "column {title} rises steadily, and was taken as the time. If not, pass --columns."
_BOTH_KEPT = (
    "columns {first} and {second} could both be {channel}, and were kept under their own names. "
    "To use one: --columns {number}={channel}."
)


@dataclass(frozen=True)
class Columns:
    """`time` may be a counter. `channels` are the known ones and any others that hold numbers.

    Beside a time in whole seconds, a `fraction` has the rest of each second.
    """

    time: Column | None
    channels: tuple[Column, ...]
    label: Column | None = None
    fraction: Column | None = None

    @property
    def numeric(self) -> tuple[Column, ...]:
        return tuple(filter(None, (self.time, self.fraction, *self.channels)))

    def is_needed(self, column: Column) -> bool:
        """Whether a fault in a column is the file's. Beside a harvester, few others matter."""
        if column == self.time or column.meaning.quantity == HARVESTER:
            return True
        alone = all(item.meaning.quantity != HARVESTER for item in self.channels)
        return bool(column.meaning.quantity) and (
            column.renamed or column.title == column.channel or alone
        )


def choose_columns(
    layout: Layout,
    options: ReadOptions,
    findings: Findings,
    head: Mapping[int, Floats] | None = None,
) -> Columns:
    """Give each column its role, from --columns, the header, and its first values in `head`."""
    head = head or {}
    columns = _from_header(layout) if layout.names else _unnamed(layout, head, options, findings)
    columns = [_unless_no_counter(_with_unit(item, layout.units), head) for item in columns]
    if options.columns:
        columns = renamed_columns(columns, _after_stamp(options.columns, layout), findings.name)
    columns = [replace(item, stamps=layout.holds_stamps(item.index)) for item in columns]
    fraction = _fraction(columns, layout, head, options)
    columns = [item for item in columns if not fraction or item.index != fraction.index]
    time = _best_time(columns, layout, options)
    if time is None or (time.meaning.unit == units.SAMPLES and not time.renamed):
        time = _time_by_values(columns, head, options, findings) or time
    if time is None and not options.rate_hz:
        _refuse_unread_times(columns, layout, findings.name)
    label = _best([item for item in columns if item.meaning.quantity == LABEL])
    others = [item for item in columns if item.meaning.quantity not in (TIME, LABEL)]
    others = [item for item in others if item.index != layout.date_column]
    numeric = [item for item in others if item != time and _holds_numbers(layout, item)]
    numeric = [item for item in numeric if item.meaning.quantity or _has_name(item)]
    if not numeric:
        raise UnclearError(
            f"{findings.name} has no named column of samples.",
            *(naming(options, i, HARVESTER) for i in head if not time or i != time.index),
            by_hand="Check its header, and any --columns.",
        )
    if layout.names or options.columns:
        numeric = with_harvester(numeric, head, options, findings, sketch=layout.keyed)
    return Columns(time, _one_of_each(numeric, options, findings), label, fraction)


def _after_stamp(text: str, layout: Layout) -> str:
    """--columns may have places for a terminal's stamp, or for each word of a stamp."""
    parts = text.split(",")
    if "=" in text or not (layout.stamped or any(map(layout.holds_stamps, range(layout.width)))):
        return text
    while len(parts) > layout.width:
        if layout.stamped and meaning_of(parts[0]).quantity == TIME:
            parts.pop(0)
        elif "-" in parts and (layout.stamped or " " in "".join(layout.sample[0])):
            parts.remove("-")
        else:
            break
    return ",".join(parts)


def renamed_columns(columns: list[Column], text: str, name: str) -> list[Column]:
    """Apply --columns: a name for each column in order, or pairs such as CH1=ac_v and 2-6=ac_v."""
    parts = [part.strip() for part in text.split(",")]
    if "=" in text:
        names = dict(pair for part in parts if part for pair in _pairs(part, columns, name))
    elif len(parts) > len(columns):
        raise InputError(
            f"--columns has {len(parts)} names, but {name} has {len(columns)} columns. "
            "Give one name for each, with - for any to leave out."
        )
    elif len(parts) < len(columns) and any(item.meaning.quantity for item in columns):
        raise InputError(
            f"--columns has {len(parts)} of the {len(columns)} names that {name} needs. "
            "Give one for each column, with - for any to leave out, or rename as in CH1=ac_v."
        )
    else:
        names = dict(enumerate(parts + ["-"] * (len(columns) - len(parts))))
    kept = (item for item in columns if names.get(item.index, "kept").lower() not in _SKIPPED)
    return _with_sites([_renamed(x, names[x.index]) if x.index in names else x for x in kept])


def _with_sites(columns: list[Column]) -> list[Column]:
    """Several columns that were all named ac_v keep their own names as sites: thumb.ac_v."""
    several = [item for item in columns if item.renamed and item.channel == HARVESTER]
    if len(several) < 2:
        return columns
    sites = [re.sub(r"_[mku]?v$", "", snake_case(_bare_title(item))) for item in several]
    if len(set(sites)) < len(sites) or not all(re.search(r"[^\W\d]", site) for site in sites):
        sites = [f"ch{number}" for number in range(1, len(sites) + 1)]
    meanings = {x: replace(x.meaning, site=site) for x, site in zip(several, sites, strict=True)}
    return [replace(item, meaning=meanings.get(item, item.meaning)) for item in columns]


def _pairs(part: str, columns: list[Column], name: str) -> list[tuple[int, str]]:
    left, _, right = (side.strip() for side in part.rpartition("="))
    span = re.fullmatch(r"(\d{1,4})-(\d{1,4})", left)
    if span and 0 < int(span[1]) <= int(span[2]) <= len(columns):
        return [(index, right) for index in range(int(span[1]) - 1, int(span[2]))]
    # Either way round is clear, where only one side names a column of the file.
    for old, new in ((left, right), (right, left)):
        for item in columns:
            spellings = (item.title, _bare_title(item), *[str(item.index + 1)] * (not span))
            if left and squeezed(old) and squeezed(old) in map(squeezed, spellings):
                return [(item.index, new)]
    listed = ", ".join(quoted(item.title) for item in columns[:12])
    raise InputError(
        f"--columns has {quoted(part)}, but {name} has only {listed}. Rename as in CH1=ac_v."
    )


def _renamed(column: Column, name: str) -> Column:
    meaning = meaning_of(name)
    # The _v of "Voltage [mV]=ac_v" names the channel; the file still gives the unit.
    if column.meaning.unit and (meaning.exact or not meaning.unit):
        meaning = replace(meaning, unit=column.meaning.unit)
    title = column.title if meaning.quantity else name
    return Column(column.index, title, meaning, renamed=True)


def _from_header(layout: Layout) -> list[Column]:
    names = [*layout.names, *[""] * (layout.width - len(layout.names))]
    columns = [Column(i, title, meaning_of(names[i])) for i, title in enumerate(_told_apart(names))]
    if {"x", "y", "z"} <= {_letter(item) for item in columns}:
        return [_as_axis(item) if _letter(item) in ("x", "y", "z") else item for item in columns]
    return columns


def _told_apart(names: list[str]) -> list[str]:
    """Names that occur twice get numbers, before any unit: Volt 1, Volt 2."""
    totals, seen = Counter(map(snake_case, names)), Counter[str]()
    titles = []
    for name in names:
        seen[key := snake_case(name)] += 1
        numbered = re.sub(r"(?= *[(\[])|$", f" {seen[key]}", name, count=1)
        titles.append(numbered if key and totals[key] > 1 else name)
    return titles


def _unless_no_counter(column: Column, head: Mapping[int, Floats]) -> Column:
    """A glove's "index" is a finger, as its unit or its values show."""
    quantity, unit = column.meaning.quantity, column.meaning.unit
    if quantity == TIME and unit in units.VOLTS:
        return replace(column, meaning=Meaning(unit=unit))
    if unit != units.SAMPLES or (values := head.get(column.index)) is None:
        return column
    signal = np.mean(np.diff(values, prepend=0) < 0) > 0.1 and kind_of(values) is Kind.SIGNAL
    return replace(column, meaning=Meaning()) if signal else column


def _with_unit(column: Column, row: tuple[str, ...]) -> Column:
    """A row of units has the last word, even over a name such as ac_v."""
    cell = row[column.index].strip("()[] -") if column.index < len(row) else ""
    unknown = "" if meaning_of(cell).quantity else cell
    unit = unit_named(cell) or column.meaning.unit or unknown or None
    return replace(column, meaning=replace(column.meaning, unit=unit))


def _bare_title(column: Column) -> str:
    """Without any unit in brackets."""
    return re.split(r"[(\[]", column.title)[0]


def _letter(column: Column) -> str:
    return squeezed(_bare_title(column))


def _as_axis(column: Column) -> Column:
    return replace(
        column, meaning=replace(column.meaning, quantity=AXES["xyz".index(_letter(column))])
    )


def _unnamed(
    layout: Layout, head: Mapping[int, Floats], options: ReadOptions, findings: Findings
) -> list[Column]:
    columns = [Column(index, str(index + 1), Meaning()) for index in range(layout.width)]
    if options.columns:
        return columns
    names = likely_names(layout, head, findings)
    meanings = {"ac": Meaning(HARVESTER), "time": Meaning(TIME), LABEL: Meaning(LABEL)}
    kept = (item for item in columns if names[item.index] != "-")
    return [replace(item, meaning=meanings[names[item.index]]) for item in kept]


def _best_time(columns: list[Column], layout: Layout, options: ReadOptions) -> Column | None:
    def rank(column: Column) -> tuple[bool, ...]:
        unit, exact = column.meaning.unit, column.meaning.exact
        return column.renamed, exact, unit in units.SECONDS, column.stamps, unit != units.SAMPLES

    named = [item for item in columns if item.meaning.quantity == TIME]
    unnamed = [item for item in columns if not item.meaning.quantity and not item.renamed]
    timelike = [item for item in unnamed if item.stamps]
    if not named:
        timelike += [
            item for item in unnamed[:1] if item.meaning.unit in (*units.SECONDS, units.SAMPLES)
        ]
    usable = [item for item in named + timelike if _holds_numbers(layout, item) or item.stamps]
    best = max(usable, key=rank, default=None)
    counter = best is not None and best.meaning.unit == units.SAMPLES
    if layout.stamped and (best is None or (counter and not options.rate_hz)):
        return Column(layout.width, "the serial monitor's time", Meaning(TIME), stamps=True)
    return best


def _fraction(
    columns: list[Column], layout: Layout, head: Mapping[int, Floats], options: ReadOptions
) -> Column | None:
    """A column such as "Fractional Seconds", or of milliseconds that start again each second."""
    for item in (item for item in columns if item.index in head):
        unit = item.meaning.unit if item.meaning.unit in ("ms", "us", "ns") else "s"
        parts_s = head[item.index] * units.SECONDS[unit]
        restarts = unit != "s" and item.meaning.quantity == TIME and (np.diff(parts_s) < 0).any()
        if not (restarts or _FRACTION.search(item.words)) or ((parts_s < 0) | (parts_s >= 1)).any():
            continue
        time = _best_time([other for other in columns if other != item], layout, options)
        if time and (time.stamps or time.meaning.unit in (None, "s")):
            wholes = [parse_stamp(cell) or 0 for cell in layout.cells(time.index)]
            if wholes and is_whole(np.array(wholes + layout.numbers(time.index))):
                return replace(item, meaning=Meaning(TIME, unit))
    return None


def _best(rivals: list[Column]) -> Column | None:
    return max(rivals, key=lambda item: (item.renamed, item.meaning.exact), default=None)


def _time_by_values(
    columns: list[Column], head: Mapping[int, Floats], options: ReadOptions, findings: Findings
) -> Column | None:
    """A column with a name that we do not know, such as x_axis, that rises as a time does."""
    for item in columns:
        unknown = not (item.meaning.quantity or item.renamed or _SWEPT.search(item.words))
        if options.rate_hz or not unknown or item.index not in head:
            continue
        kind, unit = kind_of(head[item.index]), item.meaning.unit
        in_seconds = unit in units.SECONDS and kind in (Kind.TIME, Kind.COUNTER, Kind.TALLY)
        if in_seconds or (kind is Kind.TIME and unit is None):
            findings.note(_TAKEN_AS_TIME, not in_seconds, title=quoted(item.title))
            return item
    return None


def _refuse_unread_times(columns: list[Column], layout: Layout, name: str) -> None:
    for item in columns:
        if item.meaning.quantity == TIME and (cells := layout.cells(item.index)):
            raise UnclearError(
                f"{name}: {quoted(cells[0])} in column {item.title} is no known form of time.",
                {"rate_hz": ASK},
                by_hand="Write the times as seconds or as 2025-03-04T10:00:00.000.",
            )


def _has_name(column: Column) -> bool:
    return bool(re.search(r"[^\W\d]", column.channel))


def _one_of_each(
    columns: list[Column], options: ReadOptions, findings: Findings
) -> tuple[Column, ...]:
    """Of the columns for one channel, all but the best are kept under their own names."""
    chosen: dict[str, Column] = {}
    tied: list[Column] = []
    for item in sorted(columns, key=lambda item: (not item.renamed, not item.meaning.exact)):
        rival = chosen.get(item.channel)
        equal = rival and (rival.renamed, rival.meaning.exact) == (item.renamed, item.meaning.exact)
        if rival and equal and item.meaning.quantity:
            first, second, channel = quoted(rival.title), quoted(item.title), item.channel
            if Columns(None, tuple(columns)).is_needed(item):
                raise UnclearError(
                    f"{findings.name}: columns {first} and {second} could both be {channel}.",
                    *(naming(options, each.index, channel) for each in (rival, item)),
                )
            number = rival.index + 1
            findings.note(_BOTH_KEPT, first=first, second=second, channel=channel, number=number)
            tied.append(rival)
        item = replace(item, meaning=Meaning()) if rival else item
        while item.channel in chosen:
            item = replace(item, title=f"{item.title} {item.index + 1}")
        chosen[item.channel] = item
    kept = (replace(item, meaning=Meaning()) if item in tied else item for item in chosen.values())
    return tuple(sorted(kept, key=lambda item: item.index))


def _holds_numbers(layout: Layout, column: Column) -> bool:
    """A column that should hold numbers is taken to, so that what is wrong with it is reported."""
    meaning = column.meaning
    if meaning.exact or column.renamed or (meaning.quantity and meaning.unit):
        return not column.stamps
    cells = layout.cells(column.index)
    return len(layout.numbers(column.index)) * 2 > len(cells) or not (cells or not column.title)
