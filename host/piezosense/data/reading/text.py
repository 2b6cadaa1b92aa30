"""Any table's file as blocks of whole UTF-8 lines, whatever its packing, encoding or line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import PurePath
from typing import IO

import numpy as np

from piezosense.data import limits
from piezosense.data.reading.cells import is_value
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.formats import format_as_csv, format_of
from piezosense.data.reading.formats.unread import refuse_by_start, refuse_other_kinds
from piezosense.data.reading.input_file import InputFile
from piezosense.data.reading.options import ReadOptions
from piezosense.data.reading.xlsx import sheet_as_csv
from piezosense.errors import InputError
from piezosense.progress import progress

BLOCK_BYTES = 2**21
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COLOUR = re.compile(rb"\x1b\[[\d;]{0,20}[mK]")
# These signs of units have the same byte in every Western code page.
_DOUBTFUL = re.compile(rb"[^\x00-\x7f\xa0\xb0\xb2\xb5]")
_ONE_CELL = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_CODE_PAGE = "is not UTF-8, so {text} was read as Windows-1252. If that is wrong, pass --encoding."


@dataclass(frozen=True)
class TextBlock:
    """Lines that each end in a line feed, except that a file's last line may have no end."""

    data: bytes
    first_line: int
    line_ends: int

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number in the file."""
        lines = (line.decode().removesuffix("\n") for line in io.BytesIO(self.data))
        return enumerate(lines, self.first_line)

    def start(self, size_bytes: int) -> "TextBlock":
        """The block's first lines, of about this size."""
        data = self.data[: self.data.find(b"\n", size_bytes) + 1 or None]
        return TextBlock(data, self.first_line, data.count(b"\n"))

    def from_line(self, number: int) -> "TextBlock":
        """The block without the lines before one."""
        skipped = min(number - self.first_line, self.line_ends + 1)
        rest = self.data.split(b"\n", skipped)[skipped:]
        return TextBlock(b"".join(rest), number, max(0, self.line_ends - skipped))


def text_blocks(
    file: InputFile,
    options: ReadOptions,
    findings: Findings,
    line_bytes: int = limits.MAX_LINE_BYTES,
) -> Iterator[TextBlock]:
    """A table in any format, in blocks of bounded size. There is always at least one."""
    number, boxed = 1, False
    for data in _whole_lines(
        _recoded(_unpacked(file, options, findings), options, file.name), file.name, line_bytes
    ):
        data = _COLOUR.sub(b"", data) if b"\x1b" in data else data
        if number == 1:
            refuse_other_kinds(data.removeprefix(codecs.BOM_UTF8), file.name)
        # A card that lost power ends in zeros, and DOS ends a file with Ctrl-Z.
        data = data.replace(b"\0", b"").removesuffix(b"\x1a")
        if not data.isascii():
            data = _as_utf8(data.replace(codecs.BOM_UTF8, b""), options, findings)
        if boxed := _is_boxed(data) if number == 1 else boxed:
            data = _ONE_CELL.sub(lambda line: line[1].replace(b'""', b'"'), data)
        # Several times faster than bytes.count.
        line_ends = np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        block = TextBlock(data, number, int(line_ends))
        yield block
        number += block.line_ends


def _is_boxed(data: bytes) -> bool:
    """Whether whole rows are in one cell each, as a spreadsheet in another locale leaves them."""
    lines = data[:4096].split(b"\n")[:-1]
    cells = [match[1].decode() for match in map(_ONE_CELL.fullmatch, lines) if match]
    rows = [cell for cell in cells if re.search("[,;\t]", cell)]
    # A lone column of numbers with commas in them has quotes too.
    return len(rows) * 2 > len(lines) and not all(map(is_value, rows))


def _unpacked(file: InputFile, options: ReadOptions, findings: Findings) -> Iterator[bytes]:
    long = file.size_bytes > 2 * BLOCK_BYTES
    bar = progress(f"Reading {PurePath(file.name).name}", file.size_bytes)
    with file.open() as raw, bar if long else nullcontext(lambda _bytes: None) as advance:
        magic = raw.read(4)
        raw.seek(0)
        if name := format_of(raw):
            pieces = format_as_csv(name, raw, file, options.sheet, findings)
        elif magic.startswith(b"\x1f\x8b"):
            pieces = _gunzipped(raw, file.name)
        elif magic == b"PK\x03\x04":
            pieces = sheet_as_csv(raw, file, options.sheet, findings)
        else:
            pieces = iter(lambda: raw.read(BLOCK_BYTES), b"")
        done = 0
        for piece in pieces:
            advance(max(0, raw.tell() - done))
            done = max(done, raw.tell())
            yield piece


def _gunzipped(raw: IO[bytes], name: str) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=raw, mode="rb") as stream:
            while piece := stream.read(BLOCK_BYTES):
                limits.require_unpackable(name, raw.tell(), stream.tell())
                yield piece
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{name} is a gzip file that is cut short or damaged. Copy it again."
        ) from error


def _recoded(pieces: Iterator[bytes], options: ReadOptions, name: str) -> Iterator[bytes]:
    """UTF-16 and UTF-32 as UTF-8. Other encodings have ASCII's line ends, and can wait."""
    first = next(pieces, b"")
    refuse_by_start(first, name)
    pieces = chain([first], pieces)
    if not (encoding := _wide_encoding(first[:1024], options.encoding)):
        return pieces
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    return (decoder.decode(piece).encode() for piece in pieces)


def _wide_encoding(head: bytes, stated: str | None) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    name = codecs.lookup(stated or "utf-8").name
    return name if re.fullmatch(r"utf-(16|32)-[bl]e", name) else None


def _whole_lines(pieces: Iterator[bytes], name: str, line_bytes: int) -> Iterator[bytes]:
    """Pieces cut again at line ends, which become line feeds. The last has what is left over."""
    ready, rest = b"", b""
    for piece in pieces:
        if ready:
            yield ready
        # A line end may be cut in two, so carriage returns at the end wait for the next piece.
        data = (rest + piece).rstrip(b"\0") if piece.endswith(b"\0") else rest + piece
        body = data.rstrip(b"\r")
        waiting = data[len(body) :][:2]
        if b"\r" in body:
            body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        refuse_long_lines(body, name, line_bytes)
        cut = body.rfind(b"\n") + 1
        ready, rest = body[:cut], body[cut:] + waiting
    yield ready + (rest.rstrip(b"\r") + b"\n" if rest.endswith(b"\r") else rest)


def refuse_long_lines(data: bytes, name: str, line_bytes: int = limits.MAX_LINE_BYTES) -> None:
    start = 0
    while len(data) - start > line_bytes:
        start = data.rfind(b"\n", start, start + line_bytes + 1) + 1
        if not start:
            refuse_other_kinds(data, name)
            raise InputError(
                f"{name} has a line over the limit of {line_bytes:,} bytes. "
                "Give a table with one sample on each line."
            )


def _as_utf8(data: bytes, options: ReadOptions, findings: Findings) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError:
        # Line by line, as a serial port's noise at start-up says nothing of the other lines.
        return b"\n".join(_line_as_utf8(line, options, findings) for line in data.split(b"\n"))
    return data


def _line_as_utf8(line: bytes, options: ReadOptions, findings: Findings) -> bytes:
    if not options.encoding or line.isascii():
        try:
            # Not final, as the file may be cut short inside a character.
            text, used = codecs.utf_8_decode(line, "strict", False)
            if used == len(line) or not text.isascii():
                return line[:used]
        except UnicodeDecodeError:
            pass
    text = line.decode(options.encoding or "cp1252", errors="replace")
    if not options.encoding and _DOUBTFUL.search(line):
        words = re.findall(r"[^,;\t]+", text)
        findings.note(_CODE_PAGE, text=quoted(next(word for word in words if not word.isascii())))
    return text.encode(errors="replace")
