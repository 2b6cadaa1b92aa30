"""The hardware of a MicroPython board. `base.py` describes each method."""

import os
import sys
import time

import bluetooth
import machine

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from piezonode.ports.base import Cipher, Config, Port
else:
    Port = object

_STATE = "piezonode.state"
_ENOENT = const(2)
_EINVAL = const(22)
_AES_ECB = const(1)
# Turning the radio off and on again takes tens of milliseconds, so short waits do not pay.
_MIN_LIGHT_SLEEP_US = const(500_000)


class MicroPythonPort(Port):
    ticks_per_ms = 1000
    tick_mask = 0x3FFFFFFF

    def __init__(self, config: "Config") -> None:
        self._config = config
        self._microvolts = config.ADC == "read_uv"
        # Given a bare number, the RP2040 leaves the pin's digital input loading the harvester.
        self._inputs = [machine.ADC(machine.Pin(pin)) for pin in config.PINS]
        if self._microvolts:
            for adc in self._inputs:
                adc.atten(machine.ADC.ATTN_11DB)  # type: ignore[attr-defined]
        self._ble = bluetooth.BLE()
        self._advertising = False
        self._watchdog: machine.WDT | None = None
        try:
            # Now, because loading the radio's firmware would make the first samples late.
            self.radio()
        except OSError:
            pass

    def ticks(self) -> int:
        return time.ticks_us()  # type: ignore[attr-defined,return-value]

    def sleep(self, ticks: int) -> None:
        if self._config.LIGHT_SLEEP and ticks > _MIN_LIGHT_SLEEP_US and not self._advertising:
            # Bluetooth does not survive light sleep on the ESP32.
            self.restart_radio()
            machine.lightsleep(ticks // 1000 - 5)
        elif ticks > 2000:
            # sleep_ms lets the processor idle but may overshoot; sleep_us spins and is exact.
            time.sleep_ms(ticks // 1000 - 1)  # type: ignore[attr-defined]
        else:
            time.sleep_us(ticks)  # type: ignore[attr-defined]

    def read(self, channel: int) -> int:
        if self._microvolts:
            return self._inputs[channel].read_uv() >> 6
        return self._inputs[channel].read_u16()

    def radio(self) -> "bluetooth.BLE":
        """The radio, turned on."""
        if not self._ble.active():
            self._ble.active(True)
        return self._ble

    def advertise(
        self, payload: "bytes | bytearray | memoryview", interval_ms: int, tx_dbm: int = 0
    ) -> None:
        # gap_advertise checks neither, and a Pico W then fails silently.
        if len(payload) > 31 or not 20 <= interval_ms <= 10240:
            raise OSError(_EINVAL)
        self.radio().gap_advertise(interval_ms * 1000, payload, connectable=False)
        self._advertising = True

    def stop_advertising(self) -> None:
        if self._advertising:
            self._ble.gap_advertise(None)  # type: ignore[arg-type]
            self._advertising = False

    def restart_radio(self) -> None:
        self._advertising = False
        try:
            self._ble.active(False)
        except OSError:
            pass

    def mac(self) -> bytes:
        return self.radio().config("mac")[1]

    def unique_id(self) -> bytes:
        return machine.unique_id()

    def load_state(self) -> "bytes | None":
        try:
            with open(_STATE, "rb") as file:
                return file.read()
        except OSError as error:
            if error.args[0] != _ENOENT:
                raise
        return None

    def save_state(self, data: "bytes | bytearray") -> None:
        with open(_STATE + "~", "wb") as file:
            file.write(data)
        os.rename(_STATE + "~", _STATE)

    def cipher(self, key: bytes) -> "Cipher":
        import cryptolib

        return cryptolib.aes(key, _AES_ECB)

    def start_watchdog(self) -> None:
        if self._config.WATCHDOG_MS:
            self._watchdog = machine.WDT(timeout=self._config.WATCHDOG_MS)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def close(self) -> None:
        self.restart_radio()
        if not self._watchdog:
            return
        # MicroPython has no call that stops a watchdog, and it would reset the board mid-flash.
        self._watchdog = None
        if sys.platform == "rp2":
            chip = sys.implementation._machine  # type: ignore[attr-defined]
            control = 0x400D8000 if "RP2350" in chip else 0x40058000
            machine.mem32[control] &= ~(1 << 30)
        else:
            machine.WDT(timeout=3_600_000)


def open_port(config: "Config") -> "Port":
    return MicroPythonPort(config)
