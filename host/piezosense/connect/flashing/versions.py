"""The firmware's versions on a board.

    main.py or code.py      starts the highest-numbered version
    piezosense/v000007/     a whole version: it gets this name only once its hashes match
    piezosense.new/         a version on its way

The board's other files, `piezonode.state` and the journal among them, are left alone.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count

from piezonode.storage import journal_page
from piezosense.connect.link.session import BoardFiles, BoardFullError, LinkError
from piezosense.errors import PiezosenseError, warn
from piezosense.export.bundle import sha256
from piezosense.progress import track

VERSIONS = "piezosense"
STAGING = "piezosense.new"
RECORDER = "piezosense.recorder"
CRASH_NOTE = "piezonode.crash"
_SCRATCH = "piezosense.tmp"
_VERSION = re.compile(r"v\d{6}")


def versions(files: BoardFiles) -> list[str]:
    """The folder of each version, oldest first."""
    names = [name for name in files.names(VERSIONS) if not name.startswith(".")]
    for name in names:
        if not _VERSION.fullmatch(name):
            raise PiezosenseError(
                f"The board has {VERSIONS}/{name}, in the folder that flash uses. Move it away."
            )
    return [f"{VERSIONS}/{name}" for name in names]


def holds(files: BoardFiles, folder: str, wanted: Mapping[str, bytes]) -> bool:
    return files.hashes(folder) == {path: sha256(data) for path, data in wanted.items()}


def copy_into(files: BoardFiles, folder: str, wanted: Mapping[str, bytes]) -> int:
    """Make a folder hold exactly these files, checked by hash. It gives the number copied."""
    present = files.hashes(folder)
    for path in present.keys() - wanted.keys():
        files.remove(f"{folder}/{path}")
    missing = [path for path, data in wanted.items() if present.get(path) != sha256(data)]
    for path in track(missing, "Copying to the board"):
        files.write(f"{folder}/{path}", wanted[path])
    if missing and not holds(files, folder, wanted):
        raise LinkError("Files were damaged on their way to the board.")
    return len(missing)


@contextmanager
def set_aside(files: BoardFiles) -> Iterator[None]:
    """Hold the newest version on this computer for its room, and put it back after an error."""
    folder = versions(files)[-1]
    held = {path: files.read(f"{folder}/{path}") for path in files.hashes(folder)}
    # By a rename first, so that the board never has part of a version to start.
    files.rename(folder, STAGING)
    files.remove(STAGING)
    try:
        yield
    except PiezosenseError:
        if not versions(files):
            files.remove(STAGING)
            copy_into(files, STAGING, held)
            files.rename(STAGING, folder)
        raise


def promote_staged(files: BoardFiles) -> None:
    """The switch: one rename makes the staged version the highest."""
    number = max((int(folder[-6:]) for folder in versions(files)), default=0) + 1
    files.rename(STAGING, f"{VERSIONS}/v{number:06d}")


def install_entry_point(files: BoardFiles, name: str, source: bytes) -> str | None:
    """Put main.py or code.py in place. It gives the name of the copy kept of a user's own."""
    backup = None
    if name in files.names():
        present = files.read(name)
        if present == source:
            return None
        # Each version has a copy of its entry point, so one of ours that was edited is kept too.
        if sha256(present) not in [files.hashes(each).get(name) for each in versions(files)]:
            backup = _keep(files, name, present)
    write_whole(files, name, source)
    return backup


def make_room_for_journal(files: BoardFiles) -> None:
    """CircuitPython's code can change a file in place, but not make one while on a computer."""
    if journal_page.PATH in files.names():
        return
    try:
        files.write(_SCRATCH, bytes(journal_page.RING_FILE_BYTES))
    except BoardFullError:
        files.remove(_SCRATCH)
        warn(
            f"The drive lacks the {journal_page.RING_FILE_BYTES // 1024} kB for the journal, "
            "so the node will keep none. Delete files from it, and flash again."
        )
    else:
        files.rename(_SCRATCH, journal_page.PATH)


def remove_leftovers(files: BoardFiles) -> None:
    for path in (*versions(files)[:-1], STAGING, CRASH_NOTE):
        files.remove(path)


def _keep(files: BoardFiles, name: str, data: bytes) -> str:
    taken = files.names()
    candidates = (f"{name}.bak{number if number > 1 else ''}" for number in count(1))
    backup = next(each for each in candidates if each not in taken or files.read(each) == data)
    write_whole(files, backup, data)
    return backup


def write_whole(files: BoardFiles, path: str, data: bytes) -> None:
    files.write(_SCRATCH, data)
    if files.read(_SCRATCH) != data:
        raise LinkError(f"{path} was damaged on its way to the board.")
    files.rename(_SCRATCH, path)
