"""Bouts: stretches of one activity that outlast their pauses."""

from dataclasses import dataclass

import numpy as np

from piezosense.report.daily.track import Track
from piezosense.report.daily.wear import is_rest
from piezosense.tasks import UNKNOWN

LEAST_BOUT_S = 180
# A wait at a crossing, or a few windows with the wrong label.
LONGEST_PAUSE_S = 60
_AMOUNTS = ("seconds", "steps", "kcal", "uncertain_s")


@dataclass(frozen=True)
class Bout:
    """The amounts are those of its own label, without the pauses. NaN is not known."""

    label: str
    start_s: float
    end_s: float
    active_s: float
    steps: float
    kcal: float
    uncertain_time: bool

    @property
    def cadence_spm(self) -> float:
        return 60 * self.steps / self.active_s if self.steps > 0 else np.nan


def is_movement(label: str) -> bool:
    return label != UNKNOWN and not is_rest(label)


class BoutFinder:
    """Takes a node's track piece by piece, in order of time."""

    def __init__(self) -> None:
        self._found: list[Bout] = []
        # For each label, the run that the next piece may carry on: its start, end and amounts.
        self._open: dict[str, tuple[float, float, np.ndarray]] = {}

    def add(self, track: Track) -> None:
        for label in filter(is_movement, track.labels):
            part = track.only(label)
            pauses_s = part.start_s[1:] - part.end_s[:-1]
            firsts = np.r_[0, np.flatnonzero(pauses_s > LONGEST_PAUSE_S) + 1]
            ends_s = part.end_s[np.r_[firsts[1:], 0] - 1]
            sums = np.add.reduceat(part.amounts[list(_AMOUNTS)].to_numpy(), firsts)
            for start_s, end_s, amounts in zip(part.start_s[firsts], ends_s, sums, strict=True):
                self._extend(label, float(start_s), float(end_s), amounts)

    def finish(self) -> list[Bout]:
        for label in list(self._open):
            self._close(label)
        return sorted(self._found, key=lambda bout: bout.start_s)

    def _extend(self, label: str, start_s: float, end_s: float, amounts: np.ndarray) -> None:
        if label in self._open and start_s - self._open[label][1] > LONGEST_PAUSE_S:
            self._close(label)
        if label in self._open:
            start_s, _, earlier = self._open[label]
            amounts = amounts + earlier
        self._open[label] = start_s, end_s, amounts

    def _close(self, label: str) -> None:
        start_s, end_s, amounts = self._open.pop(label)
        active_s, steps, kcal, uncertain_s = amounts.tolist()
        if round(active_s, 3) >= max(LEAST_BOUT_S, (end_s - start_s) / 2):
            bout = Bout(label, start_s, end_s, active_s, steps, kcal or np.nan, uncertain_s > 0)
            self._found.append(bout)
