import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezosense.radio.log.row import LogRow
from piezosense.report.daily import ReportOptions, write_report
from tests.host.report.logs import at, silence, stretch, write_log


def read_table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(table, name):
    return [float(row[name]) if row[name] else None for row in table]


@pytest.fixture
def tables(cli):
    def report(log, *flags, zone="UTC"):
        files = cli("report", log, "--time-zone", zone, *flags, "--json").json()["tables"]
        return [read_table(files[period]) for period in ("minutes", "hours", "days")]

    return report


def test_windows_that_overlap_are_counted_once(tables, tmp_path):
    log = write_log(tmp_path, stretch("2026-03-02T09:00Z", 120, "walking", 5, new_harvested_uj=200))
    minutes, _, (day,) = tables(log)
    assert column(minutes, "steps") == [120, 120]
    names = ("start", "time_walking_s", "steps", "cadence_spm", "harvested_uj", "kcal", "rssi_dbm")
    assert [day[name] for name in names] == ["2026-03-02", "120", "240", "120", "9600", "", "-60"]


def test_silence_and_gaps_are_unknown_and_cost_no_calories(tables, tmp_path):
    log = write_log(
        tmp_path,
        stretch("2026-03-02T09:00Z", 60, "still"),
        silence("2026-03-02T09:01Z", 120, steps=90),
        stretch("2026-03-02T09:04Z", 60, "still"),
    )
    minutes, _, (day,) = tables(log, "--weight", 60)
    assert [row["activity"] for row in minutes] == ["still", *["unknown"] * 3, "still"]
    assert column(minutes, "kcal") == [1.3, None, None, None, 1.3]
    assert column(minutes, "steps") == [0, 45, 45, None, 0]
    assert column(minutes, "steps_in_silence") == [0, 45, 45, 0, 0]
    assert (day["time_still_s"], day["time_unknown_s"], day["steps"]) == ("120", "180", "90")


@pytest.mark.parametrize(
    ("zone", "expected"),
    [
        ("UTC", {"2026-03-02": 480}),
        ("Asia/Kolkata", {"2026-03-02": 120, "2026-03-03": 360}),
        ("+05:30", {"2026-03-02": 120, "2026-03-03": 360}),
    ],
)
def test_days_end_at_local_midnight(tables, tmp_path, zone, expected):
    log = write_log(tmp_path, stretch("2026-03-02T18:29Z", 240, "walking", 5))
    assert {day["start"]: int(day["steps"]) for day in tables(log, zone=zone)[2]} == expected


@pytest.mark.parametrize(
    ("zone", "midnight", "hours"),
    [
        ("Europe/Paris", "2026-03-29T00:00+01:00", 23),
        ("Europe/Paris", "2026-10-25T00:00+02:00", 25),
        ("America/Santiago", "2026-09-06T01:00-03:00", 23),
        ("Australia/Lord_Howe", "2026-04-05T00:00+11:00", 24.5),
    ],
)
def test_a_day_when_the_clocks_change_has_its_true_length(tables, tmp_path, zone, midnight, hours):
    log = write_log(tmp_path, silence(midnight, 30 * 3600, steps=3000))
    minutes, by_hour, days = tables(log, zone=zone)
    assert column(days, "logged_s") == [hours * 3600, (30 - hours) * 3600]
    assert len({row["start"] for row in minutes}) == 30 * 60
    assert sum(column(by_hour, "logged_s")) == 30 * 3600
    assert sum(column(by_hour, "steps")) == 3000


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(-200, 4000).map(lambda tenths: tenths / 10)
            | st.sampled_from([0, 60, 86_460, 3 * 86_400]),
            st.sampled_from([0, 2.5, 7, 300, 6000]),
            st.sampled_from(["walking", "still", "unknown"]),
            st.sampled_from([0, 0, 1, 50]),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from(["UTC", "Europe/Paris", "Asia/Kathmandu"]),
)
def test_every_table_adds_up_to_the_log_whatever_its_order(tmp_path_factory, parts, zone):
    rows = [
        LogRow(at("2026-03-27T23:59Z") + end_s, "n1", label, hop_s=hop_s, window=n, new_steps=steps)
        for n, (end_s, hop_s, label, steps) in enumerate(parts)
    ]
    first = min(rows, key=lambda row: (row.end_s, -row.hop_s))
    span_s = max(row.end_s for row in rows) - first.end_s + first.hop_s
    log = write_log(tmp_path_factory.mktemp("log"), rows)
    for path in write_report(log, options=ReportOptions(zone)).tables.values():
        table = read_table(path)
        assert sum(filter(None, column(table, "steps"))) == sum(row.new_steps for row in rows)
        by_label = [name for name in table[0] if name.startswith("time_")]
        for names in (["logged_s"], by_label, ["heard_s", "lost_s"]):
            total_s = sum(sum(column(table, name)) for name in names)
            assert total_s == pytest.approx(span_s, abs=0.01)


def test_rows_that_were_pasted_twice_count_once(cli, tmp_path):
    rows = stretch("2026-03-02T09:00Z", 60, "walking", 5)
    done = cli("report", write_log(tmp_path, rows, rows), "--json")
    assert sum(day["steps"] for day in done.json()["days"]) == 120
    assert "24 rows" in done.stderr


def test_the_logs_of_two_computers_count_each_window_once(cli, tmp_path):
    def heard(name, windows, late_s):
        start_s = at("2026-03-02T09:00Z") + late_s
        counters = {"hop_s": 2.5, "window_s": 5, "boot": 1, "new_steps": 5}
        rows = (
            LogRow(
                start_s + 2.5 * n,
                "n1",
                "walking",
                window=n,
                steps=5 * n,
                node_steps=5 * n,
                **counters,
            )
            for n in windows
        )
        return write_log(tmp_path / name, rows).rename(tmp_path / f"{name}.csv")

    logs = heard("desk", range(1, 61), 0), heard("laptop", range(41, 101), 0.35)
    done = cli("report", *logs, "--time-zone", "UTC", "--json").json()
    assert done["totals"][0]["steps"] == 500
    assert "From desk.csv, laptop.csv." in (tmp_path / "desk-report.html").read_text("utf-8")
    cli("report", *logs, "--model", "starter:body").refused("index.csv")


def test_nodes_stay_apart_and_can_be_chosen(tables, tmp_path):
    log = write_log(
        tmp_path,
        stretch("2026-03-02T09:00Z", 60, "walking", 5),
        stretch("2026-03-02T09:00Z", 60, "running", None, node="n0002"),
        stretch("2027-03-02T09:00Z", 60, "walking", 4),
    )
    assert column(tables(log)[2], "steps") == [120, 96, None]
    assert column(tables(log, "--node", "n0001", "--from", "2027-01-01")[2], "steps") == [96]


def test_the_nodes_watts_are_kcal_and_its_index_is_not(tables, tmp_path):
    start = "2026-03-02T09:00Z"
    log = write_log(
        tmp_path,
        stretch(start, 100, "unknown", calorie_value=418.4, calorie_unit="W"),
        stretch(start, 100, "unknown", node="n0002", calorie_value=6.5, calorie_unit="index"),
        stretch(start, 100, "walking", node="n0003", kcal=0.2),
    )
    days = tables(log)[2]
    assert column(days, "kcal") == [10, None, 8]
    assert column(days, "calorie_index") == [None, 6.5, None]


def test_a_label_is_no_formula(tables, tmp_path):
    log = write_log(tmp_path, stretch("2026-03-02T09:00Z", 60, "=1+1"))
    for (row,) in tables(log):
        assert (row["activity"], row["time_=1+1_s"]) == ("'=1+1", "60")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--time-zone", "Mars/Olympus"], "Europe/Paris"),
        (["--time-zone", "Europe"], "Europe/Paris"),
        (["--node", "n9"], "n0001"),
        (["--from", "Monday"], "2026-03-01"),
        (["--to", "2020-01-01"], "no row on those days"),
        (["--height", 180], "--weight"),
        (["--out", "report.pdf"], ".html"),
    ],
)
def test_a_bad_option_writes_nothing(cli, tmp_path, flags, phrase):
    log = write_log(tmp_path, stretch("2026-03-02T09:00Z", 5, "still"))
    cli("report", log, *flags).refused(phrase)
    assert list(tmp_path.iterdir()) == [log]


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ([], "no row yet"),
        (stretch("1970-01-01T00:10Z", 5, "still"), "clock"),
        (silence("2026-03-02T09:00Z", 500 * 86_400), "--from"),
    ],
)
def test_a_log_that_cannot_be_reported_is_refused(cli, tmp_path, rows, phrase):
    cli("report", write_log(tmp_path, rows)).refused(phrase)


def test_only_an_earlier_report_is_replaced(cli, tmp_path):
    log = write_log(tmp_path, stretch("2026-03-02T09:00Z", 5, "still"))
    for _ in range(2):
        cli("report", log, "--out", tmp_path / "out").succeeded()
    (tmp_path / "out" / "report-days.csv").write_text("mine")
    cli("report", log, "--out", tmp_path / "out").refused("--force")
    log = log.rename(tmp_path / "a-days.csv")
    cli("report", log, "--out", tmp_path / "a.html", "--force").refused("also being read")
