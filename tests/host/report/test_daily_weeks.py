"""Silences, sources, bouts and totals, which all reach across the days of a long log."""

import csv
import tracemalloc
from dataclasses import replace

import pytest

import piezosense as ps
from piezosense.radio.log import reader
from piezosense.radio.log.row import FETCHED, RECOVERED
from piezosense.report.daily import ReportOptions, report_page, summarise_log
from tests.host.report.logs import silence, stretch, write_log
from tools.rigs.radio_nodes import FakeNode, make_receiver


def report(folder, *stretches, **options):
    return ps.write_report(write_log(folder, *stretches), time_zone="UTC", **options)


def test_steps_made_while_the_computer_slept_are_spread_over_the_gap(tmp_path):
    node, rows = FakeNode(), []
    receiver = make_receiver(node.model)
    for windows in (2880, 0):
        for _ in range(24):
            advert = node.window(steps=5)
            rows += receiver.tick(advert.time_s) + receiver.feed(advert)
        node.skip(windows, steps=5)
    gap = max(rows, key=lambda row: row.hop_s)
    assert 60 * gap.new_steps / gap.hop_s == pytest.approx(120, rel=0.01)
    minutes = report(tmp_path, rows).summary.nodes[0].minutes
    assert minutes["steps"].sum() == sum(row.new_steps or 0 for row in rows) > 14_400
    assert minutes["steps"].max() <= 122


def test_a_silence_in_several_rows_is_one_even_across_midnight(tmp_path):
    late_energy = replace(silence("2026-03-03T00:00:35Z", 0)[0], new_harvested_uj=7230)
    minutes = (
        report(
            tmp_path,
            stretch("2026-03-02T21:59Z", 60, "still", new_harvested_uj=0),
            silence("2026-03-02T22:00Z", 5),
            silence("2026-03-02T22:00:05Z", 7190),
            silence("2026-03-02T23:59:55Z", 35, steps=7230),
            stretch("2026-03-03T00:00:30Z", 30, "still", new_harvested_uj=0),
            [late_energy],
        )
        .summary.nodes[0]
        .minutes
    )
    assert list(minutes["steps"]) == list(minutes["harvested_uj"]) == [0, *[60] * 120, 30]


def test_a_silence_with_its_own_count_keeps_it(tmp_path):
    parts = silence("2026-03-02T09:00Z", 60, steps=0), silence("2026-03-02T09:01Z", 60, steps=80)
    assert list(report(tmp_path, *parts).summary.nodes[0].minutes["steps"]) == [0, 80]


def test_time_is_heard_fetched_uncertain_or_lost(tmp_path):
    done = report(
        tmp_path,
        stretch("2026-03-02T09:00Z", 60, "walking", 5),
        stretch("2026-03-02T09:01Z", 10, "walking", 5, source=RECOVERED),
        stretch("2026-03-02T09:02Z", 120, "walking", 5, source=FETCHED),
        silence("2026-03-02T09:04Z", 60, steps=7),
        stretch("2026-03-02T09:05Z", 30, "still", source=FETCHED, uncertain_time=True),
        weight_kg=60,
    )
    (day,) = done.to_json()["days"]
    names = ("heard_s", "recovered_s", "fetched_s", "uncertain_s", "lost_s", "logged_s", "steps")
    assert [day[name] for name in names] == [60, 10, 120, 30, 110, 330, 387]
    with done.tables["minutes"].open() as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["activity"], last["steps"], last["kcal"]) == ("still", "0", "0.65")


def test_a_bout_outlasts_a_short_pause_and_midnight(tmp_path):
    done = report(
        tmp_path,
        stretch("2026-03-02T09:00Z", 175, "walking", 5),
        stretch("2026-03-02T10:00Z", 600, "still"),
        stretch("2026-03-02T23:40Z", 540, "running", 7),
        stretch("2026-03-02T23:49Z", 60, "still"),
        stretch("2026-03-02T23:50Z", 900, "running", 7),
        stretch("2026-03-03T00:06:05Z", 180, "running", 7, source=FETCHED, uncertain_time=True),
        *(stretch(f"2026-03-03T08:{minute:02}Z", 20, "walking", 5) for minute in range(20)),
    )
    first, second = done.to_json()["bouts"]
    assert first == {
        "start": "2026-03-02T23:40:00+00:00", "end": "2026-03-03T00:05:00+00:00", "node": "n0001",
        "activity": "running", "active_s": 1440, "steps": 4032, "cadence_spm": 168, "kcal": None,
        "uncertain_time": False,
    }  # fmt: skip
    assert (second["active_s"], second["uncertain_time"]) == (180, True)
    assert len(done.bouts_table.read_text().splitlines()) == 3


def test_a_lost_day_does_not_lower_the_daily_mean(tmp_path):
    (total,) = report(
        tmp_path,
        stretch("2026-03-02T09:00Z", 60, "walking", 5),
        silence("2026-03-02T09:01Z", 2 * 86_400 - 60),
        stretch("2026-03-04T09:00Z", 180, "walking", 5),
    ).to_json()["totals"]
    assert (total["days"], total["steps"], total["time_s"]["walking"]) == (3, 480, 240)
    assert (total["daily_mean"]["steps"], total["daily_mean"]["time_s"]["walking"]) == (240, 120)


def test_a_summary_gives_its_whole_track_and_can_be_made_by_hand(tmp_path):
    parts = (
        stretch("2026-03-02T23:58Z", 120, "walking", 5),
        stretch("2026-03-03T00:00Z", 60, "still"),
    )
    summary = summarise_log(write_log(tmp_path, *parts), ReportOptions("UTC"))
    (node,) = summary.nodes
    assert (len(node.track.end_s), len(node.by_label["still"].end_s)) == (72, 24)
    assert list(node.hours["time_still_s"]) == [0, 60]
    by_hand = replace(summary, nodes=(replace(node, stored_days=()),))
    assert report_page(by_hand, "log") == report_page(summary, "log")


def test_the_tables_of_an_older_report_are_replaced(tmp_path):
    old = "start,node,activity,logged_s,steps,steps_in_silence,cadence_spm,kcal,calorie_index,"
    (tmp_path / "log-report-days.csv").write_text(old + "harvested_uj,heard_s,recovered_s,rssi_dbm")
    days = report(tmp_path, stretch("2026-03-02T09:00Z", 5, "still")).tables["days"]
    assert "lost_s" in days.read_text()


def test_memory_does_not_follow_the_length_of_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_BYTES", 2**16)

    def peak_bytes(days):
        parts = (stretch(f"2026-03-{day + 1:02}T09:00Z", 4000, "still") for day in range(days))
        log = write_log(tmp_path / str(days), *parts)
        tracemalloc.start()
        try:
            summarise_log(log, ReportOptions("UTC"))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(12) < 1.3 * peak_bytes(4)
