"""Runs a script on real MicroPython, with the firmware and any generated modules importable."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import piezonode

FIRMWARE = Path(piezonode.__file__).parents[1]

needs_micropython = pytest.mark.skipif(
    importlib.util.find_spec("micropython_unix") is None,
    reason="MicroPython's unix port is not packaged for this platform",
)


def run_micropython(script, folder, modules=None, heap="4M"):
    """Run `script` in `folder`, and decode the JSON that it prints."""
    for name, source in {**(modules or {}), "script": script}.items():
        (folder / f"{name}.py").write_text(source, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "micropython_unix", "-X", f"heapsize={heap}", "script.py"],
        cwd=folder,
        env=os.environ | {"MICROPYPATH": f"{folder}:{FIRMWARE}"},
        capture_output=True,
        text=True,
        check=False,
    )
    # The interpreter's exit status is 0 after an exception, too.
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return json.loads(done.stdout)
