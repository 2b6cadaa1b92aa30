"""A table of samples as a recording: text, then numbers, then SI units, then an even grid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from piezosense.data import limits
from piezosense.data.reading.advice import ASK, UnclearError, with_tried_advice
from piezosense.data.reading.bare_turns import with_turns_joined
from piezosense.data.reading.beginning import beginning
from piezosense.data.reading.columns import Column, Columns, choose_columns
from piezosense.data.reading.contents import NEVER_A_HARVESTER, kind_of, takes_turns
from piezosense.data.reading.failed_readings import without_failed_readings
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.harvester import HARVESTER
from piezosense.data.reading.input_file import InputFile
from piezosense.data.reading.layout import find_layout, preamble_of
from piezosense.data.reading.numbers import SKIPPED, SampleBlock, SampleParser, first_values
from piezosense.data.reading.options import ReadOptions
from piezosense.data.reading.preamble import rates_in
from piezosense.data.reading.sampling_rate import Pace, even_pace, find_pace
from piezosense.data.reading.si_rows import RowMaker
from piezosense.data.reading.take_rows import TAKES, with_takes_unrolled
from piezosense.data.reading.text import TextBlock, text_blocks
from piezosense.data.reading.timeline import GAPS, Rows, Timeline
from piezosense.data.reading.units import SAMPLES, SECONDS
from piezosense.data.recording import Floats, Recording
from piezosense.data.spellings import Spellings
from piezosense.errors import InputError

_RATE_UNUSED = "has times of its own, at {rate:g} Hz, so --rate was not used."
_TIMES_DIFFER = "states a rate of {other:g} Hz, but its times give {rate:g} Hz, and they were used."
_RATES_DIFFER = (
    "states both {rate:g} Hz and {other:g} Hz, as a rate or an interval, and was read at the "
    "first. If it has no times and that is wrong, pass --rate."
)
_SLOW = "has ac_v only every {period:g} s. If its times are in another unit, pass --time-unit."
_NO_SIGNAL = "column {title} {kind}, yet it is read as ac_v. Check which column is the harvester."
_TURNS = (
    "its values take turns between two ranges. If they are two quantities, print both on one "
    "line, or each after its name."
)
_TRIAL_BYTES = 2**17
_SAME_RATE = 0.01


def table_chunks(
    file: InputFile, options: ReadOptions, findings: Findings, spellings: Spellings
) -> Iterator[Recording]:
    """A table's chunks. Its first block settles its layout, units and rate."""
    texts = text_blocks(file, options, findings, limits.MAX_TAKE_BYTES)
    texts = with_turns_joined(with_takes_unrolled(texts, options, findings), findings)
    first = next(texts)
    try:
        chunks = _chunks(first, texts, options, findings, spellings)
        opening = list(islice(chunks, 1))
    except UnclearError as error:
        partly = any(block.data for block in islice(texts, 1))
        brief, whole = (
            partial(_trial, first, size, file.name) for size in (_TRIAL_BYTES, len(first.data))
        )
        refusal = with_tried_advice(error, file.name, options, brief, whole, partly=partly)
        of_takes = " It was read with a take on each row." * bool(findings.count(TAKES))
        raise InputError(str(refusal).replace(error.cause, error.cause + of_takes, 1)) from None
    yield from chain(opening, chunks)
    if findings.count(TAKES):
        findings.forget(GAPS)


def _trial(first: TextBlock, size_bytes: int, name: str, options: ReadOptions) -> Recording | None:
    """The first rows under other options; None if many are bad, or ac_v is no signal."""
    block, findings = first.start(size_bytes), Findings(name)
    recording = next(_chunks(block, iter([]), options, findings, Spellings.of_labels()), None)
    spoiled = findings.count(SKIPPED) > max(2, 0.2 * block.line_ends)
    # The first rows of a longer block may well only rise.
    return None if spoiled or (findings.count(_NO_SIGNAL) and block == first) else recording


def _chunks(
    first: TextBlock,
    texts: Iterator[TextBlock],
    options: ReadOptions,
    findings: Findings,
    spellings: Spellings,
) -> Iterator[Recording]:
    layout = find_layout(first, options, findings)
    if "log_version" in (layout.names or ()):
        raise InputError(
            f"{findings.name} is a log, not a recording. Give it to `piezosense report`."
        )
    body = first.from_line(layout.first_line)
    rates_hz = (
        [options.rate_hz] if options.rate_hz else rates_in(preamble_of(first, layout.first_line))
    )
    stated = replace(options, rate_hz=next(iter(rates_hz), None))
    columns = choose_columns(layout, stated, findings, first_values(body, layout))
    # Times of its own count for more than the rate that a file was meant to have.
    if not (columns.time and (columns.time.stamps or columns.time.meaning.unit in SECONDS)):
        options = stated
    own_names = all(item.meaning.exact or not item.meaning.quantity for item in columns.channels)
    if layout.marked and own_names and not (options.unit or options.adc_bits):
        options, findings.passed = replace(options, unit="V"), (*findings.passed, "--unit")
    parser = SampleParser(layout, columns, options.skip_bad_rows, findings, options.time_zone)
    blocks = without_failed_readings(parser.parse(chain([body], texts)), columns, findings)
    if (head := next(blocks, None)) is None or len(head) < 2:
        raise InputError(
            f"{findings.name} is cut short: it has under two rows of samples. Record it again."
        )
    maker = RowMaker.start(columns, head, options, findings, spellings)
    head_rows = maker.rows(head)
    _doubt_harvester(columns, head, layout.width, findings)
    monitored = columns.time is not None and columns.time.index == layout.width
    pace = _pace(head_rows, columns.time, monitored, options, findings)
    _doubt_rate(pace.rate_hz, rates_hz, findings)
    timeline = Timeline(pace, maker.label_names, findings)
    first_s = float(head_rows.time_s[:1].sum())
    began = beginning(parser, body, maker.clock, first_s, pace.rate_hz)
    for rows in chain([head_rows], map(maker.rows, blocks)):
        if len(rows.time_s) and (chunk := timeline.place(rows)):
            yield replace(chunk, began=began, of_takes=bool(findings.count(TAKES)))


def _doubt_rate(rate_hz: float, stated_hz: list[float], findings: Findings) -> None:
    """`stated_hz` has --rate, or else each rate and interval that the file states."""
    others_hz = [hz for hz in stated_hz if abs(rate_hz / hz - 1) > _SAME_RATE]
    if "--rate" in findings.passed:
        findings.note(_RATE_UNUSED, bool(others_hz), rate=rate_hz)
    elif others_hz:
        template = _TIMES_DIFFER if others_hz == stated_hz else _RATES_DIFFER
        findings.note(template, other=others_hz[0], rate=rate_hz)


def _doubt_harvester(columns: Columns, head: SampleBlock, width: int, findings: Findings) -> None:
    for column in (item for item in columns.channels if item.meaning.quantity == HARVESTER):
        values = head.numbers[column.index]
        kind = kind_of(values)
        findings.note(
            _NO_SIGNAL, kind in NEVER_A_HARVESTER, title=quoted(column.title), kind=kind.value
        )
        findings.note(_TURNS, width == 1 and takes_turns(values))


def _pace(
    rows: Rows, time: Column | None, monitored: bool, options: ReadOptions, findings: Findings
) -> Pace:
    if options.rate_hz and (time is None or time.meaning.unit == SAMPLES):
        return even_pace(options.rate_hz)
    time_s = rows.time_s if monitored else _without_copies(rows)
    pace = find_pace(time_s, monitored=monitored, stated_hz=options.rate_hz)
    if pace is None and options.rate_hz:
        pace = Pace(options.rate_hz, 1.5, by_row=True)
    if pace is None:
        cause = f"{findings.name} has no two whole rows with different times."
        raise UnclearError(cause, {"rate_hz": ASK}, by_hand="Record it again.")
    if not limits.MIN_RATE_HZ <= pace.rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(
            f"{findings.name} has times that give {pace.rate_hz:.3g} Hz, outside the limits of "
            f"{limits.MIN_RATE_HZ:g} to {limits.MAX_RATE_HZ:g} Hz. Check --time-unit."
        )
    slow = pace.rate_hz <= 1 and any(name.endswith(HARVESTER) for name in rows.channels)
    findings.note(_SLOW, slow, period=1 / pace.rate_hz)
    return pace


def _without_copies(rows: Rows) -> Floats:
    """The times, less those of rows that were logged twice: these say nothing of the rate."""
    repeated = np.diff(rows.time_s) == 0
    if not repeated.any() or repeated.all():
        return rows.time_s
    same = np.logical_and.reduce([np.diff(values) == 0 for values in rows.channels.values()])
    copies = same[repeated].mean() > 0.95 and same[~repeated].mean() < 0.5
    return rows.time_s[np.concatenate([[True], ~repeated])] if copies else rows.time_s
