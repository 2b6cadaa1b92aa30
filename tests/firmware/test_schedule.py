from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from piezonode.schedule import Schedule

CLOCKS = st.sampled_from([(1000, 2**30 - 1), (1, 2**29 - 1)])


@given(CLOCKS, st.integers(1, 1000), st.integers(0, 5000))
def test_deadlines_never_drift_and_survive_the_wrap(clock, rate_hz, before_wrap):
    ticks_per_ms, mask = clock
    period_ms = Fraction(1000, rate_hz)
    schedule = Schedule((period_ms.numerator, period_ms.denominator), ticks_per_ms, mask)
    schedule.due = start = mask - before_wrap
    for _ in range(7 * rate_hz):
        schedule.taken(schedule.due)
    assert schedule.due == (start + 7000 * ticks_per_ms) % (mask + 1)
    assert schedule.late_samples == 0


@given(CLOCKS, st.integers(0, 2**29 - 1), st.integers(-(2**28) + 1, 2**28 - 1))
def test_between_undoes_after(clock, time, ticks):
    schedule = Schedule((10, 1), *clock)
    assert schedule.after(time, ticks) == (time + ticks) % (clock[1] + 1)
    assert schedule.between(time, schedule.after(time, ticks)) == ticks


def test_a_late_sample_is_counted_and_does_not_move_the_next():
    schedule = Schedule((20, 1), 1000, 2**30 - 1)
    schedule.taken(10_000)
    assert (schedule.due, schedule.late_samples) == (20_000, 0)
    schedule.taken(30_001)
    assert (schedule.due, schedule.late_samples) == (40_000, 1)


def test_a_long_stall_gives_up_all_but_two_seconds_and_keeps_the_phase():
    schedule = Schedule((20, 1), 1000, 2**30 - 1)
    schedule.taken(60_000_000)
    assert schedule.due == 58_020_000
    assert schedule.late_samples == 58_020 // 20
