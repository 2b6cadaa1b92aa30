"""Spares the classifier while the wearer is at rest, which is most of a day.

It is part of a model's smoothing, so the host and the C apply it too. Steps are counted regardless.
"""

from piezonode.compat import const

# Windows in a row that the classifier has to call rest, and the most that then go without it.
_CONVINCING_WINDOWS = const(3)
_MOST_SPARED_WINDOWS = const(23)
# A window's level may differ from that of the last one classified by a quarter.
_LEEWAY_SHIFT = const(2)


class Rest:
    """`label` is the class of rest. A window's level is the sum of its samples' sizes."""

    def __init__(self, label: int) -> None:
        self.label = label
        self._in_a_row = self._spared = self._level = 0

    def goes_on(self, level: int) -> bool:
        """Whether a window is more of the same rest. If not, classify it and call `note`."""
        steady = abs(level - self._level) <= self._level >> _LEEWAY_SHIFT
        if steady and self._in_a_row == _CONVINCING_WINDOWS and self._spared < _MOST_SPARED_WINDOWS:
            self._spared += 1
            return True
        self._spared, self._level = 0, level
        if not steady:
            self._in_a_row = 0
        return False

    def note(self, own: int, reported: int) -> None:
        """Take that window's class, before and after smoothing."""
        at_rest = own == reported == self.label
        self._in_a_row = min(self._in_a_row + 1, _CONVINCING_WINDOWS) if at_rest else 0
