"""Output that is written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from piezosense.errors import InputError

PathLike = str | os.PathLike[str]


def refuse_overwrite(
    path: PathLike, *, force: bool, replaceable: Callable[[Path], bool] | None = None
) -> None:
    """Refuse to replace what exists, unless forced or `replaceable` knows it as our own product."""
    path = Path(path)
    if force or not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return
    if replaceable is None or not replaceable(path):
        raise InputError(f"{path} already exists. Choose another name, or pass --force.")


@contextmanager
def whole_file(path: PathLike, *, private: bool = False) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` if the block ends without error.

    A `private` file is readable by its owner alone from the moment that it exists.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    with _scratch_beside(path) as scratch:
        scratch.touch(mode=0o600 if private else 0o666, exist_ok=False)
        yield scratch
        scratch.replace(path)


@contextmanager
def whole_folder(path: PathLike, *, marker: str) -> Iterator[Path]:
    """Yield a scratch folder that takes the place of `path` if the block ends without error.

    A folder with files in it is replaced only if it holds `marker` (such as "index.csv"), so that
    not even --force can delete an unrelated folder.
    """
    shown, path = path, Path(path).resolve()
    if path.is_file():
        raise InputError(f"{shown} is a file. Give the name of a folder to write.")
    if path.is_dir() and any(path.iterdir()) and not (path / marker).exists():
        raise InputError(f"{shown} holds other files (it has no {marker}). Choose a new folder.")
    if Path.cwd().is_relative_to(path):
        raise InputError(f"{shown} is or holds the current folder. Choose a new folder.")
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


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    # Beside the target, because a rename is atomic only within one file system.
    made = [folder for folder in path.absolute().parents if not folder.exists()]
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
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
