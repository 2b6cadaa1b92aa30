"""What the journal costs in flash, wear and time, on real LittleFS and FAT over a modelled chip.

"usual" is the script of tests/scripted_node.py, which never rests for long. "worst" changes label
in every window, at a run.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import piezosense as ps
from piezosense.export.journal import record_settings
from piezosense.export.sources import constants_module
from piezosense.radio.beacon.settings import beacon_constants
from piezosense.radio.journal.pages import read_blocks
from tools.benchmarks.work import timed_run
from tools.rigs.real_micropython import run_micropython
from tools.rigs.released_bundles import released_bundle
from tools.rigs.scripted_node import MODEL, SCRIPT
from tools.tables import Rows

WORST = f"label_at = lambda window: window % {len(MODEL.labels)}\nsteps_at = lambda window: 7\n"
# A Pico W's file system, and a XIAO's or a Feather's.
FLASH_KB = {"micropython": 848, "circuitpython": 2048}
_DAYS = 33
# Assumed: what a flash chip draws while it writes.
_CHIP_MA = 20
_GUEST = Path(__file__).parent / "guest" / "journal_flash.py"


def on_flash(
    runtime: str,
    folder: Path,
    *,
    days: float = 0,
    cuts: Sequence[int] = (),
    script: str = SCRIPT,
    other_kb: int = 120,
) -> dict[str, Any]:
    """`cuts` are how many erases and writes each boot has before its supply goes."""
    beacon = beacon_constants(MODEL, 0x1234)
    record = record_settings(MODEL.hop_s, beacon)
    settings = beacon | {
        "JOURNAL": (f"piezonode.ports.{runtime}_journal", *record),
        "JOURNAL_ON_AIR": "",
        "RUNTIME": runtime,
        "FLASH_KB": FLASH_KB[runtime],
        "OTHER_KB": other_kb,
        "DAYS": days,
        "CUTS": tuple(cuts),
    }
    modules = {"settings": constants_module(settings) + script}
    result = run_micropython(_GUEST.read_text(encoding="utf-8"), folder, modules, heap="12M")
    return result | {"pages": read_blocks(map(bytes.fromhex, result["blocks"]))}


def costs() -> Rows:
    yield (
        "Runtime",
        "Labels",
        "Days held",
        "Flash",
        "Erases in ten years",
        "Waiting",
        "Longest write",
    )
    for runtime in FLASH_KB:
        for name, script in (("usual", SCRIPT), ("worst", WORST)):
            with tempfile.TemporaryDirectory() as folder:
                got = on_flash(runtime, Path(folder), days=_DAYS, script=script)
            yield (
                runtime,
                name,
                f"{sum(page.duration_s for page in got['pages']) / 86400:.1f}",
                f"{got['bytes'] / 1024:.0f} kB",
                f"{round(max(got['erases']) * 3652 / _DAYS, -3):,.0f}",
                f"{got['busy_us'] / _DAYS / 86400e3:.2f} ms/s",
                f"{got['longest_us'] / 1e3:.0f} ms",
            )


def power() -> Rows:
    """What the journal adds to a Pico W with the wrist starter, over five writes."""
    from tools.benchmarks.heap_32_bit import held_kb

    with tempfile.TemporaryDirectory() as folder:
        recording = released_bundle("ac", Path(folder))[1]
        bundles = [
            ps.build("starter:wrist", "pico-w", f"{folder}/{on}", journal=on)
            for on in (False, True)
        ]
        without, kept = (timed_run(bundle, recording, 610) for bundle in bundles)
        heap_kb = held_kb(bundles[1])[32] - held_kb(bundles[0])[32]
        figures = {name: figure.value for name, figure in bundles[1].board.power.items()}
    computing = kept.computing_share - without.computing_share
    writing = kept.spinning_share - without.spinning_share
    awake_ma = figures["active_ma"] - figures["sleep_ua"] / 1000
    power_uw = 1000 * figures["supply_v"] * (awake_ma * (computing + writing) + _CHIP_MA * writing)
    yield "Heap on 32 bits", "Computing", "Waiting for flash", "Power"
    times = (f"{1000 * share:.2f} ms/s" for share in (computing, writing))
    yield f"{heap_kb:.1f} kB", *times, f"{power_uw:.0f} µW"
