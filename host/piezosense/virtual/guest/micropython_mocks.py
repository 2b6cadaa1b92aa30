"""`time`, `machine` and `bluetooth` as a MicroPython board has them.

What a real board would get silently wrong is an AssertionError here.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World

_TICK_MASK = 0x3FFFFFFF
_ESP32_TICK_US = 10_000
_RP2040_WATCHDOG_CONTROL = 0x40058000
_WATCHDOG_ENABLE = 1 << 30
# Made now, so that raising it needs no heap.
_RADIO_FAULT = OSError(5)
world: "World"


class Time:
    def ticks_us(self) -> int:
        return world.read_clock_us() & _TICK_MASK

    def ticks_ms(self) -> int:
        return world.read_clock_us() // 1000 & _TICK_MASK

    def time(self) -> int:
        return world.clock_us() // 1_000_000

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + 0x20000000) & _TICK_MASK) - 0x20000000

    def sleep_us(self, us: int) -> None:
        world.sleep_us(max(us, 0), max(us, 0))

    def sleep_ms(self, ms: int) -> None:
        """An ESP32 idles from one tick of its scheduler to the next, and spins for the last."""
        us = max(ms, 0) * 1000
        spinning_us = 0
        if world.settings.PLATFORM == "esp32":
            world.compute()
            spinning_us = min(us, (world.now_us + us - 1) % _ESP32_TICK_US + 1)
            if us <= _ESP32_TICK_US:
                spinning_us = us
        world.sleep_us(us, spinning_us)

    def sleep(self, seconds: float) -> None:
        world.sleep_us(int(seconds * 1_000_000))


class Pin:
    IN = 0
    PULL_UP = 1

    def __init__(self, number: int, mode: int = 0, pull: int = 0) -> None:
        self.number = number

    def value(self) -> int:
        return 1


class Rp2Adc:
    def __init__(self, pin: Pin) -> None:
        assert isinstance(pin, Pin), "a bare number leaves the pin loading the harvester"
        if pin.number not in world.settings.ADC_PINS:
            raise ValueError("Pin doesn't have ADC capabilities")
        self._pin = pin.number

    def read_u16(self) -> int:
        return world.reading(self._pin)


class Esp32Adc(Rp2Adc):
    ATTN_11DB = 3
    _attenuation = 0

    def atten(self, attenuation: int) -> None:
        self._attenuation = attenuation

    def read_uv(self) -> int:
        assert self._attenuation == self.ATTN_11DB, "the range is 1 V or less"
        return world.reading(self._pin) << 6


class Watchdog:
    def __init__(self, *, timeout: int) -> None:
        # An ESP32 counts a quarter of a millisecond at a time, in 32 bits.
        assert 0 < timeout < 1 << 30
        world.watchdog_us = timeout * 1000
        self.feed()

    def feed(self) -> None:
        world.fed_us = world.now_us


class Registers:
    """The RP2040's watchdog, which only its control register can stop."""

    def __getitem__(self, address: int) -> int:
        assert address == _RP2040_WATCHDOG_CONTROL, "not modelled"
        return _WATCHDOG_ENABLE if world.watchdog_us else 0

    def __setitem__(self, address: int, value: int) -> None:
        assert address == _RP2040_WATCHDOG_CONTROL, "not modelled"
        if not value & _WATCHDOG_ENABLE:
            world.watchdog_us = 0


class Ble:
    """As on a Pico W, whose stack sends no advert during a connection, or else as NimBLE."""

    def __init__(self) -> None:
        self._active = self.connected = self._invites = self._advertising = False
        self._handler: Any = None
        # The request's value and the answer's, once the service is registered.
        self.values: Any = None

    def active(self, active: "bool | None" = None) -> bool:
        if active is not None:
            if self._active and not active:
                self.connected = self._invites = self._advertising = False
                self.values = None
                world.stop_advertising()
            if active and not self._active:
                world.platform_allocates()
                if not world.radio_starts():
                    world.excuse_this_turn()
                    _RADIO_FAULT.__traceback__ = None
                    raise _RADIO_FAULT
            self._active = active
        return self._active

    def config(self, name: str) -> "tuple[int, bytes]":
        assert name == "mac" and self._active
        return 0, world.settings.MAC

    def gap_advertise(
        self, interval_us: "int | None", adv_data: "Any" = None, *, connectable: bool = True
    ) -> None:
        # BTstack keeps its copy of the advert on the heap.
        world.platform_allocates()
        if not self._active or world.radio_fails():
            _RADIO_FAULT.__traceback__ = None
            raise _RADIO_FAULT
        self._advertising, self._invites = interval_us is not None, False
        if interval_us is None:
            world.stop_advertising()
        elif world.settings.CHIP == "esp32" and interval_us < 100_000:
            # Bluetooth 4's limit for an advert that cannot be connected to.
            raise _RADIO_FAULT
        else:
            assert len(adv_data) <= 31 and 20_000 <= interval_us <= 10_240_000
            assert self.values or not connectable, "a connection with nothing to offer"
            self._invites = connectable
            if not (self.connected and world.settings.PLATFORM == "rp2"):
                world.advertise(adv_data, interval_us, 0)

    def irq(self, handler: "Any") -> None:
        self._handler = handler

    def gatts_register_services(self, services: "Any") -> "Any":
        if not self._active:
            raise OSError(19)
        assert not self._advertising, "advertising must be stopped first"
        assert [flags for _, flags in services[0][1]] == [0x08, 0x02], "not modelled"
        self.values = [b"", b""]
        world.radio = self
        return ((16, 17),)

    def gatts_read(self, handle: int) -> bytes:
        return self.values[handle - 16]

    def gatts_write(self, handle: int, data: bytes) -> None:
        assert len(data) <= 512, "no attribute is longer"
        self.values[handle - 16] = bytes(data)

    def gap_disconnect(self, handle: int) -> bool:
        was_connected = self.connected
        self.drop()
        return was_connected

    def accept(self) -> bool:
        """A visitor tries to connect. If it does, the advert stops."""
        if not self._invites or self.connected:
            return False
        self.connected, self._invites, self._advertising = True, False, False
        world.stop_advertising()
        self._handler(1, (64, 0, b""))
        return True

    def drop(self) -> None:
        if self.connected:
            self.connected = False
            self._handler(2, (64, 0, b""))


class Bluetooth:
    ble = Ble()
    UUID = str

    def BLE(self) -> Ble:
        return self.ble


class Machine:
    Pin = Pin
    WDT = Watchdog

    def __init__(self) -> None:
        self.ADC = Esp32Adc if world.settings.PLATFORM == "esp32" else Rp2Adc
        if world.settings.PLATFORM == "rp2":
            self.mem32 = Registers()

    def unique_id(self) -> bytes:
        return world.settings.MAC

    def disable_irq(self) -> int:
        was_masked, world.interrupts_masked = world.interrupts_masked, True
        return int(was_masked)

    def enable_irq(self, state: int) -> None:
        world.interrupts_masked = bool(state)

    def lightsleep(self, ms: int) -> None:
        assert not Bluetooth.ble.active(), "Bluetooth does not survive light sleep"
        world.sleep_us(ms * 1000)

    def reset(self) -> None:
        world.finish("reset")


def install(new_world: "World") -> None:
    global world
    world = new_world
    world.radio = Bluetooth.ble
    modules: Any = sys.modules
    modules.update(time=Time(), machine=Machine(), bluetooth=Bluetooth())
