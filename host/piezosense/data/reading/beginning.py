"""When a table's first sample was taken, by whichever of its columns says so."""

from datetime import UTC, datetime, time, timedelta

import numpy as np

from piezosense.data.reading.clock import SPREADSHEET_DAYS, Clock
from piezosense.data.reading.column_names import TIME, meaning_of
from piezosense.data.reading.numbers import SampleParser
from piezosense.data.reading.stamps import DATED_S, DAY_S
from piezosense.data.reading.text import TextBlock

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_TICKS_S = (1, 1e-3, 1e-6, 1e-9)
# A counter of microseconds passes through the values of Unix seconds, but far faster.
_MOST_PERIODS_A_ROW = 10


def beginning(
    parser: SampleParser, body: TextBlock, clock: Clock, first_s: float, rate_hz: float
) -> tuple[datetime | time, ...]:
    """`Recording.began`, for a table whose first sample is at `first_s` by its `clock`."""
    layout, column = parser.layout, parser.columns.time
    if column and column.stamps:
        return parser.calendar.moments(clock.origin + first_s)
    if clock.ticks_per_s == 1 / DAY_S and SPREADSHEET_DAYS[0] < clock.origin < SPREADSHEET_DAYS[1]:
        return (_SPREADSHEET_EPOCH + timedelta(days=clock.origin, seconds=first_s),)
    named = [i for i, name in enumerate(layout.names) if meaning_of(name).quantity == TIME]
    for index in [*named, column.index] if column else named:
        if len(ticks := layout.numbers(index)) < 2:
            continue
        for tick_s in _UNIX_TICKS_S:
            unix_s = ticks[0] * tick_s
            in_step = np.median(np.diff(ticks)) * tick_s * rate_hz < _MOST_PERIODS_A_ROW
            if in_step and DATED_S[0] < unix_s < DATED_S[1]:
                return (datetime.fromtimestamp(unix_s, UTC),)
    _, stamp, cells = next(layout.rows(body.lines()))
    stamp = next((cell for i, cell in enumerate(cells) if layout.holds_stamps(i)), stamp)
    dates = [cell for index, cell in enumerate(cells) if index == layout.date_column]
    seconds = parser.calendar.seconds(stamp, *dates)
    return () if seconds is None else parser.calendar.moments(seconds)
