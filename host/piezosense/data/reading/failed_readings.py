"""Numbers such as -1 and 9999, which a logger writes in place of a reading that failed."""

from collections.abc import Iterable, Iterator

import numpy as np

from piezosense.data.reading.columns import Columns
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.numbers import SampleBlock
from piezosense.data.reading.scaling import OVER_RANGE
from piezosense.data.recording import Floats

_NINES = (99, 999, 9999, 99_999, 999_999, 99.9, 99.99, 999.9, 999.99, 9999.9)
# The last two are -1 without its sign.
_CODES = (0, -1, -2, -127, *_NINES, *(-nines for nines in _NINES), 2**16 - 1, 2**32 - 1)
_LEAST_OTHERS = 12
_FAILED = (
    "column {title} has {count} failed reading{s}, written as {value:.10g} and far from its other "
    "values. Each was treated as missing."
)
_APART = (
    "column {title} is exactly {value:.10g} in {count} rows, far from its other values. "
    "If those readings failed, empty their cells."
)


def without_failed_readings(
    blocks: Iterable[SampleBlock], columns: Columns, findings: Findings
) -> Iterator[SampleBlock]:
    """The blocks, with NaN for each. A code that one block shows holds for those after it."""
    # A bridge's ends do jump between ground and the capacitor.
    watched = [item for item in columns.channels if item.meaning.quantity in ("ac_v", "cap_v")]
    codes: dict[int, set[float]] = {item.index: set() for item in watched}
    for block in blocks:
        for item in watched:
            values, title = block.numbers[item.index], quoted(item.title)
            for value, count in _values_apart(values):
                if value in _CODES:
                    codes[item.index].add(value)
                else:
                    findings.note(_APART, count, title=title, value=value)
            for code in codes[item.index]:
                findings.note(_FAILED, np.count_nonzero(values == code), title=title, value=code)
                block.numbers[item.index] = values = np.where(values == code, np.nan, values)
        yield block


def _values_apart(values: Floats) -> Iterator[tuple[float, int]]:
    """The lowest and the highest value with their counts, if the signal never comes near them."""
    ends = (float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))
    counts = {end: int(np.count_nonzero(values == end)) for end in ends if abs(end) < OVER_RANGE}
    doubted = [end for end, count in counts.items() if end in _CODES or count > 2]
    if not doubted:
        return
    others = values[(values > ends[0]) & (values < ends[1])]
    if len(others) < _LEAST_OTHERS:
        return
    low, high = others.min(), others.max()
    for end in doubted:
        far = max(low - end, end - high) > high - low > 0
        # Noise about zero gives more zeros than minus ones.
        unsigned = end in _CODES and end < 0 <= low and np.count_nonzero(others == 0) < counts[end]
        # Pulses may well rest at one value for most of the time.
        if unsigned or (far and counts[end] < len(others)):
            yield end, counts[end]
