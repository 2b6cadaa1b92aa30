"""An exported C library on the terminal."""

from collections.abc import Sequence

from piezosense.export.c.library import Library
from piezosense.export.c.port_check import COUNTS, EXPECTED
from piezosense.export.c.sizes import ARM_TOOLS, CORES, CodeSize
from piezosense.tasks import OWN_SCALE_TASKS
from piezosense.tasks.signal.takes import Scale


def library_view(library: Library, sizes: Sequence[CodeSize]) -> list[str]:
    model = library.model
    lines = [
        f"Wrote {library.root}: the {model.task} model as a C library",
        f"  Inputs  {', '.join(library.inputs)}, in counts, every {1000 / model.rate_hz:g} ms",
    ]
    if model.task in OWN_SCALE_TASKS:
        scale = Scale.of_model(model)
        zero = f", from {', '.join(f'{v:.6g}' for v in scale.zero_v)} V" * any(scale.zero_v)
        lines.append(f"  Scale   a count is {scale.volts_per_count:.6g} V{zero}")
    lines += [
        f"  Size    {each.flash_bytes} bytes of flash and {each.ram_bytes} of RAM, "
        f"besides the stack, on {each.target}"
        for each in sizes
    ]
    if not any(each.target in CORES for each in sizes):
        lines.append(f"  For the sizes on a Cortex-M, install {ARM_TOOLS}gcc.")
    if COUNTS in library.files:
        lines.append(f"  Check   classify must turn {COUNTS} into {EXPECTED}")
    return [*lines, f"Next: read {library.root / 'README.md'}"]
