"""One Bluetooth service on MicroPython: a request that a visitor writes, and an answer to read."""

import bluetooth
import machine

from piezonode import heap
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from piezonode.ports.micropython_port import MicroPythonPort

_IRQ_CONNECT = const(1)
_IRQ_DISCONNECT = const(2)
_READ = const(0x02)
_WRITE = const(0x08)


class Gatt:
    """Faults raise OSError."""

    def __init__(self, port: "MicroPythonPort") -> None:
        self._port = port
        if not port.is_esp32:
            heap.mask_interrupts(machine)
        self._visitor = -1
        self._visited = False

    def start(self, uuids: "tuple[str, ...]") -> None:
        """Register the service, with no advert on the air. Turning the radio off forgets it."""
        service, request, answer = (bluetooth.UUID(each) for each in uuids)
        radio: Any = self._port.radio()
        self._visitor = -1
        radio.irq(self._on_event)
        characteristics = ((request, _WRITE), (answer, _READ))
        self._request, self._answer = radio.gatts_register_services(((service, characteristics),))[
            0
        ]

    def is_connected(self) -> bool:
        return self._visitor >= 0

    def was_visited(self) -> bool:
        """Whether anyone has connected since `forget_visit`, however briefly."""
        return self._visited

    def forget_visit(self) -> None:
        self._visited = self._visitor >= 0

    def request(self) -> bytes:
        """What was last written."""
        return self._port.radio().gatts_read(self._request)  # type: ignore[arg-type]

    def answer(self, value: bytes) -> None:
        self._port.radio().gatts_write(self._answer, value)  # type: ignore[arg-type]

    def disconnect(self) -> None:
        if not self._port.radio().gap_disconnect(self._visitor):  # type: ignore[arg-type]
            self._visitor = -1

    def _on_event(self, event: int, data: "Any") -> None:
        if event == _IRQ_CONNECT:
            # NimBLE can hold several connections, and only one would ever be sent away.
            if self._visitor >= 0:
                self._port.radio().gap_disconnect(self._visitor)  # type: ignore[arg-type]
            self._visitor, self._visited = data[0], True
        elif event == _IRQ_DISCONNECT and data[0] == self._visitor:
            self._visitor = -1
