"""Colours that stay apart under colour blindness: Okabe and Ito's, then Paul Tol's muted set."""

from collections.abc import Iterable
from itertools import cycle

INK = "#1c2430"
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#f0e442"),
    *("#332288", "#882255", "#999933", "#44aa99", "#117733", "#aa4499", "#ddcc77"),
)
_BUILT_IN = {
    "still": "#a9d3ee",
    "walking": "#0072b2",
    "running": "#d55e00",
    "stairs_up": "#009e73",
    "stairs_down": "#e69f00",
    "other": "#cc79a7",
    "not_worn": "#8a817c",
    "unknown": "#c4c9d0",
}


def label_colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label. The built-in labels have the same one in every picture."""
    names = list(dict.fromkeys(labels))
    taken = {_BUILT_IN[name] for name in names if name in _BUILT_IN}
    spare = cycle(colour for colour in PALETTE if colour not in taken)
    return {name: _BUILT_IN.get(name) or next(spare) for name in names}
