"""Output that is written whole or not at all."""

import os
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from piezosense.errors import InputError

PathLike = str | os.PathLike[str]
Replaceable = Callable[[Path], bool]

_LITTER = frozenset({".DS_Store", "Thumbs.db", "desktop.ini", "__pycache__"})
_PARTIAL = ".partial-"
# A scratch file's name. An earlier release's lacks the first number, which says whose it is.
_SCRATCH = re.compile(r"\.partial-([0-9a-f]{8}-)?[0-9a-f]{8}(\.[^.]*)?")
# A scratch file that nothing has written to for this long is that of a process which was killed.
_ABANDONED_S = 86400


def refuse_overwrite(
    path: PathLike,
    *,
    force: bool,
    replaceable: Replaceable | None = None,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Refuse, before the work starts, a file that cannot or must not be written.

    What exists is replaced only if forced or `replaceable` knows it as our own product, and never
    if it is one of the work's `inputs`.
    """
    path = Path(path)
    _require_room_for_file(path)
    if path.exists():
        if any(Path(each).exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is also being read. Choose another name to write to.")
        _require_consent(path, force, replaceable)


@contextmanager
def whole_file(path: PathLike, *, private: bool = False) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` if the block ends without error.

    A `private` file is readable by its owner alone from the moment that it exists.
    """
    path = Path(path)
    _require_room_for_file(path)
    with _scratch_beside(path) as scratch:
        scratch.touch(mode=0o600 if private else 0o666, exist_ok=False)
        yield scratch
        scratch.replace(path)


@contextmanager
def whole_folder(
    path: PathLike,
    *,
    marker: str,
    signature: bytes = b"",
    force: bool = False,
    replaceable: Replaceable | None = None,
) -> Iterator[Path]:
    """Yield a scratch folder that takes the place of `path` if the block ends without error.

    A folder with files in it is replaced as `refuse_overwrite` has it, and only if it holds the
    file `marker` with `signature` in it, so that not even --force can delete an unrelated folder.
    """
    shown = Path(path)
    if shown.exists() and not shown.is_dir():
        raise InputError(f"{shown} is a file. Give the name of a folder to write.")
    require_writable(shown)
    path = shown.resolve()
    if Path.cwd().is_relative_to(path):
        raise InputError(f"{shown} is or holds the current folder. Choose a new folder.")
    if any(files_in(path)):
        if not (path / marker).is_file() or signature not in (path / marker).read_bytes():
            raise InputError(
                f"{shown} holds other files, and no {marker} of piezosense's. Choose a new folder."
            )
        _require_consent(shown, force, replaceable)
    with _scratch_beside(path) as scratch:
        scratch.mkdir()
        yield scratch
        if not path.exists():
            scratch.rename(path)
            return
        old = path.rename(scratch.with_name(scratch.name + "-old"))
        try:
            scratch.rename(path)
        except BaseException:
            old.rename(path)
            raise
        shutil.rmtree(old, ignore_errors=True)


def write_text(path: PathLike, text: str, *, private: bool = False) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path, private=private) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def files_in(folder: Path) -> Iterator[str]:
    """The path, with forward slashes, of each file that a system did not leave there unasked."""
    for file in folder.rglob("*"):
        inside = file.relative_to(folder)
        if (file.is_symlink() or not file.is_dir()) and _LITTER.isdisjoint(inside.parts):
            yield inside.as_posix()


def require_writable(path: Path) -> None:
    """Refuse a path that no file or folder can be made at."""
    with suppress(FileNotFoundError, NotADirectoryError):
        # Raises for a name that the system cannot hold, which `exists` may pass over.
        path.stat()
    above = next(folder for folder in (*path.parents, Path()) if folder.exists())
    if not above.is_dir():
        raise InputError(f"Cannot write {path}, as {above} is a file. Choose another place.")
    if not os.access(above, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}, as its folder is read-only. Choose another place.")


def remove_partials(path: Path, start: bytes) -> None:
    """Remove what killed writers of a file left beside it. The caller must be its only writer.

    An earlier release's scratch files do not say whose they are, and are known by their `start`.
    """
    for file in _scratch_files(path.parent):
        with suppress(OSError):
            if file.name.startswith(_scratch_prefix(path)):
                file.unlink()
            elif file.suffix == path.suffix and not _SCRATCH.sub(r"\1", file.name):
                with file.open("rb") as opened:
                    head = opened.read(len(start))
                if start.startswith(head):
                    file.unlink()


def _scratch_files(folder: Path) -> Iterator[Path]:
    return (file for file in folder.glob(f"{_PARTIAL}*") if _SCRATCH.fullmatch(file.name))


def _scratch_prefix(path: Path) -> str:
    return f"{_PARTIAL}{zlib.crc32(os.fsencode(path.name)):08x}-"


@cache
def _remove_abandoned(folder: Path) -> None:
    for file in _scratch_files(folder):
        with suppress(OSError):
            if file.is_file() and time.time() - file.stat().st_mtime > _ABANDONED_S:
                file.unlink()


def _require_room_for_file(path: Path) -> None:
    # A device or a pipe would be replaced by a file, not written to.
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not a plain file"
        raise InputError(f"{path} is {kind}. Give the name of a file to write.")
    require_writable(path)


def _require_consent(path: Path, force: bool, replaceable: Replaceable | None) -> None:
    if not (force or (replaceable and replaceable(path))):
        raise InputError(f"{path} already exists. Choose another name, or pass --force.")


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    # Beside the target, because a rename is atomic only within one file system.
    made = [folder for folder in path.absolute().parents if not folder.exists()]
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(path.parent.absolute())
    scratch = path.with_name(f"{_scratch_prefix(path)}{secrets.token_hex(4)}{path.suffix}")
    try:
        yield scratch
    except BaseException:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        else:
            scratch.unlink(missing_ok=True)
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise
