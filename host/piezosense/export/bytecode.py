"""Compiles firmware to MicroPython's `.mpy` files with mpy-cross."""

import functools
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from piezosense.errors import InputError, PiezosenseError
from piezosense.export.short_names import with_short_names
from piezosense.export.sources import VIPER_SUFFIX

# A board looks for these by their full names.
ENTRY_POINTS = ("main.py", "code.py", "boot.py", "safemode.py")
_SOUND_VIPER = (1, 28)
# In the order of their numbers in `sys.implementation._mpy`.
_ARCHITECTURES = (
    *("", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@functools.cache
def compiler_version() -> tuple[int, int]:
    """The major and minor version of the `.mpy` files that the installed compiler writes."""
    found = re.search(r"v(\d+)\.(\d+).*mpy v(\d+)\.(\d+)", _mpy_cross("--version").stdout)
    if not found:
        raise PiezosenseError("mpy-cross does not run. Reinstall it: pip install -U mpy-cross.")
    if (int(found[1]), int(found[2])) < _SOUND_VIPER:
        raise PiezosenseError(
            f"mpy-cross {found[1]}.{found[2]} writes wrong machine code for ARM and RISC-V. "
            "Upgrade it: pip install -U mpy-cross."
        )
    return int(found[3]), int(found[4])


def for_interpreter(sources: Mapping[str, bytes], mpy: int | None) -> dict[str, bytes]:
    """The files to give an interpreter whose `sys.implementation._mpy` is `mpy`.

    They are bytecode where its version matches the compiler's, and otherwise the sources.
    """
    if mpy is None or mpy & 0xFF != compiler_version()[0]:
        return dict(sources)
    index = mpy >> 10 & 0xF
    native = mpy >> 8 & 3 == compiler_version()[1] and index < len(_ARCHITECTURES)
    return compile_sources(sources, _ARCHITECTURES[index] if native else "")


def compile_sources(sources: Mapping[str, bytes], architecture: str = "") -> dict[str, bytes]:
    """Each module as an `.mpy` file. With no `architecture`, viper modules stay source."""
    # With none, the sizes may stand for a board that is given source, long names and all.
    compact = _shortened(tuple(sources.items())) if architecture else sources
    files = {}
    for path, source in sources.items():
        native = path.endswith(f"{VIPER_SUFFIX}.py")
        if path in ENTRY_POINTS or not path.endswith(".py") or (native and not architecture):
            files[path] = source
        else:
            compiled = _compile(path, compact[path], architecture if native else "")
            files[path.removesuffix(".py") + ".mpy"] = compiled
    return files


@functools.lru_cache(maxsize=32)
def _shortened(sources: tuple[tuple[str, bytes], ...]) -> Mapping[str, bytes]:
    return with_short_names(dict(sources))


@functools.lru_cache(maxsize=512)
def _compile(path: str, source: bytes, architecture: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "module.py")
        file.write_bytes(source)
        flags = [f"-march={architecture}"] if architecture else []
        # Line numbers would take a twentieth of the firmware's heap.
        flags += ["-O3"] if path.startswith(("piezonode/", "node_")) else []
        flags += ["-X", "heapsize=64m", "-s", Path(path).name]
        # By its bare name, as mpy-cross on Windows cannot open a path outside the code page.
        result = _mpy_cross(*flags, file.name, cwd=folder)
        if result.returncode:
            cause = " ".join(result.stderr.rpartition(f'{file.name}", ')[2].split()[-12:])
            raise InputError(f"{path} does not compile ({cause}). Build the bundle again.")
        return file.with_suffix(".mpy").read_bytes()


def _mpy_cross(*arguments: str, cwd: str | None = None) -> subprocess.CompletedProcess[str]:
    import mpy_cross

    with mpy_cross.run(
        *arguments, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, errors="replace"
    ) as process:
        stdout, stderr = process.communicate()
    return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)
