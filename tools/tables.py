"""Markdown tables, and the marks under which scripts write them into a page."""

import re
import zlib
from collections.abc import Iterable, Iterator, Sequence

# The headings, and then the rows.
Rows = Iterator[Sequence[object]]

# A mark names the function that gives its table. The checksum shows an edit by hand.
_MARKED = re.compile(r"^<!-- (\w+\.\w+\.\w+)(?: (\w+))? -->\n((?:\|.*\n)*)", re.MULTILINE)
_FIGURE = re.compile(r"[-+−]?[\d.,]+\S*( \S+)?|")


def markdown_table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A float gets three decimals, and a column of figures is set to the right."""
    cells = [[f"{x:.3f}" if isinstance(x, float) else str(x) for x in row] for row in rows]
    columns = list(zip(headings, *cells, strict=True))
    rules = ("---:" if all(map(_FIGURE.fullmatch, column[1:])) else "---" for column in columns)
    head, *body = (f"| {' | '.join(map(str, row))} |\n" for row in (headings, *cells))
    return f"{head}|{'|'.join(rules)}|\n{''.join(body)}"


def marked_tables(page: str) -> dict[str, str]:
    return {name: table for name, _, table in _MARKED.findall(page)}


def with_table(page: str, name: str, table: str) -> str:
    marked = f"<!-- {name} {_checksum(table)} -->\n{table}"
    return _MARKED.sub(lambda found: marked if found[1] == name else found[0], page)


def not_as_written(page: str) -> list[str]:
    """The names of the tables that were edited after their script wrote them, or never written."""
    return [name for name, mark, table in _MARKED.findall(page) if mark != _checksum(table)]


def _checksum(table: str) -> str:
    return f"{zlib.crc32(table.encode()):08x}"
