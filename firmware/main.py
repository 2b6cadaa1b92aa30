"""MicroPython entry point."""

import os
import sys
import time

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
    crash = repr(error)
    print("piezonode crashed:", crash)
    try:
        with open("piezonode.crash", "w") as file:
            file.write(crash)
    except OSError:
        pass
# Each boot writes to flash, so a fault that recurs must not restart the board quickly.
time.sleep(2 if time.time() - started > 300 else 300)
__import__("machine").reset()
