"""The memory and processor time of `train --task signal` on 8 channels at 1 kHz."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from piezosense.data.writer import write_recording
from tools.evaluations.made_up_signals import machine, recording_of
from tools.tables import Rows

_STATES, _TAKE_S, _CHANNELS = 4, 60, 8


def training() -> Rows:
    """From CSV files, in a process of its own. The time includes reading and cross-validating."""
    yield ("Takes of a minute", "Peak memory", "Processor time")
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        root, rows = Path(folder), ["file,label,origin"]
        for count in (10, 100):
            for number in range(len(rows) - 1, count):
                volts = machine(number % _STATES, random, _TAKE_S, _CHANNELS)
                write_recording(root / f"{number}.csv", recording_of(volts))
                rows.append(f"{number}.csv,state{number % _STATES},synthetic")
            (root / "index.csv").write_text("\n".join(rows) + "\n")
            command = ["train", folder, "--task", "signal", "--out", str(root / "m.model")]
            process = subprocess.Popen(
                [sys.executable, "-m", "piezosense", *command], stdout=subprocess.DEVNULL
            )
            _, status, used = os.wait4(process.pid, 0)
            if status:
                raise RuntimeError("Training failed.")
            yield (
                count,
                f"{used.ru_maxrss / 1024:.0f} MB",
                f"{used.ru_utime + used.ru_stime:.0f} s",
            )
