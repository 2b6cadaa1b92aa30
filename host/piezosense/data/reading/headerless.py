"""Names the columns of a table with no header, from their values."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from piezosense.data import limits
from piezosense.data.reading.advice import Remedy, UnclearError
from piezosense.data.reading.cells import is_value
from piezosense.data.reading.column_names import LABEL
from piezosense.data.reading.contents import (
    Kind,
    is_acceleration,
    is_same_signal,
    is_whole,
    kind_of,
)
from piezosense.data.reading.findings import Findings
from piezosense.data.reading.table_shape import Layout
from piezosense.data.reading.units import VOLTS, unit_named
from piezosense.data.recording import Floats

_NO_HEADER = "has no header, so its columns were taken as {names}. If not, pass --columns."
_MOST_LISTED = 20


def likely_names(layout: Layout, head: Mapping[int, Floats], findings: Findings) -> list[str]:
    """One column of values is the harvester, and two are time and harvester. More are asked about.

    A last column of text is the label. Any other, such as a sketch's own words, is "-".
    """
    counts = [sum(map(is_value, layout.cells(index))) for index in range(layout.width)]
    valued = [index for index, count in enumerate(counts) if count * 2 > max(counts)]
    valued = [index for index in valued if index != layout.date_column] or valued
    names = ["-"] * layout.width
    if counts and not counts[-1] and layout.width - 1 not in layout.unit_columns.values():
        names[-1] = LABEL
    kinds = {index: kind_of(head[index]) for index in valued if index in head}
    time = _time(layout, kinds, head)
    timed = len(valued) == 2 and (valued[0] in time or _could_be_time(layout, valued[0]))
    plain = kinds.get(valued[-1], Kind.SIGNAL) not in (Kind.FLAG, Kind.COUNTER) if valued else False
    if len(valued) != 1 and not (timed and plain):
        raise _refusal(layout, names, kinds, head, findings.name)
    names[valued[0]], names[valued[-1]] = "time", "ac"
    findings.note(_NO_HEADER, names=",".join(names).replace("ac", "ac_v"))
    return names


def _could_be_time(layout: Layout, index: int) -> bool:
    numbers = layout.numbers(index)
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    # Before a decimal comma stand a few whole volts, which seldom fall either.
    varied = len(set(numbers)) > max(1, min(3, len(steps)))
    rises = varied and sum(step >= 0 for step in steps) >= 0.9 * len(steps)
    return rises or layout.holds_stamps(index)


def _refusal(
    layout: Layout, names: list[str], kinds: dict[int, Kind], head: Mapping[int, Floats], name: str
) -> UnclearError:
    signals = [index for index, kind in kinds.items() if kind is Kind.SIGNAL]
    for first in list(signals):
        axes = [first, first + 1, first + 2]
        if set(axes) <= set(signals) and is_acceleration([head[index] for index in axes]):
            length = np.linalg.norm([head[index] for index in axes], axis=0)
            signals = [i for i in signals if i not in axes and not is_same_signal(head[i], length)]
    # A column whose cells say that they are volts comes first.
    in_volts = [index for index, unit in layout.suffixes.items() if unit_named(unit) in VOLTS]
    signals.sort(key=lambda index: index not in in_volts)
    cause = f"{name} has no header for its {layout.width} columns"
    if len(signals) > 1:
        cause += f", and columns {signals[0] + 1} and {signals[1] + 1} could both be the harvester"
    remedies = [*_namings(names, _time(layout, kinds, head), signals)]
    if layout.delimiter == "," and layout.width == 2 and not layout.decimal:
        remedies.insert(0, {"decimal": "comma"})
    if not signals:
        cause += ", and none of them varies as a harvester's voltage does"
    if len(signals) > limits.MAX_HARVESTERS:
        cause += ". If its samples run along the rows, a take on each, --row-is take reads them so"
    by_hand = "" if signals else "Add a header that names them."
    return UnclearError(f"{cause}.", *remedies, by_hand=by_hand)


def _time(layout: Layout, kinds: dict[int, Kind], head: Mapping[int, Floats]) -> dict[int, str]:
    """The best column for the time, with its name. Its unit is left to be found or asked for."""
    for index in filter(layout.holds_stamps, range(layout.width)):
        return {index: "time"}
    for index in (index for index, kind in kinds.items() if kind is Kind.TIME):
        values = head[index][np.isfinite(head[index])]
        in_seconds = not is_whole(values) and np.median(np.diff(values)) < 0.5
        return {index: "time_s" if in_seconds else "time"}
    # Whole seconds since 1970, which many rows share.
    for index in (index for index, kind in kinds.items() if kind is Kind.TALLY):
        if 1e9 < np.nanmin(head[index]) < 3e9:
            return {index: "time_s"}
    # A counter shows lost rows, unless it is too short to.
    counters = (index for index, kind in kinds.items() if kind is Kind.COUNTER)
    return next(({i: "counter"} for i in counters if np.nanmax(head[i]) >= 100), {})


def _namings(names: list[str], time: dict[int, str], signals: list[int]) -> Iterator[Remedy]:
    known = {index: name for index, name in enumerate(names) if name != "-"} | time
    for harvesters in [signals] * (1 < len(signals) <= limits.MAX_HARVESTERS) + [
        [index] for index in signals
    ]:
        chosen = known | dict.fromkeys(harvesters, "ac_v")
        if len(names) > _MOST_LISTED:
            yield {"columns": ",".join(f"{index + 1}={name}" for index, name in chosen.items())}
        else:
            yield {"columns": ",".join(chosen.get(index, "-") for index in range(len(names)))}
