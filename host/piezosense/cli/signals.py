"""Ctrl-C, a closed terminal and a service manager's signal, as a request to finish."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Windows sends SIGBREAK when its console is closed.
_STOPS = (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT))


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that any of these sets, so that the run ends at a clean point."""
    stop = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Callable[..., None]] = dict.fromkeys(_STOPS, lambda *_: stop.set())

    def hang_up(number: int, _frame: object) -> None:
        # The shell sends it once more, and nothing can be shown from now on.
        signal.signal(number, signal.SIG_IGN)
        del before[number]
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        stop.set()

    # Under nohup it is ignored, and stays so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        handlers[signal.SIGHUP] = hang_up
    before = {n: signal.signal(n, handler) for n, handler in handlers.items() if in_main_thread}
    try:
        yield stop
    finally:
        for number, handler in list(before.items()):
            signal.signal(number, handler)
