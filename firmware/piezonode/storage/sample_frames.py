"""The frames in which a recording leaves the board. All little-endian.

    sequence (4) | counts (2 each, a sample's inputs together) | CRC-16/CCITT of the rest (2)

Every frame of a recording holds as many samples, so its sequence number is also its time. On a
serial line a frame is "~", its bytes in hex, and a line feed.
"""

from array import array

from piezonode.compat import const

SEQUENCE_BYTES = const(4)
CHECKSUM_BYTES = const(2)
CHECKSUM_START = const(0xFFFF)
LINE_START = const(0x7E)
# In place of the counts of a sample that was not taken on time. No real count is this low.
MISSED = const(-32768)

_SEQUENCE_MASK = const(0x1FFFFFFF)
_RING_FRAMES = const(32)
_DIGITS = b"0123456789abcdef"
# As many as can be summed, or put into hex, between two samples at 2 kHz.
SLICE_BYTES = const(8)


def _crc_of_byte(byte: int) -> int:
    mixed = byte ^ byte >> 4
    return (mixed << 12 ^ mixed << 5 ^ mixed) & 0xFFFF


# binascii.crc32 would return an integer too large to be free of the heap.
_CRC_TABLE = array("H", (_crc_of_byte(byte) for byte in range(256)))


class FrameRing:
    """Frames that are waiting to be written. When it is full, the oldest is lost."""

    def __init__(self, counts_per_frame: int) -> None:
        self.frame_bytes = SEQUENCE_BYTES + 2 * counts_per_frame + CHECKSUM_BYTES
        self._end = self.frame_bytes - CHECKSUM_BYTES
        self._frames = [bytearray(self.frame_bytes) for _ in range(_RING_FRAMES)]
        self.clear()

    def clear(self) -> None:
        self.waiting = self._sequence = self._summed = self._crc = 0
        self._frame = self._frames[0]
        self._position = SEQUENCE_BYTES

    def put(self, counts: int) -> None:
        frame = self._frame
        position = self._position
        frame[position] = counts & 0xFF
        frame[position + 1] = counts >> 8 & 0xFF
        position += 2
        if position == self._end:
            position = SEQUENCE_BYTES
            self._sequence = (self._sequence + 1) & _SEQUENCE_MASK
            self._frame = self._frames[self._sequence % _RING_FRAMES]
            if self.waiting < _RING_FRAMES - 1:
                self.waiting += 1
            else:
                self._summed = 0
        self._position = position

    def work(self) -> bool:
        """Do a slice of the oldest waiting frame's checksum. False if it was finished already."""
        start, end = self._summed, self._end
        if start == end:
            return False
        sequence = (self._sequence - self.waiting) & _SEQUENCE_MASK
        frame = self._frames[sequence % _RING_FRAMES]
        if not start:
            self._crc = CHECKSUM_START
            for index in range(SEQUENCE_BYTES):
                frame[index] = sequence >> 8 * index & 0xFF
        self._summed = start + SLICE_BYTES if start + SLICE_BYTES < end else end
        self._crc = checksum(frame, self._summed, start, self._crc)
        return True

    def pop(self) -> bytearray:
        """The oldest waiting frame, finished. It is good until the ring comes round again."""
        while self.work():
            pass
        frame = self._frames[(self._sequence - self.waiting) % _RING_FRAMES]
        frame[-2] = self._crc & 0xFF
        frame[-1] = self._crc >> 8
        self.waiting -= 1
        self._summed = 0
        return frame


def checksum(data: "bytes | bytearray", end: int, start: int = 0, crc: int = CHECKSUM_START) -> int:
    """`crc` is that of the bytes before `start`."""
    table = _CRC_TABLE
    # Here and below, `while` keeps the frame small enough to need no lock on the heap.
    while start < end:
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ data[start]]
        start += 1
    return crc


def new_line(frame_bytes: int) -> bytearray:
    return bytearray(bytes((LINE_START,)) + bytes(2 * frame_bytes) + b"\n")


def fill_line(line: bytearray, frame: bytearray, start: int = 0, count: int = 0xFFFF) -> None:
    """Put up to `count` of the frame's bytes into hex, from `start` on."""
    digits = _DIGITS
    at = 2 * start
    count = min(start + count, len(frame))
    while start < count:
        byte = frame[start]
        start += 1
        line[at + 1] = digits[byte >> 4]
        at += 2
        line[at] = digits[byte & 15]
