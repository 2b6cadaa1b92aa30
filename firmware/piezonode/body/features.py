"""A window's features, one byte each, a slice of work at a time.

Each channel has its mean and entropy. The extended set adds its spread, roughness, and the skew
of its peaks and of its slopes; then come the `PRODUCTS`, each the correlation of one channel with
another, or with itself, some samples earlier. Each is three bytes: channel, other, delay.
"""

from array import array

from piezonode.body.history import log_code
from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from piezonode.body.history import History
    from piezonode.ports.base import Config

# A histogram's bin is four codes wide: 0.1 g.
BIN_SHIFT = const(2)
_BINS = const(64)
# Keeps the skew of a still sensor's noise near zero.
RANGE_FLOOR = const(4)
# A sum from here up is scaled down before it is multiplied, to stay a small integer.
LARGE_SUM = const(0x400000)


def _ratio(part: int, whole: int) -> int:
    """`part / whole`, from -1 to 1, as a byte about 128."""
    if whole >= LARGE_SUM:
        part, whole = part >> 4, whole >> 4
    return 128 + part * 127 // whole


def _root(value: int) -> int:
    root, bit = 0, 1 << 12
    while bit:
        if (root + bit) * (root + bit) <= value:
            root += bit
        bit >>= 1
    return root


def _level(squares: int, samples: int) -> int:
    return log_code(squares * 16 // samples + 8)


class Features:
    def __init__(self, config: "Config", history: "History") -> None:
        self._history = history
        self._samples = config.WINDOW_SAMPLES
        self._extended = config.EXTENDED
        self._products = config.PRODUCTS
        self._entropy = config.ENTROPY_TABLE
        self._centred = [array("h", bytes(2 * self._samples)) for _ in range(history.channels)]
        self._norms = [0] * history.channels
        self._bins = bytearray(_BINS)
        self._out = self._bins
        self._first = self._at = self._step = 0

    def begin(self, out: bytearray) -> None:
        """Start on the window that the last sample closed."""
        self._first = self._history.head - self._samples
        self._out, self._at, self._step = out, 0, 0

    def step(self) -> bool:
        """Do a slice, and say whether more remain."""
        channels, step = len(self._centred), self._step
        self._step += 1
        if step >= 2 * channels:
            self._product(3 * (step - 2 * channels))
        elif not step & 1:
            self._mean_and_entropy(step >> 1)
        elif self._extended:
            self._shape(step >> 1)
        return self._step < 2 * channels + len(self._products) // 3

    def _put(self, feature: int) -> None:
        self._out[self._at] = min(max(feature, 0), 255)
        self._at += 1

    def _mean_and_entropy(self, channel: int) -> None:
        history, bins, samples = self._history, self._bins, self._samples
        values = self._centred[channel]
        for index in range(samples):
            at = (self._first + index) % history.length
            values[index] = history.codes[at * history.channels + channel]
        if channel == history.axes:
            # A harvester's first change is from a sample outside the window.
            values[0] = 0
        mean = (2 * sum(values) + samples) // (2 * samples)
        for index in range(samples):
            bins[(values[index] + 128) >> BIN_SHIFT] += 1
            values[index] -= mean
        entropy = self._entropy[samples]
        for index in range(_BINS):
            entropy -= self._entropy[bins[index]]
            bins[index] = 0
        self._put(mean + 128)
        self._put(entropy // samples)

    def _shape(self, channel: int) -> None:
        values, samples = self._centred[channel], self._samples
        energy = rises = falls = 0
        previous = values[0]
        for value in values:
            energy += value * value
            slope, previous = value - previous, value
            if slope > 0:
                rises += slope * slope
            else:
                falls += slope * slope
        self._norms[channel] = _root(energy + samples)
        lowest, highest = min(values), max(values)
        self._put(_level(energy, samples))
        self._put(_level(rises + falls, samples))
        self._put(_ratio(highest + lowest, highest - lowest + RANGE_FLOOR))
        self._put(_ratio(rises - falls, rises + falls + samples))

    def _product(self, at: int) -> None:
        channel, other, lag = self._products[at], self._products[at + 1], self._products[at + 2]
        now, earlier = self._centred[channel], self._centred[other]
        total = 0
        for index in range(lag, self._samples):
            total += now[index] * earlier[index - lag]
        self._put(_ratio(total, self._norms[channel] * self._norms[other]))
