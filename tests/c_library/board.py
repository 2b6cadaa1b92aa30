"""An nRF52840 for the examples, behind the mocks in platforms/."""

import ctypes
import re
import shutil
from pathlib import Path

from piezosense.radio.advert import Advert
from tools.rigs.c_library.machines import STRICT, run, sources
from tools.rigs.radio_nodes import ADDRESS, START_S, RecordingPort

MOCKS = Path(__file__).with_name("platforms")
_ASK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)
_PLATFORM_HEADER = re.compile(r"#include <(zephyr/.*|\w+(?:FS|System)\.h)>")


def aes(key, block):
    out = bytearray(16)
    RecordingPort().cipher(key).encrypt(block, out)
    return bytes(out)


def build_example(library, example, key=b""):
    """A sketch or the Zephyr sample, with the key put in as its user would."""
    main = library / example
    folder, is_sketch = library.with_name(f"example-{main.stem}-{len(key)}"), main.suffix == ".ino"
    shutil.copytree(main.parent, folder)
    for file in list(folder.iterdir()):
        file.write_text(text := file.read_text().replace('KEY[] = ""', f'KEY[] = "{key.hex()}"'))
        for header in _PLATFORM_HEADER.findall(text):
            (folder / header).parent.mkdir(parents=True, exist_ok=True)
            (folder / header).write_text(f'#include "{"bluefruit" if is_sketch else "zephyr"}.h"')
    flags = *STRICT, "-shared", "-fPIC", "-I", folder, "-I", MOCKS
    language = ("-x", "c++") if is_sketch else (f'-DCONFIG_NODE_KEY="{key.hex()}"', "-x", "c")
    files = *language, folder / main.name, "-x", "c", *sources(library)
    run("g++", *flags, "-fno-gnu-unique", *files, "-o", folder / "node.so")
    return folder / "node.so"


class Board:
    """`pin_volts(pin, time_s)` is what A0, A1 and A2 see. `flash` outlasts a boot."""

    def __init__(self, pin_volts):
        self.pin_volts, self.flash, self.flash_fails = pin_volts, None, False
        self.boots, self.raised_pins = 0, []

    def boot(self, program, duration_s):
        """The adverts of one run from reset."""
        self.boots, self._time_s, self._sent = self.boots + 1, 0.0, []
        # A file is loaded only once, and each boot needs its variables anew.
        code = ctypes.CDLL(shutil.copy(program, f"{program}.{id(self)}.{self.boots}"))
        ask = _ASK(self._answer)
        ctypes.c_void_p.in_dll(code, "ask").value = ctypes.cast(ask, ctypes.c_void_p).value
        code.run_until(ctypes.c_int64(1000 * duration_s))
        start_s = START_S + 100 * (self.boots - 1)
        return [Advert.from_payload(start_s + t, data, -60, ADDRESS) for t, data in self._sent]

    def _answer(self, what, number, data):
        given = ctypes.string_at(data, number) if data else b""
        match what:
            case b"time":
                self._time_s = number / 1000
            case b"adc":
                return min(max(round(self.pin_volts(number, self._time_s) / 3.6 * 4096), 0), 4095)
            case b"high":
                self.raised_pins.append(number)
            case b"advert":
                self._sent.append((self._time_s, given))
            case b"aes":
                ctypes.memmove(data, aes(given[:16], given[16:]), 16)
            case b"random":
                ctypes.memset(data, 0xFF, number)
            case b"store":
                self.flash = self.flash if self.flash_fails else given
                return -self.flash_fails
            case b"load" if self.flash is None:
                return -1
            case b"load":
                ctypes.memmove(data, self.flash, len(self.flash))
                return len(self.flash)
        return 0
