"""A BlueZ with no radio, on a private D-Bus, for unmodified bleak to talk to.

Like the real one it passes on a change of RSSI under 8 dB only if the discovery filter has an RSSI
or path-loss limit, and a repeated payload only if the filter has `DuplicateData`. It connects to
a `peer`, if it is given one, and shows the journal's service.
"""

import asyncio
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from piezonode.radio.journal_service import UUIDS
from piezosense.radio.advert import Advert

if sys.platform == "linux":
    from dbus_fast import Message, MessageType, Variant
    from dbus_fast.aio import MessageBus

ADDRESS = "A4:C1:38:00:11:22"
_ADAPTER_PATH = "/org/bluez/hci0"
_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_OBJECTS, _PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_SERVICE, _CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
_GATT_PATHS = ("/service000e", "/service000e/char000f", "/service000e/char0011")
_RSSI_THRESHOLD_DB = 8
_BUS_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


class FakeBlueZ:
    """Its methods are called from the test's thread; the service runs in one of its own.

    `peer(action)` carries out a line of `guest/visitor.py`, and gives None if the link has failed.
    """

    def __init__(self, bus_address, adapter):
        self.bus_address = bus_address
        self.filter = {}
        self.peer = lambda _action: None
        self._connected = None
        self.scanning = threading.Event()
        self._adapter = adapter
        self._powered = True
        self._devices = {}
        self._closed = False
        self._players = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._call(self._connect())

    def send(self, payload, rssi=-60, address=ADDRESS):
        """One advert reaches the adapter, which hears it only during a scan."""
        self._call(self._receive(Advert.from_payload(0, payload, round(rssi), address)))

    def play(self, adverts, address=ADDRESS, interval_s=0.002):
        """Send each (payload, rssi) or (payload, rssi, address) in the background, during scans."""

        def work():
            for payload, rssi, *own_address in adverts:
                while not (self.scanning.wait(0.05) or self._closed):
                    pass
                if self._closed:
                    return
                self.send(payload, rssi, *(own_address or [address]))
                time.sleep(interval_s)

        self._players.append(threading.Thread(target=work, daemon=True))
        self._players[-1].start()
        return self._players[-1]

    def unplug(self):
        self._call(self._set_adapter(False))

    def plug_in(self):
        self._call(self._set_adapter(True))

    def set_powered(self, powered):
        self._call(self._set_powered(powered))

    def close(self):
        self._closed = True
        for player in self._players:
            player.join()
        self._call(self._disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _connect(self):
        self._bus = await MessageBus(bus_address=self.bus_address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")

    async def _disconnect(self):
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _answer(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        if message.member == "GetManagedObjects":
            objects = {_ADAPTER_PATH: self._adapter_interfaces()} if self._adapter else {}
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [objects])
        if message.interface in (_DEVICE, _CHARACTERISTIC):
            return self._answer_for_peer(message)
        if message.interface != _ADAPTER or message.path != _ADAPTER_PATH or not self._adapter:
            return Message.new_error(message, "org.freedesktop.DBus.Error.UnknownObject", "Gone")
        if not self._powered:
            return Message.new_error(message, "org.bluez.Error.NotReady", "Resource Not Ready")
        if message.member == "SetDiscoveryFilter":
            self.filter = {name: value.value for name, value in message.body[0].items()}
        elif message.member == "StartDiscovery":
            self.scanning.set()
        elif message.member == "StopDiscovery":
            self._end_scan()
        return Message.new_method_return(message)

    def _answer_for_peer(self, message):
        path, member = message.path, message.member
        if member in ("Connect", "Disconnect") and path not in self._devices:
            return Message.new_error(message, "org.freedesktop.DBus.Error.UnknownObject", "Gone")
        if member == "Disconnect":
            self.peer("disconnect")
            self._drop_link()
            return Message.new_method_return(message)
        allowed = {"ReadValue": _GATT_PATHS[2], "WriteValue": _GATT_PATHS[1], "Connect": ""}
        if not path.endswith(allowed[member]):
            return Message.new_error(message, "org.bluez.Error.NotPermitted", "Not permitted")
        action = {"Connect": "connect", "ReadValue": "read"}.get(member)
        result = self.peer(action or f"write {bytes(message.body[0]).hex()}")
        if result is None:
            self._drop_link()
            return Message.new_error(message, "org.bluez.Error.Failed", "Not connected")
        if member == "Connect":
            self._resolve_services(path)
        body = ("ay", [result]) if member == "ReadValue" else ()
        return Message.new_method_return(message, *body)

    def _resolve_services(self, device):
        self._connected = device
        self._change(device, _DEVICE, {"Connected": Variant("b", True)})
        service, *others = (device + path for path in _GATT_PATHS)
        properties = {"UUID": Variant("s", UUIDS[0]), "Device": Variant("o", device)}
        self._announce(service, {_SERVICE: properties})
        for path, uuid, flag in zip(others, UUIDS[1:], ("write", "read"), strict=True):
            properties = {"UUID": Variant("s", uuid), "Service": Variant("o", service)}
            self._announce(path, {_CHARACTERISTIC: properties | {"Flags": Variant("as", [flag])}})
        self._change(device, _DEVICE, {"ServicesResolved": Variant("b", True)})

    def _drop_link(self):
        device, self._connected = self._connected, None
        if device:
            self._change(device, _DEVICE, _not_connected())
            for path in reversed(_GATT_PATHS):
                interface = _CHARACTERISTIC if "char" in path else _SERVICE
                self._signal(
                    "/", _OBJECTS, "InterfacesRemoved", "oas", [device + path, [interface]]
                )

    def _adapter_interfaces(self):
        properties = {
            "Address": Variant("s", "00:00:5E:00:53:01"),
            "Powered": Variant("b", self._powered),
            "Roles": Variant("as", ["central", "peripheral"]),
        }
        return {_ADAPTER: properties}

    def _end_scan(self):
        self.scanning.clear()
        for path in self._devices:
            self._signal("/", _OBJECTS, "InterfacesRemoved", "oas", [path, [_DEVICE]])
        self._devices = {}

    async def _set_adapter(self, present):
        self._end_scan()
        self._adapter, self.filter = present, {}
        if present:
            await self._announce(_ADAPTER_PATH, self._adapter_interfaces())
        else:
            await self._signal(
                "/", _OBJECTS, "InterfacesRemoved", "oas", [_ADAPTER_PATH, [_ADAPTER]]
            )

    async def _set_powered(self, powered):
        self._end_scan()
        self._powered = powered
        await self._change(_ADAPTER_PATH, _ADAPTER, {"Powered": Variant("b", powered)})

    async def _receive(self, advert):
        if not self.scanning.is_set() or advert.rssi_dbm < self.filter.get("RSSI", -127):
            return
        path = f"{_ADAPTER_PATH}/dev_{advert.address.replace(':', '_')}"
        heard = _properties(advert)
        if path not in self._devices:
            self._devices[path] = heard
            names = {"Address": advert.address, "Alias": advert.address.replace(":", "-")}
            fixed = {name: Variant("s", text) for name, text in names.items()}
            fixed["Adapter"] = Variant("o", _ADAPTER_PATH)
            await self._announce(path, {_DEVICE: fixed | _not_connected() | heard})
        elif changed := self._worth_telling(self._devices[path], heard):
            self._devices[path] |= changed
            await self._change(path, _DEVICE, changed)

    def _worth_telling(self, known, heard):
        changed = {
            name: value
            for name, value in heard.items()
            if name != "RSSI" and (self.filter.get("DuplicateData") or known.get(name) != value)
        }
        moved_db = abs(heard["RSSI"].value - known["RSSI"].value)
        if moved_db >= _RSSI_THRESHOLD_DB or self.filter.keys() & {"RSSI", "Pathloss"}:
            changed["RSSI"] = heard["RSSI"]
        return changed

    def _announce(self, path, interfaces):
        return self._signal("/", _OBJECTS, "InterfacesAdded", "oa{sa{sv}}", [path, interfaces])

    def _change(self, path, interface, changed):
        body = [interface, changed, []]
        return self._signal(path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", body)

    def _signal(self, path, interface, member, signature, body):
        return self._bus.send(Message.new_signal(path, interface, member, signature, body))


def _not_connected():
    return dict.fromkeys(("ServicesResolved", "Connected"), Variant("b", False))


def _properties(advert):
    properties = {"RSSI": Variant("n", advert.rssi_dbm)}
    if advert.service_data:
        data = {
            f"0000{uuid:04x}-0000-1000-8000-00805f9b34fb": Variant("ay", value)
            for uuid, value in advert.service_data.items()
        }
        properties["ServiceData"] = Variant("a{sv}", data)
    if advert.manufacturer_data:
        data = {key: Variant("ay", value) for key, value in advert.manufacturer_data.items()}
        properties["ManufacturerData"] = Variant("a{qv}", data)
    return properties


def is_available():
    return sys.platform == "linux" and shutil.which("dbus-daemon") is not None


@contextmanager
def private_bus():
    """The address of a new bus, which is the system bus for this process and its children."""
    if not is_available():
        # Here, so that tools/play_adverts.py runs where pytest is not installed.
        import pytest

        pytest.skip("the fake BlueZ needs Linux and dbus-daemon (apt install dbus)")
    # Not pytest's folder, whose name can be too long for a socket's.
    with tempfile.TemporaryDirectory(prefix="bus") as folder:
        config = Path(folder) / "bus.conf"
        config.write_text(_BUS_CONFIG.format(socket=Path(folder) / "socket"))
        command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"]
        # In a session of its own, so that a Ctrl-C for the listener does not take its bus away.
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        ) as daemon:
            try:
                address = daemon.stdout.readline().decode().strip()
                assert address, "dbus-daemon did not start"
                with mock.patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=address):
                    yield address
            finally:
                daemon.terminate()


@contextmanager
def fake_bluez(*, adapter=True):
    """A `FakeBlueZ` on a private bus. The test is skipped where there can be none."""
    with private_bus() as address:
        bluez = FakeBlueZ(address, adapter)
        try:
            yield bluez
        finally:
            bluez.close()
