"""CircuitPython entry point."""

import os
import sys
import time

import microcontroller
import supervisor

try:
    # The journal is written in place, so code and a computer may share the drive. CircuitPython
    # agrees to that only until a computer has mounted it, a second or so after a reset.
    os.stat("piezonode.journal")
    __import__("storage").remount("/", False, disable_concurrent_write_protection=True)
except (OSError, RuntimeError):
    pass
if supervisor.runtime.ble_workflow:
    # boot.py is missing or broken, so whoever has paired can reach the files. Only turning the
    # radio off removes a service that has started.
    import _bleio

    supervisor.runtime.ble_workflow = False
    _bleio.adapter.erase_bonding()
    _bleio.adapter.enabled = False
# Time for Ctrl-C, before the watchdog starts.
time.sleep(3)
try:
    # The newest version that was flashed. A bundle copied by hand lies beside this file instead.
    sys.path.insert(0, "piezosense/" + max(os.listdir("piezosense")))
except (OSError, ValueError):
    pass
started = time.time()
try:
    from piezonode.node import main

    main()
except Exception as error:
    # The watchdog's time-out comes here too.
    print("piezonode crashed:", repr(error))
# Each boot writes to flash, so a fault that recurs must not restart the board quickly.
time.sleep(2 if time.time() - started > 300 else 300)
microcontroller.reset()
