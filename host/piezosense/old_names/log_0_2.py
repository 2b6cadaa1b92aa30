"""Release 0.2.0's ways to read one line of a log. The log's reader now does that work."""

import csv
from contextlib import suppress

from piezosense.radio.log.plain import plain_table
from piezosense.radio.log.row import LogRow
from piezosense.radio.log.table import FIELDS


def row_of(line: bytes, version: int) -> LogRow | None:
    """The row in a line, or None if it is damaged."""
    table = plain_table(line.rstrip(b"\r\n") + b"\n", version, FIELDS)
    return table.row(0) if table else None


def line_cells(line: bytes) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line.decode(errors="replace")]), [])
    return []
