"""How `report` and `steps` scale with the length of their input, as ratios in one run.

Each command runs in a process of its own. Needs Linux or macOS, for that process's peak memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from made_up_log import write_made_up_log

from piezosense.data.wearer import Wearer
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.report.daily import write_report

RATE_HZ = 100


def report_seconds(folder: Path, days: int) -> float:
    """Processor time with everything imported, so that start-up does not flatter the ratio."""
    log = folder / f"{days}-days.csv"
    if not log.exists():
        write_made_up_log(log, days)
    began_s = time.process_time()
    write_report(log, wearer=Wearer(70, 175))
    return time.process_time() - began_s


def steps_cost(folder: Path, hours: int) -> tuple[float, float]:
    """Processor seconds and peak megabytes."""
    wearer, file = SyntheticWearer.from_seed(0), folder / "long.csv"
    minute = wearer.perform([("walking", 30), ("still", 30)], RATE_HZ).recording
    volts = add_harvester(minute, "beam", wearer.entry(file.name)).channel("ac_v").tolist()
    cells = [f",{each:.4f}\n" for each in volts]
    with file.open("w", encoding="utf-8") as out:
        out.write("time_s,ac_v\n")
        for first in range(0, hours * 3600 * RATE_HZ, len(cells)):
            out.writelines(f"{n / RATE_HZ:.2f}{cell}" for n, cell in enumerate(cells, first))
    command = [sys.executable, "-m", "piezosense", "steps", str(file)]
    with subprocess.Popen(command) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("`steps` failed.")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # First, while this process is small: a child's peak starts from its parent's size.
        for hours in (1, 24):
            seconds, megabytes = steps_cost(Path(name), hours)
            print(f"steps, {hours} h at {RATE_HZ} Hz: {seconds:.1f} s, {megabytes:.0f} MB")
        day_s = min(report_seconds(Path(name), 1) for _ in range(3))
        week_s = report_seconds(Path(name), 7)
        print(f"report: a day {day_s:.2f} s, a week {week_s:.2f} s, ratio {week_s / day_s:.1f}")


if __name__ == "__main__":
    main()
