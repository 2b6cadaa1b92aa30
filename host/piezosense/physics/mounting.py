"""The direction of a beam that is strapped on once, and stays so whatever its wearer does.

The tutorial's beam lies level while the arm hangs, so it bends along the forearm. On any part of
the body, that is the direction of gravity while the wearer walks.
"""

from collections.abc import Iterable

import numpy as np

from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import AXES, Floats, Recording


class Mountings:
    """Finds each wearer's direction once, from their recordings at the same placement."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._found: dict[tuple[str, str, str], Floats] = {}

    def direction(self, entry: Entry, site: str) -> Floats:
        key = *_wearer(entry), site
        if key not in self._found:
            own = [each for each in self._dataset.entries if _wearer(each) == _wearer(entry)]
            walks = [each for each in own if _is_walk(each.label)]
            self._found[key] = upright(map(self._dataset.load, walks or own), site)
        return self._found[key]


def upright(recordings: Iterable[Recording], site: str = "") -> Floats:
    """The unit vector of the mean acceleration in the walks, or throughout if there is none."""
    columns = [f"{site}.{axis}" if site else axis for axis in AXES]
    walking, throughout = np.zeros(3), np.zeros(3)
    for recording in recordings:
        if set(columns) <= recording.channels.keys():
            values = np.column_stack([recording.channels[name] for name in columns])
            throughout += values.sum(axis=0)
            for span in recording.labels:
                if _is_walk(span.label):
                    start, stop = np.searchsorted(recording.time_s, (span.start_s, span.end_s))
                    walking += values[start:stop].sum(axis=0)
    total = walking if walking.any() else throughout
    return total / np.linalg.norm(total) if total.any() else np.array([0.0, 0.0, 1.0])


def _wearer(entry: Entry) -> tuple[str, str]:
    return entry.subject or entry.file, entry.placement


def _is_walk(label: str) -> bool:
    return label.lower().startswith("walk")
