"""A sheet of an Excel workbook as CSV text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

from piezosense.data import limits
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.input_file import InputFile
from piezosense.errors import InputError

_EXCEL_ROWS = 1_048_576
_PIECE_CHARACTERS = 2**21
_OTHER_ZIPS = {
    "content.xml": "an OpenDocument file. Save it as xlsx or CSV.",
    "xl/workbook.bin": "a binary Excel workbook. Save it as xlsx or CSV.",
    "Index/Document.iwa": "a Numbers file. Export it as xlsx or CSV.",
    "word/document.xml": "a Word document, not a table. Give a CSV file.",
    "metadata": "a sigrok session. Export it from PulseView as CSV.",
}
# Strict Open XML is the usual form under other names, which openpyxl does not know.
_STRICT_NAME = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL_NAME = rb"http://schemas.openxmlformats.org/\1/2006/"
_SEVERAL_SHEETS = "has several sheets, and {title} was read. Choose another with --sheet."


def sheet_as_csv(
    raw: IO[bytes], file: InputFile, title: str | None, findings: Findings
) -> Iterator[bytes]:
    """The named sheet, or else the longest, in pieces. A formula gives its last result."""
    try:
        with closing(_workbook(raw, file)) as book:
            yield from _pieces(_sheet(book, title, findings), file)
    except InputError:
        raise
    # openpyxl passes on whatever its zip, XML and number parsers raise.
    except Exception as error:
        raise InputError(
            f"{file.name} is an xlsx or zip file that is cut short or damaged. Save it again."
        ) from error


def _workbook(raw: IO[bytes], file: InputFile) -> Any:
    with zipfile.ZipFile(raw) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" not in sizes:
        for member, cause in _OTHER_ZIPS.items():
            if member in sizes:
                raise InputError(f"{file.name} is {cause}")
        raise InputError(
            f"{file.name} is a zip, not a table. Make a data set of it with `piezosense import`, "
            "or if it is a spreadsheet, save it as xlsx or CSV."
        )
    limits.require_unpackable(file.name, file.size_bytes, sum(sizes.values()))
    limits.require_within(
        file.name, sum(sizes.values()), limits.MAX_IN_MEMORY_BYTES, "bytes when unpacked"
    )
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(_unless_strict(raw), read_only=True, data_only=True)


def _unless_strict(raw: IO[bytes]) -> IO[bytes]:
    """A Strict Open XML workbook in the usual form; any other as it is."""
    with zipfile.ZipFile(raw) as archive:
        if not _STRICT_NAME.search(archive.read("xl/workbook.xml")):
            return raw
        usual = io.BytesIO()
        with zipfile.ZipFile(usual, "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT_NAME.sub(_USUAL_NAME, archive.read(name)))
    return usual


def _sheet(book: Any, title: str | None, findings: Findings) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if title is not None and title not in sheets:
        listed = ", ".join(map(quoted, sheets))
        raise InputError(f"{findings.name} has no sheet {quoted(title)}. --sheet can be {listed}.")
    if title is not None:
        return sheets[title]
    # A sheet need not state its size.
    rows = {name: sheet.max_row or _EXCEL_ROWS for name, sheet in sheets.items()}
    longest = max(rows, key=rows.__getitem__)
    if sum(count > 1 for count in rows.values()) > 1:
        findings.note(_SEVERAL_SHEETS, title=quoted(longest))
    return sheets[longest]


def _pieces(sheet: Any, file: InputFile) -> Iterator[bytes]:
    sheet.reset_dimensions()
    text, name, total = io.StringIO(), file.name, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.require_within(name, number, _EXCEL_ROWS, "rows in a sheet")
        limits.require_within(name, len(row), limits.MAX_COLUMNS, "columns")
        csv.writer(text, lineterminator="\n").writerow(map(_cell, row))
        if text.tell() > _PIECE_CHARACTERS:
            # A text is stored once, however many cells hold it.
            total += text.tell()
            limits.require_unpackable(name, file.size_bytes, total)
            yield text.getvalue().encode()
            text = io.StringIO()
    yield text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return " ".join(value.splitlines()) if isinstance(value, str) else value
