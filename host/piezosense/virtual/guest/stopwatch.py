"""Times a node's samples and slices of work from outside, at no cost to it."""

from .meter import cycles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World


class Stopwatch:
    """A sample is timed from the look at the clock that found it due."""

    def __init__(self, world: "World", mode: "Any") -> None:
        self._world, self._sample, self._work = world, mode.sample, mode.work
        mode.sample, mode.work = self.sample, self.work
        if hasattr(mode, "gather"):
            self._gather, mode.gather = mode.gather, self.gather
        self._samples = self._sampling_us = self._longest_sample_us = 0
        self._working_us = self._longest_slice_us = 0
        self._offsets_us = self._squares = self._first_us = 0
        self._computed_us, self._spun_us = world.computed_us, world.spun_us
        for cell in range(1, len(cycles)):
            cycles[cell] = 0

    def sample(self, counts: "Any") -> "Any":
        world = self._world
        began_us = world.looked_us
        self._note_instant(world.read_us)
        more = self._sample(counts)
        world.compute()
        self._samples += 1
        self._sampling_us += world.now_us - began_us
        self._longest_sample_us = max(self._longest_sample_us, world.now_us - began_us)
        return more

    def gather(self, node: "Any", read: "Any", *scale: int) -> "Any":
        """A gathered sample takes its share of the computing of a turn."""
        world = self._world

        def noted_read() -> int:
            reading = read()
            self._note_instant(world.read_us)
            self._samples += 1
            return reading

        turns = self._gather(node, noted_read, *scale)
        while True:
            world.compute()
            began_us = world.computed_us
            took_any = next(turns)
            world.compute()
            self._sampling_us += world.computed_us - began_us
            yield took_any

    def work(self) -> "Any":
        world = self._world
        world.compute()
        began_us = world.computed_us
        more = self._work()
        world.compute()
        self._working_us += world.computed_us - began_us
        self._longest_slice_us = max(self._longest_slice_us, world.computed_us - began_us)
        return more

    def report(self) -> None:
        world, samples = self._world, max(self._samples, 1)
        variance = self._squares / samples - (self._offsets_us / samples) ** 2
        times_us = [
            world.computed_us - self._computed_us,
            world.spun_us - self._spun_us,
            self._sampling_us,
            self._working_us,
            self._longest_sample_us,
            self._longest_slice_us,
            max(variance, 0) ** 0.5,
        ]
        world.tell("@timing", self._samples, times_us)
        world.tell("@profile", list(cycles)[1:])

    def _note_instant(self, read_us: int) -> None:
        """How far a reading is from the nearest place on an even grid."""
        if not self._samples:
            self._first_us = read_us
        span_us, samples = self._world.settings.SAMPLE_PERIOD_US
        phase = ((read_us - self._first_us) * samples + span_us // 2) % span_us - span_us // 2
        self._offsets_us += phase // samples
        self._squares += (phase // samples) ** 2
