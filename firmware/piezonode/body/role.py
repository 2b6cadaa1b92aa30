"""What a member of the network does with its samples and its slot."""

from piezonode.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array

    from piezonode.body.frame import Frame
    from piezonode.body.master import Announcer
    from piezonode.node import Node


class Role:
    """As it stands, this is the coordinator's: it has no sensor, and only keeps time.

    `boot` counts this board's boots. A leader's names the network's time, as its epoch.
    A role that knows the label has an `announcer`.
    """

    def __init__(self, node: "Node", frame: "Frame") -> None:
        self.node, self.frame = node, frame
        self.boot = 0
        self.announcer: Announcer | None = None

    def sample(self, counts: "array[int]") -> None:
        pass

    def work(self) -> bool:
        return False

    def restart(self) -> None:
        """The network's time has changed, so the samples so far belong to no frame."""

    def fill(self, advert: bytearray) -> int:
        """Write this frame's payload, and return its kind and flags."""
        raise NotImplementedError

    def receive(self, advert: bytearray) -> None:
        """The leader has heard a node's packet."""

    def lead(self, epoch: int) -> None:
        """The leader has heard all that it will of the frame before."""

    def self_test(self) -> bool:
        return True
