"""The highest encryption counter heard from each sender, by which replays are refused."""

import json
import time
from pathlib import Path

from filelock import FileLock

from piezosense.errors import InputError, warn
from piezosense.output import write_text

FORMAT = "piezosense-counters"
FORMAT_VERSION = 1
_SAVE_EVERY_S = 5
_LOCK_TIMEOUT_S = 2


class HeardCounters:
    """With a `path`, the counters outlive this run. Several listeners may share the file.

    `node_ids` are those that senders last gave, since few of their adverts have room for one.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._highest, self.node_ids = _read(path) if path else ({}, {})
        self._unsaved = False
        self._save_at_s = 0.0

    def highest(self, sender: str) -> int:
        return self._highest.get(sender, -1)

    def accept(self, sender: str, counter: int) -> bool:
        """Whether an authentic advert's counter is above all before it. If so it is noted."""
        if counter <= self.highest(sender):
            return False
        if counter >> 16 != self.highest(sender) >> 16:
            self._save_at_s = 0.0
        self._highest[sender] = counter
        self._unsaved = True
        return True

    def save(self, *, now: bool = False) -> None:
        """Write what has changed: at once for a sender's new boot, else every few seconds."""
        if not (self._path and self._unsaved and (now or time.monotonic() >= self._save_at_s)):
            return
        self._save_at_s = time.monotonic() + _SAVE_EVERY_S
        try:
            self._write(self._path)
        except OSError as error:
            warn(
                f"Could not save {self._path} ({error.strerror or 'locked'}), so a later run may "
                "accept replays. Set PIEZOSENSE_HOME to a folder that you can write."
            )

    def _write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock"), timeout=_LOCK_TIMEOUT_S):
            counters, node_ids = _read(path)
            for sender, counter in self._highest.items():
                counters[sender] = max(counter, counters.get(sender, -1))
            data = {"format": FORMAT, "format_version": FORMAT_VERSION, "counters": counters}
            data["node_ids"] = node_ids | self.node_ids
            write_text(path, json.dumps(data, indent=1) + "\n", private=True)
        self._unsaved = False


def _read(path: Path) -> tuple[dict[str, int], dict[str, int]]:
    if not path.is_file():
        return {}, {}
    try:
        data = json.loads(path.read_bytes())
        if data["format_version"] <= FORMAT_VERSION:
            return _integers(data["counters"]), _integers(data["node_ids"])
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is damaged. Delete it; adverts recorded before now may then be accepted once."
        ) from None
    raise InputError(f"{path} is from a newer piezosense. Upgrade piezosense.")


def _integers(by_sender: dict[str, int]) -> dict[str, int]:
    return {sender: int(number) for sender, number in by_sender.items()}
