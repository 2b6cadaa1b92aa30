"""The hardware that only recording needs: the serial line, a button, an LED and files."""

import os
import sys

from piezonode.compat import TYPE_CHECKING, const
from piezonode.heap import unlocked

if TYPE_CHECKING:
    from typing import Any

    from piezonode.ports.base import Config

_EROFS = const(30)
_SUFFIX = ".take"


def console_writer() -> "Any":
    """A function that writes bytes to the serial line. A board's text stream takes them too."""
    return getattr(sys.stdout, "buffer", sys.stdout).write


def _is_circuitpython(config: "Config") -> bool:
    return config.PORT == "circuitpython_port"


def _digital_pin(name: str) -> "Any":
    import board
    import digitalio

    return digitalio.DigitalInOut(getattr(board, name))


class Button:
    """Between its pin and ground."""

    def __init__(self, config: "Config") -> None:
        self._circuitpython = _is_circuitpython(config)
        if self._circuitpython:
            from digitalio import Pull

            self._pin = _digital_pin(config.BUTTON)
            self._pin.switch_to_input(Pull.UP)
        else:
            from machine import Pin

            self._pin = Pin(config.BUTTON, Pin.IN, Pin.PULL_UP)

    def is_down(self) -> bool:
        return not (self._pin.value if self._circuitpython else self._pin.value())


class Led:
    def __init__(self, config: "Config") -> None:
        self._circuitpython = _is_circuitpython(config)
        self._active_low = config.LED_ACTIVE_LOW
        self._pin: Any = None
        if config.LED is None:
            return
        if self._circuitpython:
            self._pin = _digital_pin(config.LED)
            self._pin.switch_to_output()
        else:
            from machine import Pin

            self._pin = Pin(config.LED, Pin.OUT)
        self.show(False)

    def show(self, lit: bool) -> None:
        if self._pin is None:
            return
        if self._circuitpython:
            self._pin.value = lit != self._active_low
        else:
            self._pin.value(lit != self._active_low)


class TakeFile:
    """Numbered files in a folder, one at a time. `begin` and `end` allocate."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._file: Any = None

    def begin(self, header: bytes) -> None:
        with unlocked:
            self._open(header)

    def _open(self, header: bytes) -> None:
        _remount(False)
        if self._folder not in os.listdir():
            os.mkdir(self._folder)
        numbers = [name[: -len(_SUFFIX)] for name in os.listdir(self._folder)]
        last = max([0] + [int(number) for number in numbers if number.isdigit()])
        self._file = open("%s/%04d%s" % (self._folder, last + 1, _SUFFIX), "wb")
        self._file.write(header)
        self._file.flush()

    def write(self, frame: bytearray) -> None:
        with unlocked:
            self._file.write(frame)

    def flush(self) -> None:
        """What has been written now outlasts a lost supply."""
        with unlocked:
            self._file.flush()

    def end(self) -> None:
        """This never raises: on a full disk, closing fails too."""
        file, self._file = self._file, None
        try:
            with unlocked:
                try:
                    if file:
                        file.close()
                finally:
                    _remount(True)
        except OSError:
            pass


def _remount(read_only: bool) -> None:
    """CircuitPython's drive is either the code's to write or a computer's, never both."""
    try:
        from storage import remount
    except ImportError:
        return
    try:
        remount("/", read_only)
    except RuntimeError:
        raise OSError(_EROFS)
