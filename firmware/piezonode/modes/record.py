"""Sends the samples themselves: down the serial line, or to flash between presses of a button.

The radio keeps its usual schedule, because it adds noise that a model has to have seen.
"""

from piezonode import heap
from piezonode.compat import TYPE_CHECKING, const
from piezonode.mode import Mode
from piezonode.ports.recorder import Button, Led, TakeFile, console_writer
from piezonode.storage import sample_frames as frames

if TYPE_CHECKING:
    from array import array

    from piezonode.node import Node

_IDLE = const(0)
_RECORDING = const(1)
_STOPPED_BY_STORAGE = const(2)
# The flags, then a name that a phone shows. As long as a beacon's advert, for the same air time.
_ADVERT_START = b"\x02\x01\x06\x1b\x09"
_NAMES = (
    b"piezosense: not recording ",
    b"piezosense: recording     ",
    b"piezosense: cannot write  ",
)
# The standard check value of CRC-16/CCITT-FALSE.
_CHECK_TEXT = b"123456789"
_CHECK_VALUE = const(0x29B1)


class _Recorder(Mode):
    sample_is_light = True

    def __init__(self, node: "Node", state: int) -> None:
        self._node = node
        self._schedule = node.schedule
        self._state = state
        self._ring = frames.FrameRing(node.config.FRAME_SAMPLES * len(node.config.INPUTS))
        self._adverts = [_ADVERT_START + name for name in _NAMES]
        self._late_samples = self._until_advert = 0

    def sample(self, counts: "array[int]") -> bool:
        ring = self._ring
        self._until_advert -= 1
        if self._state != _RECORDING:
            self._late_samples = self._schedule.late_samples
        elif self._schedule.late_samples == self._late_samples:
            for value in counts:
                ring.put(value)
        else:
            self._put_missed(len(counts))
        return ring.waiting > 0 or self._until_advert <= 0

    def _put_missed(self, inputs: int) -> None:
        """For this sample, which is late, and any that the schedule gave up before it."""
        missed = self._schedule.late_samples - self._late_samples & 0x1FFFFFFF
        for _ in range(missed * inputs):
            self._ring.put(frames.MISSED)
        self._late_samples = self._schedule.late_samples

    def self_test(self) -> bool:
        return frames.checksum(_CHECK_TEXT, len(_CHECK_TEXT)) == _CHECK_VALUE

    def _advertise(self) -> None:
        if self._until_advert <= 0:
            config = self._node.config
            self._until_advert = config.SAMPLES_PER_ADVERT
            try:
                self._node.port.advertise(self._adverts[self._state], config.ADVERT_INTERVAL_MS)
            except OSError:
                # The loop would in the end restart the board, and a take is worth more.
                self._node.count_error()
                self._node.port.restart_radio()


class Streamer(_Recorder):
    work_is_light = True

    def __init__(self, node: "Node") -> None:
        super().__init__(node, _RECORDING)
        self._write = console_writer()
        self._line = frames.new_line(self._ring.frame_bytes)
        self._frame: bytearray | None = None
        self._coded = 0
        self._advertise_locked = heap.locked(self._advertise)

    def work(self) -> bool:
        ring = self._ring
        if self._frame and self._coded < ring.frame_bytes:
            frames.fill_line(self._line, self._frame, self._coded, frames.SLICE_BYTES)
            self._coded += frames.SLICE_BYTES
        elif self._frame:
            self._frame = None
            self._write(self._line)
        elif ring.waiting:
            if not ring.work():
                self._frame = ring.pop()
                self._coded = 0
        else:
            if self._until_advert <= 0:
                self._advertise_locked()
            return False
        return True


class Logger(_Recorder):
    """One press starts a take, and the next ends it. The LED is lit in between."""

    def __init__(self, node: "Node") -> None:
        super().__init__(node, _IDLE)
        self._button = Button(node.config)
        self._led = Led(node.config)
        self._file = TakeFile(node.config.TAKES_FOLDER)
        self._down = self._pressed = False
        self._moved_for = self._unflushed = 0

    def sample(self, counts: "array[int]") -> bool:
        has_work = super().sample(counts)
        # The button counts as moved only once it has stayed so, which bounce does not.
        self._moved_for = self._moved_for + 1 if self._button.is_down() != self._down else 0
        if self._moved_for >= self._node.config.PRESS_SAMPLES:
            self._moved_for = 0
            self._down = not self._down
            self._pressed = self._pressed or self._down
        return has_work or self._pressed

    def work(self) -> bool:
        try:
            if self._store():
                return True
        except OSError:
            self._enter(_STOPPED_BY_STORAGE)
        self._advertise()
        return False

    def _store(self) -> bool:
        if self._unflushed >= self._node.config.FRAMES_PER_FLUSH:
            self._unflushed = 0
            self._file.flush()
        elif self._ring.waiting:
            if not self._ring.work():
                self._unflushed += 1
                self._file.write(self._ring.pop())
        elif self._pressed:
            self._pressed = False
            if self._state == _RECORDING:
                self._file.flush()
                self._enter(_IDLE)
            else:
                self._file.begin(self._node.config.TAKE_HEADER)
                self._enter(_RECORDING)
        else:
            return False
        return True

    def _enter(self, state: int) -> None:
        if state != _RECORDING:
            self._file.end()
        self._state = state
        self._unflushed = self._until_advert = 0
        self._ring.clear()
        self._led.show(state == _RECORDING)


def start(node: "Node") -> Mode:
    return Logger(node) if node.config.TAKE_HEADER else Streamer(node)
