"""Which days a mean covers, days with no rows, and time not worn."""

from datetime import date, timedelta

import pytest

import piezosense as ps
from piezosense.radio.log.row import LogRow
from tests.host.report.logs import at, silence, stretch, write_log


def minutes(start, count, label, steps=0):
    """A row a minute, which keeps whole days quick."""
    return [
        LogRow(at(start) + 60 * (n + 1), "n0001", label, hop_s=60, new_steps=steps)
        for n in range(count)
    ]


def worn(day, hours=12):
    """6,000 steps, and then rest that a movement breaks every hour."""
    rows = minutes(f"{day}T08:00Z", 60, "walking", 100)
    for hour in range(9, 8 + hours):
        rows += minutes(f"{day}T{hour:02}:00Z", 1, "other") + minutes(
            f"{day}T{hour:02}:01Z", 59, "still"
        )
    return rows


def report(folder, *stretches):
    done = ps.write_report(write_log(folder, *stretches), time_zone="UTC", weight_kg=60)
    found = done.to_json()
    return found["totals"][0], found["days"], done.page.read_text("utf-8")


@pytest.mark.parametrize(("start", "steps"), [("08:00", 115_200), ("23:40", 2400)])
def test_a_few_seconds_past_midnight_are_no_day(tmp_path, start, steps):
    evening = minutes(f"2026-03-02T{start}Z", steps // 120, "walking", 120)
    total, _, page = report(tmp_path, evening, stretch("2026-03-03T00:00Z", 10, "walking", 5))
    assert (total["steps"], total["daily_mean"]["steps"]) == (steps + 20, steps)
    assert total["days_in_mean"] == ["2026-03-02"]
    assert "Daily means cover 1 of the 2 days: 2 Mar." in page


def test_lost_days_with_a_few_steps_are_left_out_however_many(tmp_path):
    lost = silence("2026-03-03T20:00Z", 4.5 * 86_400, steps=17)
    glimpses = [stretch(f"2026-03-{day:02}T09:00Z", 5, "walking", 4) for day in (9, 10, 11)]
    total, _, page = report(tmp_path, worn("2026-03-02"), worn("2026-03-03"), lost, *glimpses)
    assert total["daily_mean"]["steps"] == pytest.approx(6000, abs=1)
    assert "Left out, with under 6 h 00 min received: 4 Mar to 11 Mar." in page
    assert "--weight" not in page


def test_days_with_no_rows_are_lost_days(tmp_path):
    total, days, _ = report(tmp_path, worn("2026-03-02"), worn("2026-03-06"))
    assert [day["steps"] for day in days] == [6000, None, None, None, 6000]
    assert total["lost_s"] == 3.5 * 86_400
    assert total["daily_mean"]["steps"] == 6000


def test_a_long_break_is_named_and_not_listed(tmp_path):
    later = date(2026, 3, 2) + timedelta(1001)
    _, days, page = report(tmp_path, worn("2026-03-02", 1), worn(later, 1))
    assert len(days) == 2
    assert "The 1,000 days with no rows after 2026-03-02" in page


@pytest.mark.parametrize(
    ("start", "rest_min", "not_worn_min"),
    [
        ("10:00", 89, [0]),
        ("10:00", 480, [480]),
        ("23:00", 100, [60, 40]),
        ("23:50", 2900, [10, 1440, 1440, 10]),
    ],
)
def test_a_long_rest_is_not_worn_and_has_no_calories(tmp_path, start, rest_min, not_worn_min):
    total, days, page = report(tmp_path, minutes(f"2026-03-02T{start}Z", rest_min, "still"))
    assert [day["not_worn_s"] / 60 for day in days] == not_worn_min
    assert total["time_s"].get("still", 0) == 60 * rest_min - total["not_worn_s"]
    assert total["lost_s"] == 0
    assert (total["kcal"] is None) == ("Not worn" in page) == any(not_worn_min)


def test_a_day_that_was_barely_worn_is_left_out(tmp_path):
    on_a_table = minutes("2026-03-03T15:00Z", 480, "still")
    total, days, page = report(tmp_path, worn("2026-03-02"), worn("2026-03-03", 7), on_a_table)
    assert days[1]["not_worn_s"] == 60 * (59 + 480)
    assert total["days_in_mean"] == ["2026-03-02"]
    assert total["daily_mean"]["kcal"] == pytest.approx(days[0]["kcal"], abs=0.1)
    assert "Left out, worn for under 10 h: 3 Mar." in page
