"""`report FILE --model MODEL`, against what `predict` and `steps` say of the same file."""

import os
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import piezosense as ps
from tests.host.report.logs import at, stretch, write_log

FIXTURES = Path(__file__).parents[2] / "fixtures"
MODEL = FIXTURES / "activity-v1.model"
pytestmark = pytest.mark.filterwarnings("ignore::piezosense.errors.PiezosenseWarning")


def write_walk(path, seconds=120, first_s=0, gap_s=0):
    """Two steps a second, with a gap half way."""
    time_s = np.arange(50 * seconds) / 50
    volts = 1.65 + 0.5 * np.sin(2 * np.pi * 2 * time_s)
    time_s = first_s + time_s + gap_s * (time_s >= seconds / 2)
    np.savetxt(path, np.c_[time_s, volts], "%.3f", ",", header="time_s,ac_v", comments="")
    os.utime(path, (at("2026-03-02T15:00Z"),) * 2)
    return path


@pytest.fixture
def report(cli):
    return lambda path, *flags: cli("report", path, "--time-zone", "UTC", "--json", *flags).json()


def test_a_recording_has_the_labels_steps_and_kcal_of_the_other_commands(report, tmp_path):
    walk = write_walk(tmp_path / "walk.csv")
    done = report(walk, "--model", MODEL, "--weight", 70)
    windows, times_s = ps.predict(MODEL, walk, weight_kg=70), Counter()
    for before_s, window in zip([0, *(each.end_s for each in windows)], windows, strict=False):
        times_s[window.label] += window.end_s - before_s
    (day,) = done["days"]
    assert day["time_s"] == pytest.approx({"unknown": 0} | times_s)
    assert day["steps"] == ps.count_steps(walk).steps == pytest.approx(240, abs=5)
    assert day["kcal"] == pytest.approx(sum(each.values["kcal"] for each in windows), abs=1e-3)
    assert (day["start"], day["node"]) == ("2026-03-02", "walk.csv")
    assert "The time of day is not known" in (tmp_path / "walk-report.html").read_text("utf-8")
    of_log = report(write_log(tmp_path, stretch("2026-03-02T09:00Z", 5, "still")))
    assert (done.keys(), day.keys()) == (of_log.keys(), of_log["days"][0].keys())


@pytest.mark.parametrize(
    ("first_s", "flags"), [(7, ["--start", "2026-05-01T23:59"]), (at("2026-05-01T23:59Z"), [])]
)
def test_a_known_start_places_a_recording_and_its_gap_is_lost(report, tmp_path, first_s, flags):
    days = report(write_walk(tmp_path / "a.csv", 120, first_s, 30), "--model", MODEL, *flags)[
        "days"
    ]
    assert [day["start"] for day in days] == ["2026-05-01", "2026-05-02"]
    assert [day["logged_s"] for day in days] == pytest.approx([60, 90], abs=2.5)
    assert [day["lost_s"] for day in days] == pytest.approx([0, 30], abs=2.5)


@pytest.mark.parametrize(("offset", "start"), [("", "09:30"), ("Z", "11:30")])
def test_a_files_own_stamps_are_local_unless_they_say_otherwise(tmp_path, offset, start):
    rows = (f"2026-05-01T09:30:{n / 50:06.3f}{offset},{1 + n % 25 / 25}\n" for n in range(500))
    (tmp_path / "a.csv").write_text("timestamp,ac_v\n" + "".join(rows))
    done = ps.write_report(tmp_path / "a.csv", model=MODEL, time_zone="+02:00")
    assert f"2026-05-01T{start}:00+02:00" in done.tables["minutes"].read_text()
    assert "not known" not in done.summary.of_recordings


def test_a_data_set_is_reported_by_person_with_their_own_weight(tmp_path):
    folder = tmp_path / "walks"
    folder.mkdir()
    for name in "abc":
        write_walk(folder / f"{name}.csv", 30)
    (folder / "index.csv").write_text(
        "file,subject,weight_kg\na.csv,s1,60\nb.csv,s2,\nc.csv,s1,60\n"
    )
    done = ps.write_report(folder, model=MODEL)
    assert done.page == tmp_path / "walks-report.html"
    first, second = done.to_json()["totals"]
    assert (first["node"], second["node"], second["kcal"]) == ("s1", "s2", None)
    assert first["logged_s"] == 2 * second["logged_s"] and first["steps"] == 2 * second["steps"]
    assert first["kcal"] > 0


def test_a_recording_in_memory_and_the_readers_options_are_taken(report, tmp_path):
    walk = ps.read_recording(write_walk(tmp_path / "walk.csv", 30))
    np.savetxt(tmp_path / "bare.csv", walk.channel("ac_v"), header="ac_v", comments="")
    (expected,) = ps.write_report(walk, tmp_path / "out", model=MODEL).to_json()["totals"]
    (total,) = report(tmp_path / "bare.csv", "--model", MODEL, "--rate", 50)["totals"]
    assert total["steps"] == expected["steps"] > 50


def test_a_mistaken_input_or_flag_is_refused_with_advice(cli, tmp_path):
    walk = write_walk(tmp_path / "walk.csv", 10)
    log = write_log(tmp_path, stretch("2026-03-02T09:00Z", 5, "still"))
    for arguments in ([walk], [tmp_path], [log, "--rate", 50], [log, "--start", "2026-03-01"]):
        cli("report", *arguments).refused("--model")
    cli("report", walk, "--model", MODEL, "--start", "noon").refused("2026-03-01T09:30")
    cli("report", walk, "--model", MODEL, "--node", "s9").refused("walk.csv")
    assert sorted(tmp_path.iterdir()) == [log, walk]


def write_stamped(path, form, start, jump_min=0):
    """Twenty seconds, whose stamps jump half way."""
    times = (start + timedelta(seconds=n / 25, minutes=jump_min * (n >= 250)) for n in range(500))
    rows = (f"{at:{form}},{np.sin(n / 2):.3f}\n" for n, at in enumerate(times))
    path.write_text("time,ac_v\n" + "".join(rows))
    os.utime(path, (at("2026-06-10T12:00Z"),) * 2)
    return path


@pytest.mark.parametrize(
    ("form", "day", "doubted"),
    [
        ("%Y/%m/%d ", "05-07", False),
        ("%d.%m.%Y ", "05-07", False),
        ("%d/%m/%Y ", "05-07", True),
        ("%m/%d/%Y ", "05-07", True),
        ("", "06-09", True),
    ],
)
def test_any_form_of_date_places_a_recording(cli, tmp_path, form, day, doubted):
    path = write_stamped(tmp_path / "a.csv", f"{form}%H:%M:%S.%f", datetime(2026, 5, 7, 15, 20))
    done = cli("report", path, "--model", MODEL, "--time-zone", "UTC", "--json")
    assert f"2026-{day}T15:20:00" in Path(done.json()["tables"]["minutes"]).read_text()
    assert ("--start" in done.stderr) == doubted


def test_the_spring_change_of_the_clocks_loses_no_hour(tmp_path):
    path = write_stamped(tmp_path / "a.csv", "%F %T.%f", datetime(2026, 3, 29, 1, 59, 50), 60)
    done = ps.write_report(path, model=MODEL, time_zone="Europe/Paris")
    (day,) = done.to_json()["days"]
    assert (day["logged_s"], day["lost_s"]) == (20, 0)
    assert "2026-03-29T03:00:00+02:00" in done.tables["minutes"].read_text()


@pytest.mark.parametrize(("later_s", "total_s"), [(0, 120), (0.7, 120), (60, 180), (120, 240)])
def test_one_persons_time_counts_once(cli, tmp_path, later_s, total_s):
    for name, first_s in (("a", 0), ("b", later_s)):
        write_walk(tmp_path / f"{name}.csv", 120, at("2026-05-01T09:00Z") + first_s)
    (tmp_path / "index.csv").write_text("file,subject\na.csv,s1\nb.csv,s1\n")
    done = cli("report", tmp_path, "--model", MODEL, "--out", tmp_path / "out", "--json")
    assert done.json()["totals"][0]["steps"] == pytest.approx(2 * total_s, abs=10)
    assert ("counts once" in done.stderr) == (total_s < 240)


def test_a_take_shorter_than_a_window_keeps_its_steps(tmp_path):
    model = ps.load_model(MODEL)
    walks = [write_walk(tmp_path / f"{n}.csv", n) for n in (9, 40)]
    (tmp_path / "index.csv").write_text("file\n9.csv\n40.csv\n")
    slow = replace(model, window_s=10, hop_s=5, test_vectors=())
    (total,) = ps.write_report(tmp_path, tmp_path / "out", model=slow).to_json()["totals"]
    assert total["steps"] == sum(ps.count_steps(walk).steps for walk in walks) > 90
    assert total["time_s"]["unknown"] == pytest.approx(9)


def test_the_page_names_the_model_and_doubts_its_placement(cli, tmp_path):
    walk, time_s = tmp_path / "walk.csv", np.arange(1500) / 50
    # 66 steps a minute, which under one foot would be twice as many.
    np.savetxt(walk, np.c_[time_s, 0.5 * np.sin(2 * np.pi * 1.1 * time_s)], "%.3f", ",")

    def page_and_steps(*flags):
        done = cli("report", walk, "--model", *flags, "--json").json()
        return Path(done["page"]).read_text("utf-8"), done["totals"][0]["steps"]

    page, steps = page_and_steps("starter:body")
    assert "the model starter:body, made for the placement" in page
    assert "worn on the body" in page and "Warning" not in page
    assert f"the signal alone gives {steps}" in page_and_steps("starter:insole")[0]
    page, settled = page_and_steps("starter:insole", "--placement", "waist")
    assert settled == steps and "its labels may be wrong" in page


@pytest.mark.parametrize(("twitch_v", "not_worn_s"), [(0, 6000), (0.004, 0)])
def test_a_table_is_not_worn_but_a_sleeper_who_twitches_is(tmp_path, twitch_v, not_worn_s):
    volts = np.random.default_rng(0).normal(0, 0.0005, 25 * 6000)
    volts[75_000:75_025] += twitch_v * np.random.default_rng(1).normal(0, 1, 25)
    night = ps.Recording.from_channels({"ac_v": volts}, 25)
    (total,) = ps.write_report(night, tmp_path, model="starter:wrist").to_json()["totals"]
    assert total["not_worn_s"] == not_worn_s
