"""One Bluetooth service on CircuitPython. `micropython_gatt.py` describes each method."""

import _bleio

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from piezonode.ports.circuitpython_port import CircuitPythonPort

_EIO = const(5)


class Gatt:
    def __init__(self, port: "CircuitPythonPort") -> None:
        self._port = port
        self._request: Any = None
        self._answer: Any = None

    def start(self, uuids: "tuple[str, ...]") -> None:
        _on_radio(self._register, uuids)

    def is_connected(self) -> bool:
        return _bleio.adapter.connected

    def was_visited(self) -> bool:
        # One who has come and gone leaves the advert stopped.
        return self.is_connected() or (self._port.advertising and not _bleio.adapter.advertising)

    def forget_visit(self) -> None:
        pass

    def request(self) -> bytes:
        return bytes(_on_radio(getattr, self._request, "value"))

    def answer(self, value: bytes) -> None:
        _on_radio(setattr, self._answer, "value", value)

    def disconnect(self) -> None:
        for connection in _bleio.adapter.connections:
            _on_radio(connection.disconnect)

    def _register(self, uuids: "tuple[str, ...]") -> None:
        self._port.radio()
        service = _bleio.Service(_bleio.UUID(uuids[0]))
        kind = _bleio.Characteristic
        add: Any = kind.add_to_service
        self._request = add(service, _bleio.UUID(uuids[1]), properties=kind.WRITE, max_length=20)
        self._answer = add(service, _bleio.UUID(uuids[2]), properties=kind.READ, max_length=512)


def _on_radio(function: "Callable[..., Any]", *arguments: object) -> "Any":
    try:
        return function(*arguments)
    except (_bleio.BluetoothError, RuntimeError):
        raise OSError(_EIO)
