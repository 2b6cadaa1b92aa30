"""A MicroPython board's files, through mpremote."""

from piezosense.connect.link.repl import Repl
from piezosense.connect.link.session import BoardFullError

_CHUNK_BYTES = 1024
# On the board, so that a folder costs one exchange rather than several for each file.
_HELPERS = """
import binascii, hashlib, os
def _is_folder(path):
    try:
        return bool(os.stat(path)[0] & 0x4000)
    except OSError:
        return None
def _hashes(path, name=''):
    if _is_folder(path):
        return [each for child in os.listdir(path)
                for each in _hashes(path + '/' + child, name + '/' + child)]
    if not name:
        return []
    digest = hashlib.sha256()
    with open(path, 'rb') as file:
        while chunk := file.read(512):
            digest.update(chunk)
    return [(name[1:], binascii.hexlify(digest.digest()).decode())]
def _make_parents(path):
    parent = path[:path.rfind('/')]
    if parent and not _is_folder(parent):
        _make_parents(parent)
        os.mkdir(parent)
def _remove(path):
    if _is_folder(path):
        for child in os.listdir(path):
            _remove(path + '/' + child)
        os.rmdir(path)
    elif _is_folder(path) is not None:
        os.remove(path)
"""


class ReplFiles:
    """`BoardFiles` over a raw REPL."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.execute(_HELPERS)

    def names(self, folder: str = "") -> list[str]:
        place = _literal(folder)
        is_there = f"_is_folder({place})" if folder else "True"
        return sorted(self._repl.evaluate(f"os.listdir({place}) if {is_there} else []"))

    def hashes(self, folder: str) -> dict[str, str]:
        return dict(self._repl.evaluate(f"_hashes({_literal(folder)})"))

    def read(self, path: str) -> bytes:
        with self._repl.transport() as transport:
            return bytes(transport.fs_readfile(f"/{path}", _CHUNK_BYTES))

    def write(self, path: str, data: bytes) -> None:
        self._repl.execute(f"_make_parents({_literal(path)})")
        try:
            with self._repl.transport() as transport:
                transport.fs_writefile(f"/{path}", data, _CHUNK_BYTES)
        except BoardFullError:
            # mpremote leaves its file open, and the collector would later flush it.
            self._repl.execute("try:\n    f.close()\nexcept (NameError, OSError):\n    pass")
            raise

    def rename(self, path: str, new_path: str) -> None:
        # Relative, because VfsPosix mixes up the two paths of a rename if both are absolute.
        move = f"os.chdir('/'); os.rename({path!a}, {new_path!a})"
        self._repl.execute(f"_make_parents({_literal(new_path)}); {move}")

    def remove(self, path: str) -> None:
        self._repl.execute(f"_remove({_literal(path)})")

    def free_bytes(self) -> int:
        return self._repl.evaluate("os.statvfs('/')[0] * os.statvfs('/')[3]")


def _literal(path: str) -> str:
    return ascii(f"/{path}")
