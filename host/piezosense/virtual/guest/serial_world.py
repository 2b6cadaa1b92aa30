"""The world of a board on a serial line: it keeps pace with real time, and hears Ctrl-C."""

import select
import sys
import time as real_time

from .world import World as ReplayWorld

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_C = b"\x03"
_LOOK_EVERY_US = 5000
_PRESS_US = 200_000


class World(ReplayWorld):
    """Events go to a pipe of their own. The signal starts again each time that sampling does."""

    def __init__(self, settings: "Any") -> None:
        super().__init__(settings)
        self._events = open(settings.EVENTS_FD, "w")
        self._keys = select.poll()
        self._keys.register(sys.stdin, select.POLLIN)
        self._sampling = False
        self._looked_us = self._real_due_us = 0

    def _print(self, event: str, words: "tuple[object, ...]") -> None:
        self._events.write("%s %s %s %s %s\n" % ((event, self.now_us) + words))

    def finish(self, reason: str) -> None:
        """The host answers this by ending the process, which is the reset."""
        self.tell("@end", reason)
        real_time.sleep(60)
        raise SystemExit

    def reading(self, pin: "int | str") -> int:
        if not self._sampling:
            self._sampling = True
            self._origin_us = self.now_us
        return super().reading(pin)

    def button_is_down(self) -> bool:
        for at_us in self.settings.PRESSES_US:
            if 0 <= self.now_us - self._origin_us - at_us < _PRESS_US:
                return True
        return False

    def start_scan(self, window_us: int, on_advert: object) -> None:
        """No other node is on the air."""

    def stop_scan(self) -> None:
        pass

    def wait_for_advert(self, until_us: int) -> None:
        self.advance(until_us - self.now_us)

    def wait_for_processor(self) -> None:
        pass

    def advance(self, true_us: int) -> None:
        super().advance(true_us)
        cut_us = self.settings.SUPPLY_LOST_US
        if self._sampling and cut_us and self.now_us - self._origin_us >= cut_us:
            self.finish("supply")
        if self.now_us - self._looked_us >= _LOOK_EVERY_US:
            state = self.lock_heap(False)
            try:
                self._keep_pace()
            finally:
                self.lock_heap(state)

    def _keep_pace(self) -> None:
        real_us = int((self.now_us - self._looked_us) / self.settings.SPEED)
        self._looked_us = self.now_us
        # Time spent at the prompt, or lost to a busy host, is not made up.
        self._real_due_us = max(self._real_due_us, _real_now_us() - 100_000) + real_us
        while self._keys.poll(max(0, (self._real_due_us - _real_now_us()) // 1000)):
            key = sys.stdin.buffer.read(1)
            if not key:
                self.finish("supply")
            if key == _CTRL_C:
                self._sampling = False
                self._real_due_us = 0
                raise KeyboardInterrupt


def _real_now_us() -> int:
    return real_time.time_ns() // 1000
