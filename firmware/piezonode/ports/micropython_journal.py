"""The journal's blocks on LittleFS, which spreads the wear and changes a file whole or not at all.

A file is one sector of flash: eight blocks. Its name is its first block's number over eight.
"""

import os

from piezonode.compat import const
from piezonode.storage.journal_page import BLOCK_BYTES, PAGES, PATH, header

_KEPT_S = const(30 * 86400)
# Left free for the node's state, and for LittleFS to spread its writes over.
_SPARE_BYTES = const(32768)


class Store:
    _file_number = -1

    def highest(self) -> int:
        """No block has a higher number, and the newest is close below."""
        return 8 * max(_files() or [-1]) + 7

    def read(self, number: int) -> bytes:
        """A block that is whole, or nothing."""
        try:
            with open(_path(number >> 3), "rb") as file:
                file.seek((number & 7) * BLOCK_BYTES)
                block = file.read(BLOCK_BYTES)
        except OSError:
            return b""
        return block if header(block) else b""

    def write(self, number: int, page: bytearray, before_s: int) -> None:
        """`before_s` is how much had been journalled before this block."""
        if number >> 3 != self._file_number:
            self._make_room(before_s)
            open(_path(number >> 3), "ab").close()
        # So that after a fault, room is made again.
        self._file_number = -1
        with open(_path(number >> 3), "r+b") as file:
            file.seek((number & 7) * BLOCK_BYTES)
            file.write(page)
        self._file_number = number >> 3

    def _make_room(self, now_s: int) -> None:
        files = _files()
        while len(files) > 1:
            following = header(self.read(8 * files[1]))
            expired = following and now_s - following[5] >= _KEPT_S
            disk = os.statvfs(PATH)
            if not (expired or 8 * len(files) > PAGES or disk[0] * disk[3] < _SPARE_BYTES):
                return
            os.remove(_path(files.pop(0)))


def _path(file_number: int) -> str:
    return "%s/%d" % (PATH, file_number)


def _files() -> "list[int]":
    if PATH not in os.listdir():
        os.mkdir(PATH)
    return sorted(int(name) for name in os.listdir(PATH) if name.isdigit())
