"""Places recordings in the calendar, which few of them know."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path

from piezosense.data.dataset import Dataset, Entry
from piezosense.data.reading.stamps import DATED_S
from piezosense.report.daily.options import ReportOptions
from piezosense.report.daily.periods import day_edges_s


class RecordingClock:
    """By `--start`; or else by a file's own stamps; or else from midnight. See `notes`.

    `nodes` has the person of each file.
    """

    def __init__(
        self, dataset: Dataset, options: ReportOptions, nodes: Mapping[str, str] | None = None
    ) -> None:
        self._dataset, self._zone, self._given_s = dataset, options.zone(), options.start_s()
        saved = _saved(dataset.path(dataset.entries[0]), self._zone)
        self._start_s = self._given_s or day_edges_s(saved.date(), self._zone)[0]
        self._next_s: dict[str, float] = {}
        self._notes: dict[str, None] = {}
        files = Counter((nodes or {}).values())
        self._shifts_s = {
            entry.file: self._own_shift_s(entry, alone=not nodes or files[nodes[entry.file]] == 1)
            for entry in (() if self._given_s else dataset.entries)
        }

    def is_dated(self, entry: Entry) -> bool:
        return self._shifts_s.get(entry.file) is not None

    def place(self, entry: Entry, node: str, start_s: float, end_s: float) -> float:
        """What to add to the times of a recording whose rows span these.

        One that is not dated follows all of its person's that were placed before it.
        """
        if (shift_s := self._shifts_s.get(entry.file)) is None:
            shift_s = self._next_s.get(node, self._start_s) - start_s
            if node in self._next_s:
                self._notes["A person's recordings with no date are placed end to end."] = None
            elif not self._given_s:
                self._notes[
                    "The time of day is not known, so the clock starts at 00:00 on the day that "
                    "the file was saved. Pass --start to set it."
                ] = None
        self._next_s[node] = max(self._next_s.get(node, 0), end_s + shift_s)
        return shift_s

    def notes(self) -> Iterator[str]:
        """What the reader of the page should know of the times placed so far."""
        return iter(self._notes)

    def _own_shift_s(self, entry: Entry, *, alone: bool) -> float | None:
        first = next(self._dataset.stream(entry, quiet=True))
        # Times of day alone do not say which of several recordings share a day.
        if not first.began or (isinstance(first.began[0], time) and not alone):
            return None
        saved, readings = _saved(self._dataset.path(entry), self._zone), []
        for began in first.began:
            if isinstance(began, time):
                days = (saved.date() - timedelta(back) for back in (0, 1))
                readings += [datetime.combine(day, began) for day in days]
            else:
                readings.append(began)
        readings = [each.replace(tzinfo=each.tzinfo or self._zone) for each in readings]
        # A file is saved after it is recorded, and usually soon after.
        chosen = max((each for each in readings if each <= saved), default=min(readings))
        if readings[1:]:
            doubt = (
                "have no date"
                if isinstance(first.began[0], time)
                else "have a date that can be read in two ways"
            )
            self._notes[
                f"Stamps that {doubt} are put on the last such day before their file was saved. "
                "Pass --start to set it."
            ] = None
        return chosen.timestamp() - first.start_s


def _saved(path: Path, zone: tzinfo) -> datetime:
    saved_s = path.stat().st_mtime if path.is_file() else 0
    return datetime.fromtimestamp(saved_s, zone) if saved_s > DATED_S[0] else datetime.now(zone)
