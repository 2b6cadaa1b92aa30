from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.report.daily.charts import Axis, DateAxis
from tests.host.report.logs import at

ZONES = st.sampled_from(["UTC", "Europe/Paris", "Asia/Kathmandu", "Australia/Lord_Howe"]).map(
    ZoneInfo
)
# Each is the eve of a change of the clocks in one of those zones.
EVES_S = st.sampled_from(["2026-03-28T12:00Z", "2026-10-24T12:00Z", "2026-04-04T00:00Z"]).map(at)


def assert_readable(ticks, least):
    percents = [tick.percent for tick in ticks]
    assert least <= len(ticks) <= 7
    assert 0 <= percents[0] <= percents[-1] <= 100
    assert all(later - earlier > 7 for earlier, later in pairwise(percents))


@given(EVES_S, st.floats(0, 86_400), st.floats(0, 5.3).map(lambda power: 10**power), ZONES)
def test_an_axis_has_true_times_for_any_start_and_length(eve_s, later_s, length_s, zone):
    axis = Axis(eve_s + later_s, eve_s + later_s + length_s, zone)
    assert_readable(axis.ticks, 2)
    for tick in axis.ticks:
        time_s = axis.start_s + length_s * (tick.percent + 0.0006) / 100
        assert f"{datetime.fromtimestamp(time_s, zone):%H:%M:%S}".startswith(tick.text)


@pytest.mark.parametrize(
    ("minutes", "texts"),
    [(12, "09:08 09:10 09:12 09:14 09:16 09:18"), (80, "09:15 09:30 09:45 10:00 10:15")],
)
def test_ticks_are_at_round_times(minutes, texts):
    start_s = at("2026-03-02T09:07Z")
    ticks = Axis(start_s, start_s + 60 * minutes, ZoneInfo("UTC")).ticks
    assert [tick.text for tick in ticks] == texts.split()


@given(st.integers(0, 365), st.integers(2, 800))
def test_an_axis_of_days_has_dates(first, days):
    start_s = at("2026-01-01T00:00Z") + 86_400 * first
    assert_readable(DateAxis(start_s, start_s + 86_400 * days, ZoneInfo("UTC")).ticks, 2)
