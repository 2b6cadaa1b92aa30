"""Text for a terminal. What users wrote is shown as text, never as markup or control codes."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(value: object) -> str:
    """`value` as one line, with control characters spelled out."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(value))


def text_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1
) -> Table:
    """A table in the project's one style: `left` columns of text, then numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        justify = "left" if index < left else "right"
        table.add_column(Text(printable(heading)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return table
