"""A month of daily absences and resets, from the firmware on MicroPython to a real log.

The mode is scripted (tests/scripted_node.py). Each day the node is away for eight hours, with one
reset at home and, every other day, two while away. The clock is 40 ppm fast, 1% of the calls to the
radio fail, and 10% of the looks at the air miss. The link is as slow as Bluetooth gets.
"""

import random
import tempfile
from dataclasses import dataclass
from pathlib import Path

from piezosense.radio.log.reader import read_log
from piezosense.virtual.listener import listening
from tools.rigs.scripted_node import HOP_S, check_rules, is_whole, run, scripted_board
from tools.tables import Rows

_START_S = 1_800_000_000
_OFF_S = 20
_CLOCK_PPM = 40


@dataclass(frozen=True)
class Outcome:
    """`most_lost_s` is the most that one reset cost, and `slowest_fill_s` counts from a return."""

    windows: int
    logged: int
    boots_with_holes: int
    most_lost_s: float
    slowest_fill_s: float
    heap_growth_bytes: int


def soak(board_name: str, days: int, folder: Path, day_s: float = 86400) -> Outcome:
    """It fails if the log breaks a rule, or if any label is wrong or logged twice."""
    absences = [((day + 0.3) * day_s, (day + 0.3 + 1 / 3) * day_s) for day in range(days)]
    resets = [day + at for day in range(days) for at in ((0.1,) if day % 2 else (0.1, 0.4, 0.5))]
    chance, now_s, fills_s, made, growth = random.Random(0), [0.0], [], [], 0

    def link(time_s: float, _tx_dbm: int) -> int | None:
        now_s[0] = time_s
        return -60 if chance.random() >= 0.1 else None

    def on_status(_message: str) -> None:
        fills_s.append(now_s[0])

    with (
        scripted_board(folder, board_name) as board,
        listening(
            board.bundle, folder / "log.csv", _START_S, absences, link, on_status
        ) as listener,
    ):
        for seed, end in enumerate([*resets, days]):
            life_s = end * day_s - listener.offset_s
            faults = {"clock_ppm": _CLOCK_PPM, "radio_error_share": 0.01, "seed": seed}
            held = run(board, life_s, listener.visitor(0.8 * HOP_S), **faults).heap_bytes[1:-1]
            # The later half against the earlier, as a visitor's buffers come and go.
            half = len(held) // 2
            growth = max(growth, min(held[half:]) - min(held[:half]) if half else 0)
            made.append(int(life_s * (1 + _CLOCK_PPM / 1e6) / HOP_S) + 1)
            listener.offset_s += life_s + _OFF_S
    boots = check_rules(read_log(folder / "log.csv"))
    # The last boot's newest gaps are still waiting for their fetch.
    return Outcome(
        windows=sum(made),
        logged=sum(map(len, boots)),
        boots_with_holes=sum(not is_whole(windows) for windows in boots[:-1]),
        most_lost_s=HOP_S * max(n - 1 - each[-1] for n, each in zip(made, boots, strict=True)),
        slowest_fill_s=max(min(t for t in fills_s if t > back) - back for _, back in absences),
        heap_growth_bytes=growth,
    )


def month() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        got = soak("pico-w", 30, Path(folder))
    yield (
        "Windows",
        "Logged",
        "Boots with holes",
        "Most lost to a cut",
        "Slowest fill",
        "Heap growth",
    )
    spans = f"{got.most_lost_s:.0f} s", f"{got.slowest_fill_s:.0f} s"
    counts = f"{got.windows:,}", f"{got.logged:,}", got.boots_with_holes
    yield *counts, *spans, f"{got.heap_growth_bytes} B"
