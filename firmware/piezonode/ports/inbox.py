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
        count, prefix = self._count, self._prefix
        if len(advert) != _ADVERT_BYTES or count == _CAPACITY:
            return
        for index in range(len(prefix)):
            if advert[index] != prefix[index]:
                return
        kept = self.adverts[count]
        for index in range(_ADVERT_BYTES):
            kept[index] = advert[index]
        self.rssi_dbm[count], self.ticks[count] = rssi_dbm, ticks
        self._count = count + 1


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
