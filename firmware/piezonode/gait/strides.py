"""Describes the strides in a window of walking, in integers and in short slices.

It finds the stride's length in samples, and then, over whole strides, five statistics of the first
and second differences at each of several spacings. Differences do not see the DC offset.
"""

from array import array

from piezonode.compat import const
from piezonode.log_scale import log_scale
from piezonode.ring import append

try:
    from piezonode.gait.stride_kernels_viper import SPEED, mismatch_at, smooth_stretch, sweep
except Exception:  # No viper on this board, or machine code for another processor.
    from piezonode.gait.stride_kernels import SPEED, mismatch_at, smooth_stretch, sweep

RATE_HZ = const(100)
WINDOW = const(512)
HOP = const(256)
SPACINGS = (1, 2, 4, 8, 16, 24)
FEATURES = const(61)
# Twice the widest spacing goes before the first stride.
USABLE = const(464)
# A stride lies strictly between these: a best match at either end is only drift.
LOW_LAG = const(78)
HIGH_LAG = const(162)
SMOOTHING = const(6)
# The smoothed window is compared with itself at every third of its first 345 samples.
COMPARED = const(345)
COMPARE_STEP = const(3)
# The mismatch of a signal that moves by four counts.
QUIET_MISMATCH = const(43)

_MASK = const(1023)
_SMOOTH_SLICE = const(39)
_SWEEP_SLICE = const(54)
_SMOOTHED = const(507)
_IDLE = const(0)
_SMOOTH = const(1)
_MATCH = const(2)
_MEASURE = const(3)
_EXCEED = const(4)


class Strides:
    """After `begin`, call `work` until it returns False. `stride` is then 0 if nobody walked."""

    def __init__(self) -> None:
        self.features = array("h", bytearray(2 * FEATURES))
        self.stride = 0
        self._ring = array("h", bytearray(2 * (_MASK + 1)))
        self._smooth = array("h", bytearray(2 * _SMOOTHED))
        self._next = self._end = self._stage = self._step = self._kernel = 0
        self._total = self._high = self._low = self._above = self._below = 0
        self._swept = 0
        self._sums = array("i", (0, 0, 0))

    def add(self, sample: int) -> None:
        self._ring[self._next] = sample
        self._next = (self._next + 1) & _MASK

    def extend(self, block: "array[int]", count: int) -> None:
        self._next = append(block, count, self._ring, 0, _MASK + 1, 0, self._next)

    def begin(self) -> None:
        """Take the latest `WINDOW` samples. They stay whole for another `WINDOW` samples."""
        self._end = self._next + _MASK + 1
        self._stage = _SMOOTH
        self._step = self._kernel = self.stride = self._total = self._swept = 0
        self._sums[0] = self._sums[1] = self._sums[2] = 0

    def work(self) -> bool:
        stage = self._stage
        if stage == _SMOOTH:
            self._smooth_some()
        elif stage == _MATCH:
            self._match_lags()
        elif stage != _IDLE:
            self._sweep_stride()
        return self._stage != _IDLE

    def _smooth_some(self) -> None:
        start = self._step
        self._step = min(start + _SMOOTH_SLICE * SPEED, _SMOOTHED)
        smooth_stretch(self._ring, self._end - WINDOW, start, self._step, self._smooth)
        if self._step == _SMOOTHED:
            self._stage, self._step = _MATCH, LOW_LAG

    def _match_lags(self) -> None:
        start = self._step
        self._step = min(start + SPEED, HIGH_LAG + 1)
        for lag in range(start, self._step):
            mismatch = mismatch_at(self._smooth, lag)
            self._total += mismatch
            # Two strides match as well as one, so a longer lag pays for its length.
            if lag == LOW_LAG or mismatch * (333 + lag) < self._low * (333 + self.stride):
                self._low, self.stride = mismatch, lag
        if self._step > HIGH_LAG:
            mean = self._total // (HIGH_LAG - LOW_LAG + 1)
            if mean < QUIET_MISMATCH or 5 * self._low >= 4 * mean:
                self.stride = 0
            if LOW_LAG < self.stride < HIGH_LAG:
                self.features[0] = log_scale(self.stride)
                self._start_kernel()
            else:
                self._stage, self.stride = _IDLE, 0

    def _start_kernel(self) -> None:
        self._stage = _MEASURE if self._kernel < 2 * len(SPACINGS) else _IDLE
        self._step = self._total = self._high = self._low = self._above = self._below = 0

    def _sweep_stride(self) -> None:
        """One kernel over part of a stride: first its size and peaks, later its excess."""
        stride, count, sums = self.stride, USABLE // self.stride, self._sums
        measuring = self._stage == _MEASURE
        start, swept = self._end - (self._step + 1) * stride, self._swept
        self._swept = min(swept + _SWEEP_SLICE * SPEED, stride)
        spacing, second = SPACINGS[self._kernel >> 1], self._kernel & 1
        level = -1 if measuring else self._total // (count * stride)
        sweep(self._ring, start + swept, start + self._swept, spacing, second, level, sums)
        if self._swept < stride:
            return
        high, low = sums[1], sums[2]
        self._total += sums[0]
        self._swept = sums[0] = sums[1] = sums[2] = 0
        if measuring:
            self._high += high
            self._low += low
        else:
            self._above += high
            self._below += low
        self._step += 1
        if self._step == count:
            if measuring:
                self._stage, self._step = _EXCEED, 0
            else:
                self._finish_kernel(count)

    def _finish_kernel(self, count: int) -> None:
        features, at = self.features, 1 + 5 * self._kernel
        size = log_scale(self._total + 1)
        level = size - log_scale(count * self.stride)
        floor = (self._total >> 6) + 1
        features[at] = level
        features[at + 1] = log_scale(self._high + 1) - log_scale(count) - level
        features[at + 2] = log_scale(self._low + 1) - log_scale(count) - level
        features[at + 3] = log_scale(self._above + floor) - size
        features[at + 4] = log_scale(self._below + floor) - size
        self._kernel += 1
        self._start_kernel()
