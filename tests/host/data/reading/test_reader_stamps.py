"""Dates, zones, shared stamps, stated intervals and repeated blocks."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.reading import text
from piezosense.errors import InputError
from tests.host.data.clean_recording import MILLISECONDS, VOLTS, assert_clean, found, read, table

# A format for strftime, with @ for the milliseconds, and the header above it.
FORMS = [
    ("%d/%m/%Y %H:%M:%S.@,{v}", "time,ac_v"),
    ("%m/%d/%Y %I:%M:%S.@ %p,{v}", "time,ac_v"),
    ("%d.%m.%y %H:%M:%S,@;{v}", "time;ac_v"),
    ("%Y/%m/%d %H:%M:%S.@,{v}", "time,ac_v"),
    ("%d-%b-%Y %H:%M:%S.@,{v}", "time,ac_v"),
    ("%a %b %d %H:%M:%S.@ %Y,{v}", "time,ac_v"),
    ("%a %b %d %H:%M:%S.@ CET %Y,{v}", "time,ac_v"),
    ('"%A, %d %B %Y %H:%M:%S.@ GMT",{v}', "time,ac_v"),
    ("%a %b %d %Y %H:%M:%S.@ GMT+0100 (Central European Time),{v}", "time,ac_v"),
    ("%Y-%m-%d %H:%M:%S.@+0100 [Europe/Paris],{v}", "time,ac_v"),
    ("%Y-%m-%dT%H:%M:%S.@+01:00[Europe/Paris],{v}", "time,ac_v"),
    ("%Y-%m-%d %H:%M:%S.@ America/New_York,{v}", "time,ac_v"),
    ("%Y-%m-%d %H:%M:%S.@ +0000 UTC,{v}", "time,ac_v"),
    ("%Y-%m-%d %H:%M:%S.@ PST {v}", "time ac_v"),
    ("%Y-%m-%d %H:%M:%S.@ {v}", "Date Time ac_v"),
    ("%Y-%m-%d,%H:%M:%S.@,{v}", "Date,Time,ac_v"),
    ("%H:%M:%S.@\t{v}\t%d/%m/%Y", "Time\tac_v\tDay"),
    ("%Y%m%d,%H:%M:%S.@,{v}", "Date,Time,ac_v"),
    ("45%j,%H:%M:%S.@,{v}", "Date,Time,ac_v"),
    ("%d/%m/%Y %H:%M:%S.@ {v}", ""),
    ("%b %d %H:%M:%S.@ {v}", ""),
    ("[%a %b %d %H:%M:%S.@ %Y] {v}", ""),
    ("[%Y-%m-%d %H:%M:%S.@] {v}", ""),
    ("%d/%m/%Y %H:%M:%S.@ -> piezo: {v} V", ""),
]


def stamped(form, header, start, later=timedelta()):
    """The clean recording, with its second half `later`."""
    times = [
        start + timedelta(milliseconds=int(ms)) + later * int(ms >= 3000) for ms in MILLISECONDS
    ]
    rows = [at.strftime(form).replace("@", f"{at.microsecond // 1000:03}") for at in times]
    return "\n".join(
        [header, *(row.format(v=volts) for row, volts in zip(rows, VOLTS, strict=True)), ""]
    )


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_date_carries_the_time_through_midnight(tmp_path, form):
    recording = read(tmp_path, stamped(*form, datetime(2025, 2, 28, 23, 59, 57)))
    assert_clean(recording)
    assert not found(recording, "other way round")


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_later_date_is_a_gap(tmp_path, form):
    content = stamped(*form, datetime(2025, 3, 4, 10), timedelta(days=2))
    first, second = read(tmp_path, content).segments()
    assert second.start_s - first.end_s == pytest.approx(2 * 86_400, abs=1e-3)


def test_a_date_that_could_be_either_way_round_is_reported(tmp_path):
    content = stamped(*FORMS[0], datetime(2025, 3, 4, 10), timedelta(days=2))
    assert found(read(tmp_path, content), '"04/03/2025" to "06/03/2025", which was read as 2 days')


def test_summer_time_is_no_gap(tmp_path):
    clocks = [f"01:59:{57 + ms / 1000:06.3f} CET" for ms in MILLISECONDS[:300]]
    clocks += [f"03:00:{ms / 1000:06.3f} CEST" for ms in MILLISECONDS[:300]]
    assert_clean(read(tmp_path, table("30.03.2025 {t},{v}", "time,ac_v", t=clocks)))


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("174108240{t},{v}", "timestamp,ac_v"),
        ("174108240{t},{v}", ""),
        ("2025-03-04 10:00:0{t},{v}", "time,ac_v"),
        ("04/03/2025,10:00:0{t},{v}", "date,time,ac_v"),
        ("[10:00:0{t}] {v}", ""),
    ],
)
@pytest.mark.parametrize("options", [{}, {"rate_hz": 100}])
def test_rows_that_share_whole_seconds_are_all_kept(tmp_path, row, header, options):
    content = table(row, header, t=(MILLISECONDS + 370) // 1000)
    assert_clean(read(tmp_path, content, **options))


@pytest.mark.parametrize(
    "preamble",
    [
        "Time interval :,10000.00000uS\n,",
        "Sample Interval,1.0e-02",
        "# sampling period = 10 ms",
        "Interval (ms);10",
        "dt=0.01",
        "Sample Rate: 100Hz",
        "Sampling frequency [kHz],0.1",
        "Sample rate,100,Sa/s",
        "# board: uno, fs = 100",
        "Sample Rate,1 GSa/s\nSample Interval,10 ms",
    ],
)
@pytest.mark.parametrize(("row", "header"), [("{n},{v}", "index,ac_v"), ("{v}", "ac_v")])
def test_a_preamble_gives_the_rate(tmp_path, preamble, row, header):
    assert_clean(read(tmp_path, table(row, f"{preamble}\n{header}")))


@pytest.mark.parametrize(
    "preamble", ["Baud rate: 9600", "Frequency: 2 Hz", "Interval: 20", "Trigger interval: 1 s"]
)
def test_other_settings_give_no_rate(tmp_path, preamble):
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, table("{v}", f"{preamble}\nac_v"))


def test_a_files_times_count_for_more_than_its_preamble(tmp_path):
    assert_clean(read(tmp_path, table("10:00:{s:06.3f} -> {v}", "Sample rate: 200 Hz")))


@given(st.integers(150, 600), st.integers(3, 150), st.integers(1, 3), st.sampled_from([2500, 9999]))
def test_a_repeated_block_counts_once(tmp_path, end, length, copies, block_bytes):
    rows = [*range(end), *[*range(end - length, end)] * copies, *range(end, 600)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", block_bytes)
        recording = read(tmp_path, table(rows=rows))
    assert_clean(recording)


def test_a_file_that_was_pasted_twice_counts_once_and_says_so(tmp_path):
    recording = read(tmp_path, table() + table())
    assert_clean(recording)
    assert found(recording, "600 rows left out that repeat")


def test_a_restart_at_rest_is_no_repeated_block(tmp_path):
    values = np.where(MILLISECONDS % 3000 < 1000, 0.5, VOLTS)
    recording = read(tmp_path, table(s=MILLISECONDS % 3000 / 1000, v=values))
    assert recording.channels["ac_v"].tolist() == values.tolist()


@pytest.mark.parametrize("form", [form for form in FORMS if "%y" in form[0].lower()], ids=str)
def test_every_form_of_date_says_when_the_recording_began(tmp_path, form):
    start = datetime(2026, 5, 20, 15, 20)
    began = read(tmp_path, stamped(*form, start)).began[0]
    offsets_h = {"CET": 1, "+01": 1, "GMT": 0, "UTC": 0, "PST": -8}
    offset_h = next((hours for name, hours in offsets_h.items() if name in form[0]), None)
    if offset_h is not None:
        start = start.replace(tzinfo=UTC) - timedelta(hours=offset_h)
    assert began == start


@pytest.mark.parametrize(
    ("row", "header", "began"),
    [
        ("04/03/2026 15:20:{s:06.3f},{v}", "t,ac_v", [(2026, 3, 4, 15, 20), (2026, 4, 3, 15, 20)]),
        ("04.03.2026 15:20:{s:06.3f},{v}", "t,ac_v", [(2026, 3, 4, 15, 20)]),
        ("{ms},2026/05/20 15:20:{s:06.3f},{v}", "millis,pc,ac_v", [(2026, 5, 20, 15, 20)]),
        ("{v},177929040{s:.2f}", "ac_v,timestamp", [(2026, 5, 20, 15, 20, 0, 0, UTC)]),
        ("177929040{ms:04}000,{v}", "time_us,ac_v", [(2026, 5, 20, 15, 20, 0, 0, UTC)]),
        ("177{ms:04}000,{v}", "micros,ac_v", []),
        ("00:00:{s:06.3f},{v}", "time,ac_v", []),
        ("2000-01-01 10:00:{s:06.3f},{v}", "time,ac_v", []),
    ],
)
def test_the_beginning_is_given_as_far_as_it_is_known(tmp_path, row, header, began):
    assert read(tmp_path, table(row, header)).began == tuple(datetime(*each) for each in began)


def test_a_serial_monitor_gives_the_time_of_day(tmp_path):
    content = table("15:20:{s:06.3f} -> {ms},{v}", "15:20:00.000 -> millis,ac_v")
    assert read(tmp_path, content).began == (time(15, 20),)


@pytest.mark.parametrize(
    ("zone", "start", "change_min"),
    [
        ("Europe/Paris", datetime(2026, 3, 29, 1, 59, 57), 60),
        ("Europe/Paris", datetime(2026, 10, 25, 2, 59, 57), -60),
        ("America/New_York", datetime(2026, 3, 8, 1, 59, 57), 60),
        ("America/Santiago", datetime(2026, 4, 4, 23, 59, 57), -60),
        ("Australia/Lord_Howe", datetime(2026, 10, 4, 1, 59, 57), 30),
        # A logger that keeps to winter time.
        ("Europe/Paris", datetime(2026, 3, 29, 1, 59, 57), 0),
        ("Europe/Paris", datetime(2026, 10, 25, 2, 59, 57), 0),
    ],
)
@pytest.mark.parametrize("form", [FORMS[0], FORMS[1], FORMS[15]], ids=str)
def test_a_change_of_the_clocks_takes_no_time(tmp_path, form, zone, start, change_min):
    content = stamped(*form, start, timedelta(minutes=change_min))
    assert_clean(read(tmp_path, content, time_zone=zone))


@pytest.mark.parametrize(("zone", "gap_h"), [("Europe/Paris", 7), ("UTC", 8)])
def test_a_gap_across_a_change_of_the_clocks_has_its_true_length(tmp_path, zone, gap_h):
    content = stamped(*FORMS[3], datetime(2026, 3, 28, 23), timedelta(hours=8))
    first, second = read(tmp_path, content, time_zone=zone).segments()
    assert second.start_s - first.end_s == pytest.approx(3600 * gap_h, abs=1e-3)


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("02/17/2026,09:30:{whole:02},{part:.6f},{v}", "Date,Time,Fractional Seconds,ac_v"),
        ("2026-02-17 09:30:{whole:02},{v},{part}", "time,ac_v,subsec"),
        ("09:30:{whole:02},{rest},{v}", "Time,Milliseconds,ac_v"),
        ("17713206{whole:02},{rest}000000,{v}", "secs,nsecs,ac_v"),
    ],
)
def test_a_column_of_fractions_completes_whole_seconds(tmp_path, row, header):
    whole, rest = np.divmod(MILLISECONDS + 2500 * (MILLISECONDS >= 3000), 1000)
    recording = read(tmp_path, table(row, header, whole=whole, rest=rest, part=rest / 1000))
    assert list(recording.channels) == ["ac_v"]
    np.testing.assert_allclose(recording.time_s, whole + rest / 1000, atol=1e-6)


@pytest.mark.parametrize(
    ("row", "header", "phrase"),
    [
        ("{v}", "fs = 200\ndt = 0.01\nac_v", "states both 100 Hz and 200 Hz"),
        ("{s},{v}", "fs = 200\ntime_s,ac_v", "states a rate of 200 Hz, but its times give 100"),
    ],
)
def test_rates_that_disagree_are_named(tmp_path, row, header, phrase):
    assert found(read(tmp_path, table(row, header)), phrase)
    assert not found(read(tmp_path, table(row, header.replace("200", "100"))), "states")
