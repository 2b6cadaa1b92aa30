import csv
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.errors import InputError
from piezosense.radio.heard_counters import HeardCounters
from piezosense.radio.log.reader import read_log, read_log_frame
from piezosense.radio.log.row import LogRow
from piezosense.radio.log.writer import LogWriter
from tools.rigs.radio_nodes import KEY, START_S, FakeNode, assert_no_overlap, hear

FIXTURE = Path(__file__).parents[3] / "fixtures" / "log-v1.csv"
ROW = LogRow(START_S, "n0001", "walking", window_s=5, hop_s=2.5, window=0, boot=1, steps=4)


def write(path, rows):
    with LogWriter(path) as writer:
        writer.write(rows)
    return path


def carry_on(path, adverts, model, key=None):
    with LogWriter(path) as writer:
        counters = HeardCounters(path.with_name("counters.json"))
        writer.write(hear(adverts, model, key=key, logged=writer.logged, counters=counters))
    return list(read_log(path))


def test_a_log_of_the_first_version_opens_and_can_be_carried_on(tmp_path):
    rows = list(read_log(FIXTURE))
    assert [row.source for row in rows] == ["heard", "recovered", "heard", "silence"]
    assert (rows[2].end_s, rows[2].label, rows[2].steps) == (1772357407.5, "running", 17)
    assert len(list(read_log(write(shutil.copy(FIXTURE, tmp_path), [ROW])))) == 5


@given(st.text(st.characters(exclude_categories=("C", "Z")), min_size=1, max_size=12))
def test_any_label_comes_back(tmp_path_factory, label):
    rows = [replace(ROW, label=label, degraded=True, posterior=0.25, rssi_dbm=-61)]
    assert list(read_log(write(tmp_path_factory.mktemp("log") / "log.csv", rows))) == rows


def test_labels_stay_text_in_a_spreadsheet_and_on_one_line(tmp_path):
    labels = ["=1+1", "@x", "'-2", 'a,"b"', "two\nlines"]
    path = write(tmp_path / "log.csv", [replace(ROW, label=label) for label in labels])
    lines = path.read_text().splitlines()
    assert [row["label"] for row in csv.DictReader(lines)][:3] == ["'=1+1", "'@x", "''-2"]
    assert list(read_log_frame(path).label) == [*labels[:4], "two lines"]


def test_a_log_cut_at_any_byte_opens_and_is_carried_on(tmp_path):
    rows = [ROW, replace(ROW, label='é,"x"', window=1, node_harvested_uj=640)]
    whole = write(tmp_path / "whole.csv", rows).read_bytes()
    last_row = whole.rindex(b"\n", 0, -1) + 1
    for size in range(last_row, len(whole) + 1):
        path = tmp_path / f"{size}.csv"
        path.write_bytes(whole[:size])
        kept = rows if size >= len(whole) - 1 else rows[:1]
        with warnings.catch_warnings(action="ignore"):
            assert list(read_log(path)) == kept
            assert list(read_log(write(path, [ROW]))) == [*kept, ROW]


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
@pytest.mark.parametrize("reboot", [False, True])
def test_a_later_run_logs_no_window_twice_and_carries_the_totals(tmp_path, key, reboot):
    node, path = FakeNode(key=key), tmp_path / "log.csv"

    def walk(count):
        return [
            node.window(steps=5, harvested_uj=(node.beacon.steps + 5) * 64) for _ in range(count)
        ]

    first = walk(8)
    carry_on(path, first, node.model, key)
    if reboot:
        node.boot()
    rows = carry_on(path, [first[-1], *walk(16)[3:]], node.model, key)
    numbers = [*range(8), *range(16)] if reboot else list(range(24))
    assert [row.window for row in rows if row.source != "silence"] == numbers
    assert rows[-1].steps == sum(row.new_steps or 0 for row in rows) == 120
    assert rows[-1].harvested_uj == sum(row.new_harvested_uj or 0 for row in rows) == 120 * 64
    assert_no_overlap(rows)


def test_a_node_is_carried_on_however_long_ago_it_was_heard(tmp_path):
    rows = [replace(ROW, end_s=START_S + 2.5 * n, window=n) for n in range(9000)]
    with LogWriter(write(tmp_path / "log.csv", [replace(ROW, node="old"), *rows])) as writer:
        last = {node: each.numbered.window for node, each in writer.logged.items()}
    assert last == {"old": 0, "n0001": 8999}


def test_a_second_writer_is_refused_and_no_lock_is_left(tmp_path):
    with LogWriter(tmp_path / "log.csv"), pytest.raises(InputError, match="Another"):
        LogWriter(tmp_path / "log.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


@pytest.mark.parametrize("content", [b"time_s,ac_v\n0,1\n", b"\xff\x00\r\x01" * 5000, b"notes"])
def test_another_kind_of_file_is_refused_and_left_alone(tmp_path, content):
    path = tmp_path / "mine.csv"
    path.write_bytes(content)
    for open_it in (LogWriter, read_log_frame):
        with pytest.raises(InputError):
            open_it(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize("extra", ["", "new,"])
def test_a_newer_log_is_refused(tmp_path, extra):
    path = tmp_path / "log.csv"
    lines = FIXTURE.read_text().replace(",1\n", ",99\n").splitlines(keepends=True)
    path.write_text("".join(extra + line for line in lines))
    for open_it in (LogWriter, read_log_frame):
        with pytest.raises(InputError, match="Upgrade"):
            open_it(path)


def test_a_log_saved_with_semicolons_and_decimal_commas_opens(tmp_path):
    path = tmp_path / "log.csv"
    text = FIXTURE.read_text().replace(",", ";").replace(";2.5;", ";2,5;")
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert list(read_log(path)) == list(read_log(FIXTURE))


@pytest.mark.parametrize(
    ("good", "bad", "column"),
    [
        ("2026-03-01T09:30:05.000Z", "noon", "time_utc"),
        ("recovered,5,2.5", "recovered,5,-1", "hop_s"),
        ("recovered,5,", "recovered,five,", "window_s"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, good, bad, column):
    path = tmp_path / "log.csv"
    path.write_text(FIXTURE.read_text().replace(good, bad))
    with pytest.raises(InputError, match=f"line 3: .* in column {column}"):
        read_log_frame(path)


def test_a_log_with_no_rows_is_an_empty_table(tmp_path):
    frame = read_log_frame(write(tmp_path / "log.csv", []))
    assert frame.empty and "new_steps" in frame


def test_a_log_that_a_continental_spreadsheet_saved_keeps_its_numbers_and_labels(tmp_path):
    rows = [replace(ROW, cap_mv=3300), replace(ROW, end_s=START_S + 3, label="Walking")]
    header, *lines = write(tmp_path / "log.csv", rows).read_text().replace(",", ";").splitlines()
    lines = [line.replace(";2.5;", ";2,5;").replace(";3300;", ";3.300;") for line in lines]
    (tmp_path / "log.csv").write_text("\n".join([header, *lines, ""]))
    first, second = read_log(tmp_path / "log.csv")
    assert (first.cap_mv, first.hop_s, second.label) == (3300, 2.5, "walking")
