"""What a port's scanner provides: the adverts that start with a prefix, kept until it stops."""

from piezonode.compat import TYPE_CHECKING, const

_ADVERT_BYTES = const(31)
# Four nodes' packets, each sent three times, and some to spare.
_CAPACITY = const(16)


class Inbox:
    """The base of each port's `Scanner`."""

    def __init__(self, prefix: bytes) -> None:
        self.adverts = [bytearray(_ADVERT_BYTES) for _ in range(_CAPACITY)]
        self.rssi_dbm = [0] * _CAPACITY
        self.ticks = [0] * _CAPACITY
        self._prefix = prefix
        self._count = 0

    def _keep(self, advert: "bytes | memoryview", rssi_dbm: int, ticks: int) -> None:
        count = self._count
        if len(advert) != _ADVERT_BYTES or count == _CAPACITY:
            return
        if _starts_with(advert, self._prefix):
            _copy(advert, self.adverts[count])
            self.rssi_dbm[count] = rssi_dbm
            self.ticks[count] = ticks
            self._count = count + 1


# Apart from `_keep`, so that a handler's frames are small enough to need no heap.
def _starts_with(advert: "bytes | memoryview", prefix: bytes) -> bool:
    for index in range(len(prefix)):  # noqa: SIM110
        if advert[index] != prefix[index]:
            return False
    return True


def _copy(advert: "bytes | memoryview", kept: bytearray) -> None:
    for index in range(_ADVERT_BYTES):
        kept[index] = advert[index]


if TYPE_CHECKING:

    class Scanner(Inbox):
        """`Scanner(port, prefix, listens_ms)`. Radio faults raise OSError.

        A scan must be stopped before an advert starts, and an advert before a scan starts.
        """

        def start(self) -> None:
            """Scan in the background. The `ticks` of what it hears may be as late as `stop`."""

        def listen(self, duration_ms: int) -> None:
            """Scan with true `ticks`, for one of `listens_ms` at least. It may block so long."""

        def stop(self) -> int:
            """End any scan, and say how many `adverts` it kept. They last until the next."""
