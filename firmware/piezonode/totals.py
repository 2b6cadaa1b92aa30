"""The running totals in the advert: steps and harvested energy, with the capacitor's voltage."""

from piezonode.compat import TYPE_CHECKING
from piezonode.units import counts_to_mv

if TYPE_CHECKING:
    from piezonode.beacon import Beacon
    from piezonode.node import Node


class Totals:
    """Keeps a beacon's `steps`, `harvested_uj` and `cap_mv` up to date."""

    def __init__(self, node: "Node", beacon: "Beacon") -> None:
        self._beacon = beacon

    def sample(self, signal: int, cap: int) -> None:
        """Take the harvester's signal and the capacitor (-1 if not wired), in counts."""
        if cap >= 0:
            self._beacon.cap_mv = counts_to_mv(cap)
