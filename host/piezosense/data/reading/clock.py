"""A time column as seconds that never fall: its unit, wrapped counters and restarts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from piezosense.data.reading import units
from piezosense.data.reading.advice import ASK, Remedy, UnclearError, naming
from piezosense.data.reading.cells import DAY_S
from piezosense.data.reading.columns import Column
from piezosense.data.reading.contents import wrap_span
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.options import ReadOptions
from piezosense.data.reading.stamps import DATED_S
from piezosense.data.recording import Floats

_COUNTER_SPANS = tuple(2.0**bits for bits in (8, 10, 12, 15, 16, 24, 29, 30, 31, 32))
# A spreadsheet keeps a date and time as days since 1900.
SPREADSHEET_DAYS = (36_000, 60_000)
_WRAP_STEPS, _DISORDER_STEPS, _RESTART_GAP_STEPS = 20, 5, 10
_STRAY_START_STEPS, _RESTARTS_IN_STEP = 1000, 3
_ASSUMED = "column {title} has no unit, and was read as {unit}. If it is not, pass --time-unit."
_OVERRIDDEN = "column {title} says {stated}, but was read as {unit}, as --time-unit asks."
_WRAPPED = "the time counter wraps around {count} time{s}, first at {at:.6g} s; it was carried on."
_RESTARTED = (
    "the time goes back and restarts {count} time{s}, first after {at:.6g} s; "
    "what follows was put after a gap."
)
_DISORDERED = "{count} row{s} out of order in time left out, the first at {at:.6g} s."


@dataclass
class Clock:
    """Turns each block of a time column into seconds. `step` is the usual one, in ticks.

    A short counter starts again after `period` ticks. `without` leaves the time column out.
    """

    ticks_per_s: float
    origin: float
    step: float
    spans: tuple[float, ...]
    findings: Findings
    digits: int | None = None
    _offset: float = 0.0
    _last_tick: float | None = None
    _latest: float = -np.inf
    period: float = 0.0
    without: Remedy | None = None

    def seconds(self, ticks: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The time of each row, and whether the row is in order."""
        if self.period:
            ticks = self._unwrapped(ticks)
        ticks, in_order = _without_strays(ticks, self.step, self._last_tick)
        before = ticks[0] if self._last_tick is None else self._last_tick
        steps = np.diff(ticks, prepend=before)
        falls = np.flatnonzero(steps < 0)
        self._last_tick = float(ticks[-1])
        carried = ticks - self.origin + self._offset
        if len(falls) or carried[0] < self._latest or not in_order.all():
            carried += self._mend(ticks, steps, falls, carried)
            in_order &= carried >= np.maximum.accumulate(np.maximum(carried, self._latest))
            first_s = carried[in_order.argmin()] / self.ticks_per_s
            self.findings.note(_DISORDERED, np.count_nonzero(~in_order), at=first_s)
        self._latest = max(self._latest, float(carried.max()))
        time_s = carried / self.ticks_per_s
        return time_s if self.digits is None else time_s.round(self.digits), in_order

    def wraps(self, fall: float, tick: float) -> bool:
        """Whether a fall to `tick` is the counter's own, and no step back in time."""
        return bool(self.period or self._wrapped_span(fall, tick))

    def _unwrapped(self, ticks: Floats) -> Floats:
        before = ticks[0] if self._last_tick is None else self._last_tick
        carried = before + (np.diff(ticks, prepend=before) % self.period).cumsum()
        wraps = np.flatnonzero(np.diff(ticks) < 0)
        at_s = (carried[wraps[:1]].sum() - self.origin) / self.ticks_per_s
        self.findings.note(_WRAPPED, len(wraps), at=at_s)
        return carried

    def _goes_back(self, *, reversed_rows: bool) -> UnclearError:
        remedies = [] if reversed_rows or not self.without else [self.without]
        cause = f"{self.findings.name}: the time keeps going back."
        return UnclearError(cause, *remedies, by_hand="Sort the rows by time.")

    def _mend(
        self, ticks: Floats, steps: Floats, falls: NDArray[np.intp], carried: Floats
    ) -> Floats:
        """What to add to each row's time so that it carries on through wraps and restarts."""
        if len(falls) > max(10, 0.2 * len(ticks)) or len(falls) == len(ticks) - 1 > 1:
            raise self._goes_back(reversed_rows=len(falls) > 0.9 * (len(ticks) - 1))
        added, total, restarts_s = np.zeros(len(ticks)), 0.0, []
        for row in falls:
            fall = -steps[row]
            at_s = (carried[row] + fall + total) / self.ticks_per_s
            if span := self._wrapped_span(fall, ticks[row]):
                added[row] = span
                self.findings.note(_WRAPPED, span != DAY_S, at=at_s)
            elif fall > _DISORDER_STEPS * self.step:
                added[row] = fall + max(self.ticks_per_s, _RESTART_GAP_STEPS * self.step)
                self.findings.note(_RESTARTED, at=at_s)
                restarts_s.append(ticks[row] / self.ticks_per_s)
            total += added[row]
        # Milliseconds printed with no leading zeros (33.90, 33.100) fall in every second.
        if np.count_nonzero(np.abs(np.diff(restarts_s) - 1) < 0.2) >= _RESTARTS_IN_STEP:
            raise self._goes_back(reversed_rows=False)
        self._offset += total
        return added.cumsum()

    def _wrapped_span(self, fall: float, tick: float) -> float:
        # A logger may keep the date on which it started.
        least_s = DAY_S - 60 if self.origin > 2 * DAY_S else DAY_S / 2
        if DAY_S in self.spans and least_s < fall < DAY_S:
            return DAY_S
        slack = _WRAP_STEPS * self.step
        fitting = (span for span in self.spans if 0 < span - fall <= min(slack, span / 4))
        # A counter that wraps lands near zero, or below it if it has a sign.
        nearest = min(fitting, key=lambda span: abs(span - fall - self.step), default=0.0)
        return nearest if tick <= slack else 0.0


def _without_strays(
    ticks: Floats, step: float, before: float | None
) -> tuple[Floats, NDArray[np.bool_]]:
    """The times with a neighbour's in place of each stray, and which rows are no strays.

    A serial line that loses or gains digits leaves one time far from two neighbours that agree.
    A capture also tends to begin in the middle of a line.
    """
    sound = np.ones(len(ticks), dtype=bool)
    if len(ticks) < 3:
        return ticks, sound
    earlier = np.append(ticks[0] if before is None else before, ticks[:-1])
    far = np.flatnonzero(np.abs(ticks - earlier)[:-1] > 2 * _DISORDER_STEPS * step)
    across = ticks[far + 1] - earlier[far]
    sound[far[(across >= 0) & (across <= _DISORDER_STEPS * step)]] = False
    lead = (ticks[1] - ticks[0]) / step
    if before is None and sound[1] and not -_DISORDER_STEPS <= lead <= _STRAY_START_STEPS:
        sound[0], earlier[0] = False, ticks[1]
    return ticks if sound.all() else np.where(sound, ticks, earlier), sound


def start_clock(column: Column, head: Floats, options: ReadOptions, findings: Findings) -> Clock:
    """The clock of a column whose first values are `head`.

    Plain seconds keep their values, and any other time counts from the first row.
    """
    clock = _clock(column, head, options, findings)
    without = {**naming(options, column.index, "-"), "rate_hz": ASK}
    if period := 0 if column.stamps else wrap_span(head):
        return replace(clock, origin=float(head[0]), period=period, without=without)
    return replace(clock, without=without)


def _clock(column: Column, head: Floats, options: ReadOptions, findings: Findings) -> Clock:
    steps = np.diff(head)
    step = float(np.median(steps[steps > 0])) if np.any(steps > 0) else 1.0
    head = _without_strays(head, step, None)[0]
    first = float(head[0])
    if column.stamps:
        return Clock(1, first, step, (DAY_S, 3600) if first < 2 * DAY_S else (DAY_S,), findings, 6)
    unit = _time_unit(column, head, step, options, findings)
    if unit == units.SAMPLES:
        if not options.rate_hz:
            cause = (
                f"{findings.name}: column {quoted(column.title)} counts samples, at no stated rate."
            )
            raise UnclearError(cause, {"rate_hz": ASK})
        return Clock(options.rate_hz * step, first, step, _COUNTER_SPANS, findings)
    size_s = units.SECONDS[unit]
    ticks_per_s = round(1 / size_s) if size_s < 1 else 1 / size_s
    if first / ticks_per_s > DATED_S[0] / 10:
        return Clock(ticks_per_s, first, step, (), findings, 6)
    # A logger may divide its counter of milliseconds or microseconds before it prints it.
    spans = tuple(span / part for span in _COUNTER_SPANS[-3:] for part in (1e3, 1e6))
    if unit == "s":
        return Clock(ticks_per_s, 0, step, spans, findings)
    # Beside a clock's time of day, a column of milliseconds starts again in every second.
    return Clock(ticks_per_s, first, step, (*_COUNTER_SPANS, *spans, ticks_per_s), findings)


def _time_unit(
    column: Column, head: Floats, step: float, options: ReadOptions, findings: Findings
) -> str:
    title, stated = quoted(column.title), column.meaning.unit
    if options.time_unit:
        unit = units.unit_named(options.time_unit) or options.time_unit
        if stated in units.SECONDS and stated != unit and not column.renamed:
            findings.note(_OVERRIDDEN, title=title, stated=stated, unit=unit)
        return unit
    # Many rows share a whole second, but no two share a count.
    rows_a_step = len(head) / (int(np.count_nonzero(np.diff(head))) + 1)
    counts = step == 1 and rows_a_step < 1.5
    if options.rate_hz and counts and (not stated or (column.renamed and column.meaning.exact)):
        return units.SAMPLES
    if stated == units.SAMPLES or stated in units.SECONDS:
        return stated
    if SPREADSHEET_DAYS[0] < head[0] < SPREADSHEET_DAYS[1] and step < 2e-4:
        raise UnclearError(
            f"{findings.name}: column {title} looks like a spreadsheet's dates.",
            {"time_unit": "days"},
            {"time_unit": "s"},
        )
    row_step = step / rows_a_step if step >= 1 and rows_a_step >= 1.5 else step
    if stated is None and (evident := _evident_unit(head, step, row_step, options.rate_hz)):
        findings.note(_ASSUMED, title=title, unit=evident)
        return evident
    raise UnclearError(
        f"{findings.name}: column {title} rises by {step:g} at a time, in no clear unit.",
        *[{"rate_hz": ASK}] * counts,
        *({"time_unit": unit} for unit in ("s", "ms", "us", "ns")),
    )


def _evident_unit(head: Floats, step: float, row_step: float, rate_hz: float | None) -> str | None:
    for unit in ("s", "ms", "us", "ns"):
        size_s = units.SECONDS[unit]
        if rate_hz and 0.5 < row_step * size_s * rate_hz < 2:
            return unit
        if DATED_S[0] < head[0] * size_s < DATED_S[1] and 1e-4 < step * size_s <= 10:
            # A counter of microseconds or nanoseconds passes through these values too.
            return unit if unit != "s" or row_step < 0.5 else None
    return "s" if step < 0.5 else None
