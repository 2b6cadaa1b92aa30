"""Finds where events start and end, from the activity of each short frame.

A frame's activity is the sum of each sample's distance from the one a tenth of a second before.
That holds whole cycles of 50 Hz and of 60 Hz, so hum cancels, and so do a bias and a slow drift.
An event starts over the model's trigger and three or four times the noise floor. It goes on while
the activity is over a quarter of the trigger and two and a half times the floor.
"""

from piezonode.compat import const

# The noise floor follows the frames at rest, with a time constant of 2 ** 5 of them.
_FLOOR_BITS = const(5)
# What is 2 ** 4 times weaker than an event's peak is its tail.
_TAIL_BITS = const(4)
# How far a slow onset is traced back, in frames.
MAX_ONSET = const(8)
# More frames than any onset and the lag span together.
_LONG_AGO = const(64)
MAX_ACTIVITY = const(0xFFFFFF)


class EventGate:
    """`settings` are as in `piezosense.signal.events.GateSettings`.

    When `push` gives True, an event of `length` frames began `age` frames ago.
    """

    def __init__(self, settings: "tuple[int, ...]", channels: int) -> None:
        self._frame, self._lag, self._trigger, floor, self._gap, self._hold, self._longest = (
            settings
        )
        self.age = self.length = 0
        self._floor = floor << _FLOOR_BITS
        # The noise of one channel varies more than that of several together.
        self._floors = 3 if channels > 1 else 4
        self._rest = [0] * channels
        self._peak = self._farthest = self._onset = self._seen = 0

    def push(self, activity: int, levels: "list[int]") -> bool:
        """`levels` are the sums of each channel's last tenth of a second, less any constant."""
        activity = min(activity, MAX_ACTIVITY)
        self._seen = min(self._seen + 1, _LONG_AGO)
        floor = self._floor >> _FLOOR_BITS
        goes_on = activity > max(self._trigger >> 2, 5 * floor >> 1, self._peak >> _TAIL_BITS)
        if self._peak:
            self.age += 1
        elif activity > max(self._trigger, self._floors * floor):
            self.age = self._onset + 2
            # Nothing shows until there is a lag to look back over.
            if self._seen <= self.age + self._lag // self._frame:
                self.age = self._seen
        else:
            self._floor += activity - floor
            self._onset = self._onset + 1 if goes_on and self._onset < MAX_ONSET else 0
            if not self._onset:
                self._note_rest(levels)
            return False
        self._peak = max(self._peak, activity)
        if goes_on:
            self.age = self.length = min(self.age, self._longest + 1)
        if not goes_on or self.length > self._longest:
            self._floor += activity - floor
        else:
            # Slowly, so that noise which has grown cannot hold the gate open.
            self._floor += (floor >> 1) + 1
        pause = self._hold if self._is_held(levels) else self._gap
        if self.age - self.length < pause:
            return False
        self._peak = self._farthest = self._onset = 0
        self._note_rest(levels)
        return self.length <= self._longest

    def _is_held(self, levels: "list[int]") -> bool:
        """Whether the signal stays where the event took it, as while a finger stays bent."""
        moved = 0
        for channel in range(len(levels)):
            moved += abs(levels[channel] - self._rest[channel])
        self._farthest = max(self._farthest, moved)
        stays = moved > self._farthest - (self._farthest >> 2)
        return stays and moved // self._lag > self._peak // self._frame >> 1

    def _note_rest(self, levels: "list[int]") -> None:
        for channel in range(len(levels)):
            self._rest[channel] = levels[channel]
