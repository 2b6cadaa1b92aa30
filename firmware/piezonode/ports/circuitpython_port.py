"""The hardware of a CircuitPython board. `base.py` describes each method."""

import time

import _bleio
import analogio
import board
import microcontroller
import supervisor

from piezonode.compat import TYPE_CHECKING, const
from piezonode.ports import page_store

if TYPE_CHECKING:
    from watchdog import WatchDogTimer

    from piezonode.ports.base import Cipher, Config, Port
else:
    Port = object

_EIO = const(5)
_EINVAL = const(22)
# time.sleep takes a float. These are made once, so that the loop computes none.
_SLEEPS_S = tuple((1 << power) / 1000 for power in range(11))
# The Bluetooth stack's faults come as these, and the node knows only OSError.
_RADIO_ERRORS = (_bleio.BluetoothError, RuntimeError)


class _Aes:
    def __init__(self, key: bytes) -> None:
        import aesio

        self._aes = aesio.AES(key, aesio.MODE_ECB)

    def encrypt(self, source: "bytes | bytearray", destination: bytearray) -> None:
        self._aes.encrypt_into(source, destination)


class CircuitPythonPort(Port):
    ticks_per_ms = 1
    tick_mask = 0x1FFFFFFF

    def __init__(self, config: "Config") -> None:
        self._config = config
        self._inputs = [analogio.AnalogIn(getattr(board, pin)) for pin in config.PINS]
        self._watchdog: WatchDogTimer | None = None
        # CircuitPython's own file-transfer adverts would go out whenever ours stop.
        supervisor.runtime.ble_workflow = False

    def ticks(self) -> int:
        return supervisor.ticks_ms()

    def sleep(self, ticks: int) -> None:
        power = len(_SLEEPS_S) - 1
        while power and ticks < 1 << power:
            power -= 1
        time.sleep(_SLEEPS_S[power])

    def read(self, channel: int) -> int:
        return self._inputs[channel].value

    def radio(self) -> "_bleio.Adapter":
        """The radio, turned on."""
        if not _bleio.adapter.enabled:
            _bleio.adapter.enabled = True
        return _bleio.adapter

    def advertise(
        self, payload: "bytes | bytearray | memoryview", interval_ms: int, tx_dbm: int = 0
    ) -> None:
        if len(payload) > 31 or not 20 <= interval_ms <= 10240:
            raise OSError(_EINVAL)
        # Starting twice is an error.
        self.stop_advertising()
        # The extra 0.1 ms keeps 20 ms from falling under the limit in 22-bit floats.
        interval_s = min(interval_ms + 0.1, 10239) / 1000
        try:
            self.radio().start_advertising(
                payload, connectable=False, interval=interval_s, tx_power=tx_dbm
            )
        except _RADIO_ERRORS:
            raise OSError(_EIO)

    def stop_advertising(self) -> None:
        try:
            if _bleio.adapter.advertising:
                _bleio.adapter.stop_advertising()
        except _RADIO_ERRORS:
            raise OSError(_EIO)

    def restart_radio(self) -> None:
        try:
            _bleio.adapter.enabled = False
        except _RADIO_ERRORS:
            pass

    def mac(self) -> bytes:
        try:
            return bytes(reversed(self.radio().address.address_bytes))
        except _RADIO_ERRORS:
            raise OSError(_EIO)

    def unique_id(self) -> bytes:
        return bytes(microcontroller.cpu.uid)

    def load_state(self) -> "bytes | None":
        # The drive is read-only to code, so the state lives in non-volatile memory.
        return page_store.load(microcontroller.nvm)

    def save_state(self, data: "bytes | bytearray") -> None:
        try:
            page_store.save(microcontroller.nvm, data)
        except RuntimeError:
            raise OSError(_EIO)

    def cipher(self, key: bytes) -> "Cipher":
        return _Aes(key)  # type: ignore[return-value]

    def start_watchdog(self) -> None:
        timer = microcontroller.watchdog
        if timer and self._config.WATCHDOG_MS:
            from watchdog import WatchDogMode

            timer.timeout = self._config.WATCHDOG_MS / 1000
            # RESET cannot be stopped on an nRF52840, and would strike during a copy to the drive.
            timer.mode = WatchDogMode.RAISE
            self._watchdog = timer

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def close(self) -> None:
        if self._watchdog:
            self._watchdog.mode = None
            self._watchdog = None
        for analog_in in self._inputs:
            analog_in.deinit()
        try:
            self.stop_advertising()
        except OSError:
            pass


def open_port(config: "Config") -> "Port":
    return CircuitPythonPort(config)
