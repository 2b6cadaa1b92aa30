"""Scans for adverts with bleak, and keeps scanning when the adapter goes away and comes back."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason

from piezosense.errors import PiezosenseError
from piezosense.radio.advert import Advert
from piezosense.radio.advert_stream import relay
from piezosense.radio.journal.fetching import Fetch
from piezosense.radio.journal.visit import visit
from piezosense.radio.playback import NO_RSSI, PlaybackScanner

# Without both, BlueZ passes on no repeated payload, and no change of RSSI under 8 dB.
BLUEZ_FILTERS = {"DuplicateData": True, "RSSI": NO_RSSI}
# bleak does not say when an adapter goes, so a scan that hears nothing at all is started again.
QUIET_RESTART_S = 5.0
RETRY_S = 1.0
# So is every scan now and then, because bleak keeps each address that it has seen until then.
_LONGEST_SCAN_S = 600
_CALL_TIMEOUT_S = 20
_POLL_S = 0.05
_TICK_S = 1.0
_BASE_UUID = "-0000-1000-8000-00805f9b34fb"
_Reason = BleakBluetoothNotAvailableReason
_DENIED = "Bluetooth access was denied. Allow it for this program, or for your user."
_REASONS = {
    _Reason.NO_BLUETOOTH: "No Bluetooth adapter was found. Plug one in, and try again.",
    _Reason.NO_BLE_CENTRAL_ROLE: "The Bluetooth adapter cannot scan for Low Energy. Use another.",
    _Reason.POWERED_OFF: "The Bluetooth adapter is turned off. Turn it on, and try again.",
    _Reason.DENIED_BY_USER: _DENIED,
    _Reason.DENIED_BY_SYSTEM: _DENIED,
    _Reason.DENIED_BY_UNKNOWN: _DENIED,
}

# Or its account of a lost bus would be printed beside ours.
logging.getLogger("bleak").addHandler(logging.NullHandler())


def scan(
    on_advert: Callable[[Advert], object],
    on_tick: Callable[[float], object] = lambda _now_s: None,
    *,
    duration_s: float | None = None,
    stop: threading.Event | None = None,
    on_status: Callable[[str], object] = lambda _message: None,
    adapter: str | None = None,
    reveal_addresses: bool = False,
    backend: type[BaseBleakScanner] | None = None,
    on_visited: Callable[[Fetch], object] = lambda _fetch: None,
) -> None:
    """Pass on every advert, and the time once a second, until `duration_s` or `stop`.

    It raises `PiezosenseError` if the scan cannot start. An adapter that is lost later is waited
    for, and `on_status` is told. `adapter` ("hci1") is for Linux. `reveal_addresses` asks macOS
    for real addresses, through a call that Apple does not document. If `on_advert` returns
    a `Fetch`, the sender is connected to meanwhile, and `on_visited` gets it afterwards.
    """
    if backend and issubclass(backend, PlaybackScanner):
        relay(
            backend.adverts, on_advert, on_tick, live=backend.live, duration_s=duration_s, stop=stop
        )
        return
    bluez = {"filters": BLUEZ_FILTERS} | ({"adapter": adapter} if adapter else {})
    arguments = {"bluez": bluez, "backend": backend}
    session = _Session(on_advert, on_tick, on_status, arguments, stop or threading.Event())
    session.reveals_addresses = reveal_addresses
    session.on_visited = on_visited
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        asyncio.run(session.run(duration_s))
    else:
        session.run_beside_a_loop(duration_s)
    for error in session.errors[:1]:
        raise error


class _Session:
    def __init__(
        self,
        on_advert: Callable[[Advert], object],
        on_tick: Callable[[float], object],
        on_status: Callable[[str], object],
        arguments: dict[str, Any],
        stop: threading.Event,
    ) -> None:
        self._on_advert, self._on_tick, self._on_status = on_advert, on_tick, on_status
        self._arguments = arguments
        self._stop = stop
        self.reveals_addresses = False
        self.on_visited: Callable[[Fetch], object] = lambda _fetch: None
        self._visit: asyncio.Task[None] | None = None
        self.errors: list[BaseException] = []
        self._scanner: BleakScanner | None = None
        self._started_s = self._heard_s = self._ticked_s = 0.0

    async def run(self, duration_s: float | None) -> None:
        try:
            await self._start()
        except Exception as error:
            raise PiezosenseError(_explain(error)) from error
        began_s = time.monotonic()
        try:
            while not self._is_over(time.monotonic() - began_s, duration_s):
                await asyncio.sleep(_POLL_S)
                self._tick(time.time())
                # BlueZ may forget a device when a scan stops.
                if not self._visit and self._needs_restart():
                    await self._restart()
        finally:
            if self._visit:
                self._visit.cancel()
                await asyncio.wait([self._visit])
            await self._halt()

    def run_beside_a_loop(self, duration_s: float | None) -> None:
        """Run in a thread, for a caller such as a notebook that has an event loop of its own."""

        def work() -> None:
            try:
                asyncio.run(self.run(duration_s))
            except Exception as error:
                self.errors.append(error)

        thread = threading.Thread(target=work)
        thread.start()
        try:
            thread.join()
        except KeyboardInterrupt:
            self._stop.set()
            thread.join()
            raise

    def _is_over(self, elapsed_s: float, duration_s: float | None) -> bool:
        timed_out = duration_s is not None and elapsed_s >= duration_s
        return timed_out or self._stop.is_set() or bool(self.errors)

    def _needs_restart(self) -> bool:
        now_s = time.monotonic()
        if not self._scanner:
            return now_s - self._started_s > RETRY_S
        return now_s - self._heard_s > QUIET_RESTART_S or now_s - self._started_s > _LONGEST_SCAN_S

    async def _start(self) -> None:
        self._started_s = self._heard_s = time.monotonic()
        scanner = BleakScanner(self._detected, **self._arguments)
        await asyncio.wait_for(scanner.start(), _CALL_TIMEOUT_S)
        self._scanner = scanner

    async def _halt(self) -> None:
        scanner, self._scanner = self._scanner, None
        if scanner:
            # Each system has errors of its own for an adapter that has gone.
            with suppress(Exception):
                await asyncio.wait_for(scanner.stop(), _CALL_TIMEOUT_S)

    async def _restart(self) -> None:
        was_scanning = self._scanner is not None
        await self._halt()
        with suppress(Exception):
            await self._start()
        if was_scanning and not self._scanner:
            self._on_status("The Bluetooth adapter has gone. Waiting for it to come back.")
        elif self._scanner and not was_scanning:
            self._on_status("The Bluetooth adapter is back.")

    def _detected(self, device: BLEDevice, data: AdvertisementData) -> None:
        self._heard_s = time.monotonic()
        time_s = time.time()
        if self.errors:
            return
        # bleak would only log an error here, and a full disk has to end the run.
        try:
            self._tick(time_s)
            address = _revealed_address(device) if self.reveals_addresses else device.address
            wanted = self._on_advert(_advert(time_s, address, data))
            if isinstance(wanted, Fetch) and not self._visit:
                self._visit = asyncio.create_task(self._connect(device, wanted))
        except Exception as error:
            self.errors.append(error)

    async def _connect(self, device: BLEDevice, fetch: Fetch) -> None:
        try:
            await visit(device, fetch)
            self.on_visited(fetch)
        except Exception as error:
            self.errors.append(error)
        self._visit, self._heard_s = None, time.monotonic()

    def _tick(self, now_s: float) -> None:
        if abs(now_s - self._ticked_s) >= _TICK_S:
            self._ticked_s = now_s
            self._on_tick(now_s)


def _revealed_address(device: BLEDevice) -> str:
    """A device's real address on macOS, or else the one that it came with.

    bleak's `use_bdaddr` makes the same call, but drops the advert where macOS has no answer, and
    the user could then not be told to pass --mac.
    """
    with suppress(AttributeError, TypeError, ValueError):
        peripheral, manager = device.details
        address = manager.central_manager.retrieveAddressForPeripheral_(peripheral)
        return bytes(address).hex(":").upper()
    return device.address


def _advert(time_s: float, address: str, data: AdvertisementData) -> Advert:
    services = {
        int(uuid[4:8], 16): bytes(value)
        for uuid, value in data.service_data.items()
        if uuid.startswith("0000") and uuid.lower().endswith(_BASE_UUID)
    }
    # macOS says "none" with +127.
    rssi_dbm = data.rssi if NO_RSSI < data.rssi < -NO_RSSI else None
    return Advert(time_s, address, rssi_dbm, services, data.manufacturer_data)


def _explain(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _REASONS:
        return _REASONS[error.reason]
    cause = error.strerror if isinstance(error, OSError) else " ".join(str(error).split())[:120]
    return (
        f"No Bluetooth adapter can be reached ({cause or type(error).__name__}). "
        "Check that there is one, and that the Bluetooth service is running."
    )
