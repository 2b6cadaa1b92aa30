"""Builds a library with trace.c, and runs it: on this computer, a Cortex-M or an 8-bit AVR."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from piezosense.export.c.sizes import ARM_TOOLS, FLAGS

TRACE = Path(__file__).with_name("trace.c")
STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic")
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
UNUSED_LEFT_OUT = ("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_FLASH, _RAM, _SIZE = 0x10000, 0x20000000, 0x100000
_RETURN, _ARGUMENT, _STACK_BYTES = _FLASH - 16, _RAM + _SIZE // 2, 0x8000


def needs(*programs):
    missing = [each for each in programs if not shutil.which(each)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
    return done


def sources(library):
    return ["-I", library / "src", *sorted((library / "src").glob("*.c"))]


def _windows(text):
    return [bytes.fromhex(each) for each in text.split(";")[:-1]]


def _bytes(samples):
    return np.asarray(samples).astype("<i2").tobytes()


class Host:
    """Under the sanitizers."""

    def __init__(self, library, *flags):
        self._program = library.with_suffix(f".host{len(flags)}")
        options = "-std=c99", *STRICT, *SANITIZERS, *flags
        run("gcc", *options, TRACE, *sources(library), "-o", self._program)

    def trace(self, samples):
        done = run(self._program, input=_bytes(samples), env={"ASAN_OPTIONS": "detect_leaks=0"})
        return _windows(done.stdout.decode())


def avr_trace(library, samples, *flags):
    """On an ATmega1284P in simavr. Its `int` has 16 bits."""
    folder = library.with_suffix(".avr")
    folder.mkdir(exist_ok=True)
    rows = ("{" + ",".join(map(str, row)) + "},\n" for row in np.asarray(samples).tolist())
    (folder / "samples.h").write_text("".join(rows))
    options = (
        "-std=c99",
        "-Os",
        "-mmcu=atmega1284p",
        *STRICT,
        *flags,
        *UNUSED_LEFT_OUT,
        "-I",
        folder,
    )
    run("avr-gcc", *options, TRACE, *sources(library), "-o", folder / "node.elf")
    done = run("simavr", "-m", "atmega1284p", "-f", "16000000", folder / "node.elf")
    lines = re.findall(r"\x1b\[32m([0-9a-f;]*)", (done.stdout + done.stderr).decode())
    return _windows("".join(lines))


class Cortex:
    """Machine code in unicorn. `instructions` and `stack_bytes` are of the counted calls."""

    def __init__(self, program, core, *arguments):
        import unicorn
        from unicorn import arm_const

        layout = f"-Wl,-Ttext={_FLASH:#x},-Tbss={_RAM:#x},-e0"
        target = f"-mcpu={core}", "-mthumb", layout
        run(f"{ARM_TOOLS}gcc", *FLAGS, *target, *arguments, "-lgcc", "-o", program)
        image = program.with_suffix(".bin")
        run(f"{ARM_TOOLS}objcopy", "-O", "binary", "-j", ".text", "-j", ".rodata", program, image)
        symbols = run(f"{ARM_TOOLS}nm", "--defined-only", program).stdout.decode().splitlines()
        self.address = {name: int(at, 16) for at, _, name in map(str.split, symbols)}
        model = arm_const.UC_CPU_ARM_CORTEX_M4 if "m4" in core else arm_const.UC_CPU_ARM_CORTEX_M0
        mode = unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, mode, model)
        cpu.mem_map(0, _SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        cpu.mem_map(_RAM, _SIZE)
        cpu.mem_write(_FLASH, image.read_bytes())
        cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count)
        self._names, self._lengths = arm_const, {}
        self.instructions = self.stack_bytes = 0

    @classmethod
    def of_library(cls, library, core):
        return cls(library.with_suffix(f".{core}"), core, *STRICT, TRACE, *sources(library))

    def _count(self, cpu, address, size, _data):
        if (address, size) not in self._lengths:
            code, at, count = cpu.mem_read(address, size), 0, 0
            while at < size:
                # The top five bits of a Thumb instruction say whether it has a second half.
                at, count = at + (4 if code[at + 1] >= 0xE8 else 2), count + 1
            self._lengths[address, size] = count
        self.instructions += self._lengths[address, size]

    def call(self, name, *arguments, counted=True):
        """An argument of bytes is passed by its address."""
        cpu, names, top, before = self._cpu, self._names, _RAM + _SIZE, self.instructions
        for index, each in enumerate(arguments):
            if isinstance(each, bytes):
                cpu.mem_write(_ARGUMENT, each)
            cpu.reg_write(
                names.UC_ARM_REG_R0 + index, _ARGUMENT if isinstance(each, bytes) else each
            )
        cpu.mem_write(top - _STACK_BYTES, b"\xa5" * _STACK_BYTES)
        cpu.reg_write(names.UC_ARM_REG_SP, top)
        cpu.reg_write(names.UC_ARM_REG_LR, _RETURN | 1)
        cpu.emu_start(self.address[name] | 1, _RETURN)
        if counted:
            words = np.frombuffer(cpu.mem_read(top - _STACK_BYTES, _STACK_BYTES), "<u4")
            used = np.flatnonzero(words != 0xA5A5A5A5)
            self.stack_bytes = max(self.stack_bytes, *(_STACK_BYTES - 4 * used[:1]).tolist(), 0)
        else:
            self.instructions = before
        return cpu.reg_read(names.UC_ARM_REG_R0)

    def trace(self, samples):
        """`most_instructions` is then that of the dearest push."""
        text, self.most_instructions = "", 0
        self.call("start", counted=False)
        for sample in samples:
            before = self.instructions
            ended = self.call("piezosense_push", self.address["node"], _bytes(sample))
            self.most_instructions = max(self.most_instructions, self.instructions - before)
            if ended:
                self._cpu.mem_write(self.address["length"], bytes(4))
                self.call("describe", counted=False)
                length = int.from_bytes(self._cpu.mem_read(self.address["length"], 4), "little")
                text += self._cpu.mem_read(self.address["text"], length).decode()
        return _windows(text)
