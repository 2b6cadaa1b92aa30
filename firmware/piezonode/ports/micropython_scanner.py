"""Scanning on MicroPython, which calls a handler for each advert. See `inbox.py`."""

from piezonode.compat import TYPE_CHECKING, const
from piezonode.heap import unlocked
from piezonode.ports.inbox import Inbox

if TYPE_CHECKING:
    from typing import Any

    from piezonode.ports.micropython_port import MicroPythonPort

_IRQ_SCAN_RESULT = const(5)
_UNTIL_STOPPED = const(0)
# A window as long as the interval listens all the time. Each change of channel loses a moment.
_WINDOW_US = const(640_000)


class Scanner(Inbox):
    def __init__(self, port: "MicroPythonPort", prefix: bytes, listens_ms: object) -> None:
        super().__init__(prefix)
        self._port = port
        self._scanning = False
        # Binding a method allocates, so it is done once.
        self._handler = self._on_event

    def start(self) -> None:
        # NimBLE refuses to start a scan during another.
        self.stop()
        radio = self._port.radio()
        radio.irq(self._handler)
        self._count = 0
        with unlocked:
            radio.gap_scan(_UNTIL_STOPPED, _WINDOW_US, _WINDOW_US)
        self._scanning = self._port.radio_works = True

    def listen(self, duration_ms: int) -> None:
        self.start()

    def stop(self) -> int:
        if not self._scanning:
            return 0
        self._scanning = False
        with unlocked:
            self._port.radio().gap_scan(None)  # type: ignore[arg-type]
        return self._count

    def _on_event(self, event: int, data: "Any") -> None:
        # The advert is a view of the stack's own memory, good only until this returns.
        if event == _IRQ_SCAN_RESULT and self._scanning:
            self._keep(data[4], data[3], self._port.ticks())
