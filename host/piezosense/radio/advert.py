"""One advert as it was received."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

_SERVICE_DATA = 0x16
_MANUFACTURER_DATA = 0xFF


@dataclass(frozen=True)
class Advert:
    """`time_s` is Unix time. The data is keyed by 16-bit UUID and by company id, without them.

    `address` is a MAC ("A4:C1:38:00:11:22"), or on macOS a UUID that stands for one.
    """

    time_s: float
    address: str = ""
    rssi_dbm: float | None = None
    service_data: Mapping[int, bytes] = field(default_factory=dict)
    manufacturer_data: Mapping[int, bytes] = field(default_factory=dict)

    @classmethod
    def from_payload(
        cls, time_s: float, payload: bytes, rssi_dbm: float | None = None, address: str = ""
    ) -> "Advert":
        """From the whole advertising payload, as a node hands it to its radio."""
        found: dict[int, dict[int, bytes]] = {_SERVICE_DATA: {}, _MANUFACTURER_DATA: {}}
        for kind, data in _structures(bytes(payload)):
            if kind in found and len(data) >= 2:
                found[kind][int.from_bytes(data[:2], "little")] = data[2:]
        return cls(time_s, address, rssi_dbm, found[_SERVICE_DATA], found[_MANUFACTURER_DATA])


def _structures(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and data of each structure, up to the first that is empty or cut short."""
    start = 0
    while start < len(payload) and 0 < payload[start] < len(payload) - start:
        end = start + 1 + payload[start]
        yield payload[start + 1], payload[start + 2 : end]
        start = end
