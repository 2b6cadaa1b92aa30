"""Changes several files as one, though the program may be killed between two of them.

The new files are written to a hidden folder, and then a plan of where they go. With the plan
written the change is made: whoever finds the folder next finishes it. With no plan it never was.
"""

import json
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from piezosense.data.dataset import EDITED_SUFFIX
from piezosense.data.index import INDEX, inner_path
from piezosense.output import write_text

_PLAN = "plan.json"


class Staging:
    """Files are named by their paths inside `root`. The caller holds the lock on them."""

    def __init__(self, root: Path, journal: str) -> None:
        self._root, self._journal = root, journal
        self._folder = root / f".{journal}.pending"
        self._names: list[str] = []
        self.removals: list[str] = []

    @property
    def is_pending(self) -> bool:
        return self._folder.is_dir() and not self._folder.is_symlink()

    def file(self, name: str) -> Path:
        """Where to write what will take this file's place. They do so in the order asked for."""
        self._names.append(name)
        return self._folder / f"{len(self._names) - 1}.csv"

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Make the change if the block ends without error."""
        self._folder.mkdir()
        try:
            yield
            plan = {"files": self._names, "removals": self.removals, "index": self._index_crc()}
            write_text(self._folder / _PLAN, json.dumps(plan))
        finally:
            self.finish()

    def finish(self) -> None:
        """Carry out the plan that is there, if any."""
        if not self.is_pending:
            return
        with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
            plan = json.loads((self._folder / _PLAN).read_bytes())
            removals = plan["removals"]
            for number, name in enumerate(plan["files"]):
                if not (staged := self._folder / f"{number}.csv").exists():
                    continue
                if name == INDEX and self._index_crc() != plan["index"]:
                    # It was changed after the kill, and may still list what was to be removed.
                    removals = []
                elif name == INDEX or self._is_ours(name):
                    staged.replace(self._root / name)
            for name in filter(self._is_ours, removals):
                (self._root / name).unlink(missing_ok=True)
        shutil.rmtree(self._folder)

    def _is_ours(self, name: str) -> bool:
        """A plan may have come with someone else's data set."""
        inside = (self._root / name).parent.resolve().is_relative_to(self._root.resolve())
        is_copy = name.endswith(EDITED_SUFFIX) and inner_path(name) and inside
        return bool(is_copy) or name == self._journal

    def _index_crc(self) -> int:
        index = self._root / INDEX
        return zlib.crc32(index.read_bytes()) if index.is_file() else 0
