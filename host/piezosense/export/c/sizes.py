"""The flash and RAM that a library takes, by whichever compiler is installed."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from piezosense.errors import warn

ARM_TOOLS = "arm-none-eabi-"
CORES = ("cortex-m0plus", "cortex-m4")
FLAGS = ("-std=c99", "-Os", "-ffreestanding", "-nostdlib", "-fno-asynchronous-unwind-tables")
# What a program pays for only if it calls it, and the end of each part's file.
OPTIONAL_PARTS = {
    "Self-test": "pz_self_test",
    "Encryption": "pz_encryption",
    "Confidence": "pz_confidence",
}
_PATIENCE_S = 120


@dataclass(frozen=True)
class CodeSize:
    """`flash_bytes` counts the compiler's own routines. `ram_bytes` is a node, with no stack.

    `optional_flash_bytes` is what each of the `OPTIONAL_PARTS` adds to the flash.
    """

    target: str
    compiler: str
    flash_bytes: int
    ram_bytes: int
    optional_flash_bytes: dict[str, int] = field(default_factory=dict)


def code_sizes(library: Path) -> list[CodeSize]:
    """For Cortex-M0+ and M4 with Arm's GCC; or else for this computer; or else none."""
    if shutil.which(f"{ARM_TOOLS}gcc"):
        builds = [(core, ARM_TOOLS, "gcc", [f"-mcpu={core}", "-mthumb"]) for core in CORES]
    elif shutil.which("cc") and shutil.which("size"):
        builds = [("this computer", "", "cc", [])]
    else:
        return []
    try:
        return [_measure(library.resolve(), *build) for build in builds]
    except (OSError, ValueError, IndexError, subprocess.SubprocessError) as error:
        cause = getattr(error, "stderr", None) or error
        warn(f"The library is written, but could not be measured: {str(cause).strip()[:300]}")
        return []


def _measure(library: Path, target: str, tools: str, compiler: str, flags: list[str]) -> CodeSize:
    # Only the public header has a source of its own name.
    header = [path for path in (library / "src").glob("*.h") if path.with_suffix(".c").exists()][-1]
    with tempfile.TemporaryDirectory() as scratch:
        folder, command = Path(scratch), [tools + compiler, *FLAGS, *flags]
        (folder / "one-node.c").write_text(f'#include "{header.name}"\n{header.stem}_node node;\n')
        sources = sorted((library / "src").glob("*.c"))
        _run(folder, *command, "-fno-common", "-c", "-I", library / "src", "one-node.c", *sources)

        def size(objects: list[Path]) -> tuple[int, int]:
            _run(folder, *command, "-r", "-o", "linked", *objects, *["-lgcc"] * bool(tools))
            row = _run(folder, f"{tools}size", "linked").splitlines()[1]
            text, data, bss = map(int, row.split()[:3])
            return text + data, data + bss

        parts = {k: x for k, end in OPTIONAL_PARTS.items() for x in folder.glob(f"*{end}.o")}
        always = sorted(set(folder.glob("*.o")) - set(parts.values()))
        flash_bytes, ram_bytes = size(always)
        added = {name: size([*always, file])[0] - flash_bytes for name, file in parts.items()}
    return CodeSize(target, tools + compiler, flash_bytes, ram_bytes, added)


def _run(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(
        command,
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
        check=True,
        timeout=_PATIENCE_S,
    )
    return done.stdout
