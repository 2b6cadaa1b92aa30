"""Counts steps as the time spent on foot, times the pace.

Twice a second, a small network looks at the autocorrelation and the levels of the last four
seconds. It says whether the block in their middle holds steps, and at what pace. Steps are held
back until the walk is confirmed, and then added.
"""

from array import array

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from piezonode.steps import step_kernels as kernels
else:
    try:
        from piezonode.steps import step_kernels_viper as kernels
    except Exception:  # No viper on this board, or machine code for another processor.
        from piezonode.steps import step_kernels as kernels

BLOCK_TICKS = const(8)
WHOLE_STEP = const(4096)
# A verdict is on the block this many before the newest.
LOOKAHEAD_BLOCKS = const(3)
# The ticks over which a signal is brought to a standard size. A foot is idle for half a stride.
BODY_SPAN = const(10)
FOOT_SPAN = const(24)
# Evidence is in sixteenths of a log odds.
AT_REST = const(-128)
_MOST_A_BLOCK = const(64)
_ENOUGH = const(72)
_MOST = const(192)
# Added to each block's evidence: between walks, and during one.
_LENIENCE = const(8)
_WALKING_LENIENCE = const(20)
# At an even pace, a block with this much evidence spares the network for the next few.
_PLAIN_WALK = const(48)
_STEADY_BLOCKS = const(2)
# A pace that has held for so many blocks outlasts a few of twice or half that pace.
_LEAST_TRUST = const(5)
_MOST_TRUST = const(8)
# Near misses, as in a vehicle or at housework, raise what is enough by up to this. Each adds the
# rise, and any other block takes off the fall.
_MOST_DOUBT = const(112)
_NEAR_MISS = const(-80)
_DOUBT_RISE = const(16)
_DOUBT_FALL = const(3)
# A block with less evidence than this adds no steps, even if the walk goes on.
_PAUSE = const(-32)
_MAX_HELD = const(64 * WHOLE_STEP)
_TOTAL_MASK = const(0xFFFFFF)

# A block's work is done in slices, over the first seven ticks of the next.
# The first normalises, and the products follow. These are where the other stages start.
_DESCRIBING = const(5)
_UNITS = const(6)
_SCORING = const(16)
_SLICES = const(19)


def product_pairs() -> bytes:
    """Where the two stretches of trace start that make each product."""
    smooth, size = kernels.SMOOTH_TRACE, kernels.SIZE_TRACE
    motion, impacts = kernels.MOTION_TRACE, kernels.IMPACT_TRACE
    pairs = [smooth, size, smooth, impacts]
    for first, second, lags in (
        (smooth, size, (1, 2)),
        (size, smooth, (1, 2)),
        (smooth, impacts, (1, 2, 3)),
        (impacts, smooth, (1, 2, 3)),
        (impacts, impacts, (0, 2, 3, 4, 5, 6, 8, 10, 12, 14)),
        (motion, motion, (1, 2, 3, 4)),
        (smooth, smooth, range(kernels.LAGS)),
    ):
        for lag in lags:
            pairs += [first, second - lag]
    return bytes(pairs)


class HeldSteps:
    """Adds up evidence from block to block, and holds back steps until there is enough.

    `held` is in parts of a step. The next `steady` blocks are taken to be like the last.
    """

    def __init__(self) -> None:
        self.held = self._total = self._pace = self._doubt = self._trust = self.steady = 0
        self.walking = False

    def add(self, evidence: int, pace: int) -> int:
        """Take a block's verdict, and give the parts of steps that are now confirmed."""
        if self.steady:
            self.steady -= 1
            return self._pace
        pace = self._believed(pace if evidence > AT_REST else self._pace)
        if evidence >= _PLAIN_WALK and self._total == _MOST and abs(pace - self._pace) < pace >> 4:
            self.steady = _STEADY_BLOCKS
        self._pace = pace
        if _NEAR_MISS < evidence < 0:
            self._doubt = min(self._doubt + _DOUBT_RISE, _MOST_DOUBT)
        else:
            self._doubt = (
                max(self._doubt - _DOUBT_FALL, 0) if evidence > AT_REST else self._doubt >> 2
            )
        evidence += _WALKING_LENIENCE if self.walking else _LENIENCE
        total = self._total = max(0, min(self._total + min(evidence, _MOST_A_BLOCK), _MOST))
        if not total:
            self.held = 0
            self.walking = False
        elif evidence > _PAUSE:
            held = self.held = min(self.held + pace, _MAX_HELD)
            if evidence > 0 and (self.walking or total >= _ENOUGH + self._doubt):
                self.held = 0
                self.walking = True
                return held
        return 0

    def _believed(self, pace: int) -> int:
        faster = max(pace, self._pace)
        if abs(2 * min(pace, self._pace) - faster) >= faster >> 3:
            self._trust = min(self._trust + 1, _MOST_TRUST) if self.walking else 0
        elif self._trust > _LEAST_TRUST:
            self._trust -= 1
            return self._pace
        else:
            self._trust = 0
        return pace


class StepCounter:
    """`steps` is the total, which wraps at 2^24. `piezosense.fitness` works out the settings:

    - `tick_length` is 60 ms, and `smoothing` is 256 over the samples in 160 ms;
    - a signal under `floor` sixteenths of a count, once smoothed, is rest;
    - the signal is faded out as the capacitor falls from `fade_below` counts to none;
    - `one_foot` says that the harvester feels only every other step;
    - `gate` and `votes` are the network's two layers, each as weights, biases and a shift.

    It is `settled` while the signal is at rest and no step is held back.
    """

    def __init__(
        self,
        tick_length: int,
        smoothing: int,
        floor: int,
        fade_below: int,
        one_foot: bool,
        gate: "tuple[bytes, tuple[int, ...], int]",
        votes: "tuple[bytes, tuple[int, ...], int]",
    ) -> None:
        state = self.state = array("i", bytes(4 * (kernels.BIASES + len(gate[1] + votes[1]))))
        span = FOOT_SPAN if one_foot else BODY_SPAN
        for at, value in enumerate((tick_length, smoothing, floor, fade_below, span)):
            state[at] = value
        for at, value in enumerate(gate[1] + votes[1]):
            state[kernels.BIASES + at] = value
        state[kernels.QUIET] = kernels.WINDOW_BLOCKS + 1
        self._tick_length, self._gate, self._votes = tick_length, gate, votes
        self._pairs = product_pairs()
        self._one = array("h", [0])
        self._held = HeldSteps()
        self._slice = _SLICES
        self._judging = False
        self.settled = True
        self.steps = 0
        self._part_step = WHOLE_STEP // 2

    def sample(self, signal: int, cap: int) -> bool:
        """Take one sample, in counts. True says that steps were confirmed."""
        self._one[0] = signal
        return self.take(self._one, 0, 1, cap)

    def take(self, samples: "array[int]", start: int, count: int, cap: int) -> bool:
        """As `sample`, for several of 16 bits that were taken with the capacitor at `cap`."""
        state = self.state
        count += start
        counted = False
        while True:
            start = kernels.decimate(state, samples, start, count, cap)
            if self._slice < _SLICES:
                self._catch_up()
            if state[kernels.TICKS] < BLOCK_TICKS:
                return counted
            counted |= self._end_block()

    def weigh(self) -> int:
        """The evidence that the block being judged was on foot."""
        return kernels.decide(self.state) if self._judging else AT_REST

    def _catch_up(self) -> None:
        state = self.state
        due = state[kernels.TICKS] * self._tick_length + state[kernels.FILLED]
        due = min(due * _SLICES // (7 * self._tick_length), _SLICES)
        while self._slice < due:
            self._slice = self._work(self._slice, due)

    def _work(self, done: int, due: int) -> int:
        """Do those slices of the next stage that are due, and say how many are then done."""
        state = self.state
        if not done:
            self._judging = not (state[kernels.QUIET] or self._held.steady)
            kernels.normalise(state)
            # By now the ring of products holds nothing but zeros.
            self.settled = state[kernels.QUIET] > kernels.WINDOW_BLOCKS
            return _SLICES if self.settled else 1
        if done < _DESCRIBING:
            due = min(due, _DESCRIBING)
            kernels.correlate(state, self._pairs, done - 1, due - 1)
            return due if due < _DESCRIBING or self._judging else _SLICES
        if done == _DESCRIBING:
            kernels.describe(state)
            return _UNITS
        layer = self._gate if done < _SCORING else self._votes
        due = min(due, _SCORING if done < _SCORING else _SLICES)
        kernels.run_rows(state, layer[0], done - _UNITS, due - _UNITS, layer[2])
        return due

    def _end_block(self) -> bool:
        parts = 0 if self.settled else self._held.add(self.weigh(), self.state[kernels.PACE])
        kernels.begin_block(self.state)
        self._slice = 0
        if not parts:
            return False
        parts += self._part_step
        self.steps = self.steps + parts // WHOLE_STEP & _TOTAL_MASK
        self._part_step = parts % WHOLE_STEP
        return True
