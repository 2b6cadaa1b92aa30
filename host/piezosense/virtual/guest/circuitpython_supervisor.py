"""What CircuitPython does between a reset and code.py, as its main.c and bluetooth.c have it."""

import sys

from .circuitpython_mocks import exists

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def start_up(safe_mode: str = "") -> None:
    """`safe_mode` is "", "user", or another reason such as "brownout" or "watchdog"."""
    modules: Any = sys.modules
    runtime, adapter = modules["supervisor"].runtime, modules["_bleio"].adapter
    runtime.workflow_enabled = adapter.is_bonded() and _settings_allow_workflow()
    runtime.safe_mode_reason = safe_mode
    stem = {"": "boot", "user": ""}.get(safe_mode, "safemode")
    for name in (stem + ".py", stem + ".txt") if stem else ():
        if exists(name):
            _run(name)
            break
    adapter.serves_files = runtime.workflow_enabled


def _settings_allow_workflow() -> bool:
    if exists("settings.toml"):
        with open("settings.toml") as file:
            for line in file:
                key, _, value = line.split("#")[0].partition("=")
                if key.strip().startswith("["):
                    break
                if key.strip() == "CIRCUITPY_BLE_WORKFLOW":
                    return value.strip() != "false"
    return True


def _run(name: str) -> None:
    try:
        with open(name) as file:
            exec(file.read(), {"__name__": "__main__"})
    except Exception as error:
        print(name, "failed:", repr(error))
