"""What was assumed about a file, or found wrong with it, while reading it."""

import re
from dataclasses import dataclass, field
from typing import SupportsInt

from piezosense.errors import warn


@dataclass
class Findings:
    """One message for each kind of finding, however often it occurs.

    A message loses its closing advice to pass a flag, if that is among those `passed`.
    """

    name: str
    _first: dict[str, dict[str, object]] = field(default_factory=dict)
    _counts: dict[str, int] = field(default_factory=dict)
    passed: tuple[str, ...] = ()

    def note(self, template: str, count: SupportsInt = 1, **values: object) -> None:
        """Add `count` cases. The template may use the first case's `values`, `count` and `s`."""
        if count:
            self._first.setdefault(template, values)
            self._counts[template] = self._counts.get(template, 0) + int(count)

    def forget(self, template: str) -> None:
        self._first.pop(template, None)

    def count(self, template: str) -> int:
        return self._counts.get(template, 0)

    def messages(self) -> dict[str, str]:
        """Each message by its template."""
        return {template: f"{self.name}: {self._filled(template)}" for template in self._first}

    def warn(self) -> None:
        for message in self.messages().values():
            warn(message)

    def _filled(self, template: str) -> str:
        count = self._counts[template]
        advice = re.search(r" If [^.]*, pass (--[\w-]+)[^.]*\.$", template)
        text = template[: advice.start()] if advice and advice[1] in self.passed else template
        return text.format(count=f"{count:,}", s="s" * (count != 1), **self._first[template])


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, and short."""
    return f'"{text[:40]}..."' if len(text) > 43 else f'"{text}"'
