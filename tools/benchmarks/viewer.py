"""How `view` keeps up with a board at 1 kHz, and how soon it shows a day's recording.

`view` runs as its own process, with its page in Chromium. It needs Linux, and 400 MB of scratch
space.
"""

import json
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tools.benchmarks.long_recording import REPEATS, make_inputs, measure
from tools.tables import Rows

RATE_HZ = 1000
# Times real time, and seconds of the board's. The scope is full after the first minute.
RUNS = ((1, 100), (10, 600))
FULL_S = 70


@contextmanager
def running(*arguments: object) -> Iterator[tuple[int, dict[str, Any]]]:
    """A command's process id, and the first thing that it prints."""
    command = [sys.executable, "-m", "piezosense", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process.pid, json.loads(process.stdout.readline())
        finally:
            process.terminate()


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid: int, key: str = "VmRSS") -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1000


def open_day(browser: Any, file: Path) -> tuple[float, float, float]:
    """Seconds by the clock until the whole day is drawn, the program's CPU seconds, and its MB."""
    page, start_s = browser.new_page(), time.perf_counter()
    with running("view", file, "--no-browser") as (pid, printed):
        page.goto(printed["url"])
        page.wait_for_selector("#signal .js-line")
        result = time.perf_counter() - start_s, cpu_s(pid), memory_mb(pid, "VmHWM")
        page.close()
    return result


def inspect_day(file: Path) -> tuple[float, float, float]:
    start_s = time.perf_counter()
    used_s, peak_mb = measure("-m", "piezosense", "inspect", "--json", file)
    return time.perf_counter() - start_s, used_s, peak_mb


def watch(browser: Any, folder: Path, speed: float, seconds: float) -> tuple[str, ...]:
    flags = ["--sample-rate", RATE_HZ, "--model", folder / "model", "--out", folder / "takes"]
    with (
        running("virtual-board", "--speed", speed) as (_, board),
        running("view", "--port", board["port"], *flags, "--no-browser") as (pid, printed),
    ):
        page = browser.new_page()
        page.goto(printed["url"])
        page.wait_for_selector("#scope .js-line", state="attached")
        page.evaluate("pictures = 0; scope.on('plotly_afterplot', () => pictures++); null")
        tools = page.context.new_cdp_session(page)

        def at(board_s: float) -> dict[str, float]:
            while True:
                live = page.request.get(printed["url"] + "api/live?seconds=1").json()
                if live["now_s"] >= board_s:
                    break
                time.sleep(min(2, (board_s - live["now_s"]) / speed))
            clock_s, pictures = time.perf_counter(), page.evaluate("pictures")
            tools.send("HeapProfiler.collectGarbage")
            page_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            used = {"cpu_s": cpu_s(pid), "program_mb": memory_mb(pid), "page_mb": page_mb}
            return live | used | {"clock_s": clock_s, "pictures": pictures}

        first, full, last = at(0), at(FULL_S), at(seconds)
        page.close()
    clock_s, board_s, used_s, pictures = (
        last[key] - first[key] for key in ("clock_s", "now_s", "cpu_s", "pictures")
    )
    behind_s = clock_s - board_s / speed
    memory = [(full[key], last[key]) for key in ("program_mb", "page_mb")]
    return (
        *(f"{speed} kHz", f"{seconds} s", f"{last['lost_share']:.2%}", f"{behind_s:z.2f} s"),
        *(f"{pictures / clock_s:.1f}", f"{used_s / clock_s:.0%}"),
        *(f"{before:.0f}, {after:.0f} MB" for before, after in memory),
    )


@contextmanager
def _browser_and_inputs() -> Iterator[tuple[Any, Path]]:
    from tools.rigs.browser import chromium

    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(make_inputs, [Path(name)])
        yield browser, Path(name)


def opening() -> Rows:
    with _browser_and_inputs() as (browser, folder):
        day = folder / "24.csv"
        turns = [(inspect_day(day), open_day(browser, day)) for _ in range(REPEATS)]
    inspected, viewed = map(min, zip(*turns, strict=True))
    yield "Command", "By the clock", "Over `inspect`", "CPU", "Peak"
    for title, (clock_s, used_s, peak_mb) in (("inspect", inspected), ("view", viewed)):
        times = f"{clock_s:.2f} s", f"{clock_s / inspected[0]:.2f}", f"{used_s:.2f} s"
        yield f"`{title}`", *times, f"{peak_mb:.0f} MB"


def scope() -> Rows:
    yield "Samples", "Board's time", "Lost", "Behind", "Pictures/s", "CPU", "Program", "Page"
    with _browser_and_inputs() as (browser, folder):
        yield from (watch(browser, folder, *run) for run in RUNS)
