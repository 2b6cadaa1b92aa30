"""Times a node while it runs. The host sends this file's text, so it imports no firmware."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Enough(Exception):
    pass


class Probe:
    """Stands between the node and its mode. Times are in ticks of the port's clock."""

    def __init__(self, node: "Any", duration_ms: int) -> None:
        self._node, self._mode, self._taken = node, node.mode, node.schedule.taken
        self._duration = duration_ms * node.port.ticks_per_ms
        self._first = self._job = 0
        self.samples = self.elapsed = self.lateness = self.worst_lateness = self.longest_job = 0
        self.sample_is_light = getattr(node.mode, "sample_is_light", False)
        self.work_is_light = getattr(node.mode, "work_is_light", False)
        node.mode = self
        node.schedule.taken = self.taken
        node.schedule.is_whole = False

    def taken(self, now: int) -> None:
        schedule = self._node.schedule
        if not self.samples:
            self._first = now
        self.samples += 1
        self.elapsed = schedule.between(self._first, now)
        # A port may take a sample a little early, to spare the processor.
        lateness = abs(schedule.between(schedule.due, now))
        self.lateness += lateness
        self.worst_lateness = max(self.worst_lateness, lateness)
        self._taken(now)
        if self.elapsed >= self._duration:
            raise _Enough

    def sample(self, counts: "Any") -> "bool | None":
        return self._mode.sample(counts)

    def work(self) -> bool:
        """A job is all the slices up to the one that leaves nothing to do."""
        node = self._node
        began = node.port.ticks()
        busy = self._mode.work()
        self._job += node.schedule.between(began, node.port.ticks())
        if not busy:
            self.longest_job = max(self.longest_job, self._job)
            self._job = 0
        return busy


def measure(node: "Any", duration_ms: int) -> "dict[str, object]":
    """Run a booted node for a while, and close it."""
    probe = Probe(node, duration_ms)
    try:
        node.run()
    except _Enough:
        pass
    finally:
        node.port.close()
    gc.collect()
    return {
        "mode": node.config.MODE,
        "self_test_passed": node.self_test_passed,
        "period_ms": node.config.PERIOD_MS,
        "ticks_per_ms": node.port.ticks_per_ms,
        "samples": probe.samples,
        "late_samples": node.schedule.late_samples,
        "errors": node.errors,
        "elapsed": probe.elapsed,
        "lateness": probe.lateness,
        "worst_lateness": probe.worst_lateness,
        "longest_job": probe.longest_job,
        "free_bytes": gc.mem_free() if hasattr(gc, "mem_free") else None,
    }
