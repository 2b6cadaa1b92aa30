"""What the host can do with a board whose own program it has stopped."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from piezosense.data.recording import ORIGINS
from piezosense.errors import PiezosenseError
from piezosense.export.bytecode import for_interpreter

# A board that has been told to run something and says nothing for this long is taken as lost.
SILENCE_LIMIT_S = 20.0
_VIRTUAL = re.compile(rf"virtual board, ({'|'.join(ORIGINS)}) signal")


class LinkError(PiezosenseError):
    """The board stopped answering, or its answer was garbled. Another attempt may work."""


class NoRuntimeError(LinkError):
    """The port opens, but no REPL answers on it."""

    def __init__(self, address: str) -> None:
        self.cause = f"Nothing on {address} answers as MicroPython or CircuitPython"
        super().__init__(
            f"{self.cause}. Install one on the board, or reset it and try again within three "
            "seconds."
        )


class BoardCodeError(PiezosenseError):
    """Code raised an exception on the board. The message is its last line."""


class BoardFullError(PiezosenseError):
    def __init__(self) -> None:
        super().__init__(
            "The board's flash is full. Fetch its takes with `piezosense record --download`, "
            "or delete files from it, such as piezonode.journal once `piezosense sync` has it."
        )


@dataclass(frozen=True)
class Identity:
    """`machine` and `version` are from `os.uname()`; `mpy` is `sys.implementation._mpy`."""

    runtime: str
    machine: str
    version: str
    mpy: int | None = None
    uid: str = ""

    @property
    def is_virtual(self) -> bool:
        return bool(_VIRTUAL.search(self.version))

    @property
    def origin(self) -> str:
        """Of what this board records. A virtual board passes on that of its signal."""
        found = _VIRTUAL.search(self.version)
        return found[1] if found else "measured"


class BoardFiles(Protocol):
    """A board's storage. Paths are from its root, with "/" between their parts."""

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds, in order; nothing if there is no such folder."""

    def hashes(self, folder: str) -> dict[str, str]:
        """The SHA-256 of every file under a folder, by its path within it."""

    def read(self, path: str) -> bytes: ...

    def write(self, path: str, data: bytes) -> None:
        """Write a file, and any folders above it."""

    def rename(self, path: str, new_path: str) -> None:
        """Move a file or a folder. It replaces a file, and makes any folders above it."""

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def free_bytes(self) -> int: ...


class Session(Protocol):
    """`address` is for messages."""

    address: str
    identity: Identity

    @property
    def files(self) -> BoardFiles: ...

    def run(self, folder: str, code: str) -> AbstractContextManager[Iterator[str]]:
        """Run code with the firmware in `folder` importable, until it or the block ends.

        The block gets each line that it prints, and "" several times a second while it is quiet.
        """

    def restart(self) -> Iterator[str]:
        """Start the board's own program again, which ends the session. It gives lines as `run`."""


def files_for(session: Session, sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Bytecode if the board can load ours, or else the sources. CircuitPython's is its own."""
    identity = session.identity
    return for_interpreter(sources, identity.mpy if identity.runtime == "micropython" else None)
