"""Passes on the adverts of any stream, with the time, as the scanner does those of a radio."""

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from piezosense.radio.advert import Advert

_POLL_S = 0.05
_TICK_S = 1.0
_WAITING_ADVERTS = 1000


def relay(
    adverts: Iterable[Advert],
    on_advert: Callable[[Advert], object],
    on_tick: Callable[[float], object],
    *,
    live: bool = False,
    duration_s: float | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Until the stream ends, `duration_s` or `stop`. The adverts' time stamps are the clock.

    A `live` stream may block between adverts, and stamps them with the real time.
    """
    began_s, ticked_s = time.monotonic(), 0.0
    for advert in _as_they_come(adverts) if live else adverts:
        if abs((now_s := advert.time_s if advert else time.time()) - ticked_s) >= _TICK_S:
            on_tick(ticked_s := now_s)
        if advert:
            on_advert(advert)
        timed_out = duration_s is not None and time.monotonic() - began_s >= duration_s
        if timed_out or (stop and stop.is_set()):
            return


def _as_they_come(adverts: Iterable[Advert]) -> Iterator[Advert | None]:
    """With None several times a second while there is no advert."""
    waiting: queue.Queue[Advert | Exception] = queue.Queue(_WAITING_ADVERTS)
    ended = threading.Event()

    def read() -> None:
        try:
            for advert in adverts:
                if ended.is_set():
                    return
                waiting.put(advert)
            waiting.put(StopIteration())
        except Exception as error:
            waiting.put(error)

    # A daemon, since the stream may be blocked when listening ends.
    threading.Thread(target=read, daemon=True).start()
    try:
        while True:
            item = None
            with suppress(queue.Empty):
                item = waiting.get(timeout=_POLL_S)
            if isinstance(item, StopIteration):
                return
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        ended.set()
        with suppress(queue.Empty):
            waiting.get_nowait()
