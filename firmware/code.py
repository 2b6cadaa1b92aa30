"""CircuitPython entry point."""

import time

# Time for Ctrl-C, before the watchdog starts.
time.sleep(3)

from piezonode.node import main  # noqa: E402

main()
