"""The node's one loop: sample on time, work in the gaps, sleep for the rest."""

from array import array

from piezonode.compat import TYPE_CHECKING, const
from piezonode.schedule import Schedule

if TYPE_CHECKING:
    from piezonode.mode import Mode
    from piezonode.ports.base import Config, Port

# Well inside the watchdog's time-out.
_MAX_SLEEP_MS = const(2000)
_MAX_COUNTS = const(32767)
_NO_ALARM = const(-1)


def _load(name: str) -> "Config":
    return __import__(name, None, None, ("",))


class Node:
    """Runs the mode that `config`, the bundle's generated constants, names."""

    def __init__(self, config: "Config", port: "Port") -> None:
        self.config = config
        self.port = port
        self.schedule = Schedule(config.PERIOD_MS, port.ticks_per_ms, port.tick_mask)
        self.counts = array("h", [0] * len(config.INPUTS))
        self.errors = 0
        self.self_test_passed = True
        self._alarm = _NO_ALARM
        self._slice_ticks = 0
        self.mode: Mode = _load("piezonode.modes." + config.MODE).start(self)

    def wake_at(self, ticks: int) -> None:
        """Have the mode's `work` called at this time of the port's clock. One alarm is kept."""
        self._alarm = ticks

    def wake_in(self, delay_ms: int) -> None:
        self._alarm = self.schedule.after(self.port.ticks(), delay_ms * self.port.ticks_per_ms)

    def self_test(self) -> bool:
        """Check the mode, and print the line that the host looks for."""
        self.self_test_passed = self.mode.self_test()
        verdict = "passed" if self.self_test_passed else "FAILED"
        print("piezonode", self.config.MODE, "model", self.config.MODEL_ID, "self-test", verdict)
        return self.self_test_passed

    def run(self) -> None:
        """Sample for ever."""
        port, schedule = self.port, self.schedule
        longest_sleep = _MAX_SLEEP_MS * port.ticks_per_ms
        busy = False
        schedule.due = port.ticks()
        while True:
            now = port.ticks()
            wait = schedule.between(now, schedule.due)
            if wait <= 0:
                # Before the mode has the sample, so that it can move the next deadline.
                schedule.taken(now)
                self._sample()
                busy = True
            elif busy and wait > self._slice_ticks:
                busy = self._work(now)
            else:
                if self._alarm != _NO_ALARM:
                    until_alarm = schedule.between(now, self._alarm)
                    if until_alarm <= 0:
                        self._alarm = _NO_ALARM
                        busy = self._work(now)
                        continue
                    wait = min(wait, until_alarm)
                # Fed only here: a node that never catches up is as dead as one that hangs.
                port.feed_watchdog()
                port.sleep(min(wait, longest_sleep))

    def read_counts(self, channel: int) -> int:
        """One input now, scaled from the board's converter and divider to counts."""
        gain, shift, offset = self.config.SCALES[channel]
        counts = ((((self.port.read(channel) * gain) >> (shift - 1)) + 1) >> 1) - offset
        if counts > _MAX_COUNTS:
            return _MAX_COUNTS
        return counts if counts > -_MAX_COUNTS else -_MAX_COUNTS

    def _sample(self) -> None:
        counts = self.counts
        try:
            for channel in range(len(counts)):
                counts[channel] = self.read_counts(channel)
        except OSError:
            # A converter on a bus missed a reading. The last one stands in for it.
            self._count_error()
        self.mode.sample(counts)

    def _work(self, began: int) -> bool:
        try:
            busy = self.mode.work()
        except OSError:
            self._count_error()
            self.port.restart_radio()
            return False
        # No slice starts closer to a deadline than slices have lately been taking. The cap
        # keeps one slow slice from starving the work.
        took = self.schedule.between(began, self.port.ticks())
        usual = max(took, self._slice_ticks - (self._slice_ticks >> 6))
        self._slice_ticks = min(usual, self.schedule.period_ticks >> 1)
        return busy

    def _count_error(self) -> None:
        self.errors = (self.errors + 1) & 0xFFFF


def boot() -> Node:
    """The node that the bundle describes, self-tested and ready to run."""
    import gc

    config = _load("node_config")
    node = Node(config, _load("piezonode.ports." + config.PORT).open_port(config))
    gc.collect()
    node.self_test()
    gc.collect()
    return node


def main() -> None:
    """Run the bundle. Ctrl-C or an error leaves the radio and the watchdog off."""
    node = boot()
    try:
        node.port.start_watchdog()
        node.run()
    finally:
        node.port.close()
