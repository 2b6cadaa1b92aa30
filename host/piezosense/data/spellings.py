"""Names that differ only in case or outer spaces are one name."""

import unicodedata
from collections.abc import Iterable

from piezosense.data.recording import BUILT_IN_LABELS


def name_key(name: str) -> str:
    """What two spellings of one label or subject have in common."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


class Spellings:
    """Gives each name one spelling: lower case if `known` has it so, or else the first met."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._chosen: dict[str, str] = {}
        self.learn(known)

    @classmethod
    def of_labels(cls, known: Iterable[str] = ()) -> "Spellings":
        return cls([*BUILT_IN_LABELS, *known])

    def learn(self, names: Iterable[str]) -> None:
        for name in sorted(names, key=lambda name: name != name.lower()):
            self(name)

    def __call__(self, name: str) -> str:
        return self._chosen.setdefault(name_key(name), name.strip())
