"""Spares the classifier while the wearer is at rest, which is most of a day.

Every sample is still taken and given to the step counter, so waking loses nothing.
"""

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array
    from typing import Any

try:
    from piezonode.activity.kernels_viper import distance
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.activity.kernels import distance

# Windows in a row that the classifier has to call rest, and the most that then go without it.
_CONVINCING = const(3)
_MOST_SPARED = const(23)
# A window may be stronger than the last that was classified by an eighth.
_LEEWAY_SHIFT = const(3)


class Rest:
    """`label` is the class of rest. `counter` is the step counter."""

    def __init__(self, label: int, length: int, counter: "Any") -> None:
        self.label, self._length, self._counter = label, length, counter
        self._in_a_row = self._spared = self._level = self._limit = 0

    def goes_on(self, data: "array[int]", start: int) -> bool:
        """Whether the window at `start` is more of the same rest. If not, classify it."""
        if not self._counter.settled:
            self._level = -1
            return False
        self._level = distance(data, start, self._length, 0)
        self._spared += 1
        convinced = self._in_a_row == _CONVINCING
        return convinced and self._level <= self._limit and self._spared <= _MOST_SPARED

    def note(self, label: int) -> None:
        """Take the classifier's own label for the window that did not go on."""
        at_rest = label == self.label and self._level >= 0
        self._in_a_row = min(self._in_a_row + 1, _CONVINCING) if at_rest else 0
        self._limit = self._level + (self._level >> _LEEWAY_SHIFT)
        self._spared = 0
