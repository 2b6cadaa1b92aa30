"""Every form of a recording gives the clean file's result, or a message that names an option."""

import codecs
import csv
import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pytest
from scipy.io import wavfile

from piezosense.data.reading import text
from piezosense.errors import InputError
from tests.host.data.clean_recording import (
    MILLISECONDS,
    MILLIVOLTS,
    TIME_S,
    VOLTS,
    assert_clean,
    found,
    read,
    saved,
    table,
)

CLEAN = table()
MICRO = table("{ms}000,{mv}000", "Time (µs),Voltage (µV)")
START = datetime(2025, 12, 31, 23, 59, 57)
STAMPS = [START + timedelta(milliseconds=int(ms)) for ms in MILLISECONDS]
CLOCK = [stamp.strftime("%H:%M:%S.%f")[:-3] for stamp in STAMPS]
EPOCH_MS = 1_767_225_597_000 + MILLISECONDS
SCOPE = "Model,DS1054Z\nRecord Length,600\nSample Interval,1.0e-02\nProbe,10\n\n"


def workbook(rows, *other_sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for title in other_sheets:
        book.create_sheet(title, 0).append(["Recorded in the corridor"])
    book.save(file)
    return file.getvalue()


def wave(frames):
    file = io.BytesIO()
    wavfile.write(file, 100, frames)
    return file.getvalue()


def quoted(content):
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows(csv.reader(content.splitlines()))
    return file.getvalue()


PLAIN = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": MICRO.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": MICRO.encode("cp1252"),
    "windows-1251": MICRO.encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": table("{s},{v:.3f}").rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "aligned": table("{s:10.2f}{v:14.3f}", "  Time (s)   Piezo voltage (V)"),
    "spaces in names": table("{ms} {mv}", "Time (ms) Voltage [mV]"),
    "comma and space": CLEAN.replace(",", ", "),
    "quoted": quoted(CLEAN),
    "quoted decimal commas": table('"{s}","{v}"').replace(".", ","),
    "thousands": table('"{ms:,}","{mv:,.1f}"', "time_ms,ac_mv"),
    "continental thousands": table("{ms:_};{mv:_},0", "time ms;ac mv").replace("_", "."),
    "exponents": table("{s:.6E},{v:+.6e}"),
    "title": "Walk in the corridor, 3 May 2025\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "preamble": SCOPE + table(header="TIME (s),CH1 (V)"),
    "long preamble": "".join(f"Setting {n},{n}\n" for n in range(300)) + CLEAN,
    "numbers in the preamble": "600,1\n" + CLEAN,
    "commented header": "# made by numpy\n# " + CLEAN,
    "units row": table("{ms},{mv}", "Time,Voltage\nms,mV"),
    "bracketed units row": table("{ms};{mv}", "Time;Channel A\n(ms);(mV)\n"),
    "scope's two headers": table(header="x-axis,1\nsecond,Volt"),
    "scope's source row": table(header="Source,CH1\nSecond,Volt"),
    "case and spacing": table(header=" TIME_S , Ac V "),
    "synonyms": table("{ms},{mv}", "Time (ms),Voltage [mV]"),
    "camel case": table("{ms},{mv}", "timeMs,piezoMv"),
    "slashed units": table("{ms},{v}", "t/ms,U/V"),
    "swapped columns": table("{v},{s}", "ac_v,time_s"),
    "row numbers": table("{n},{s},{v}", ",time_s,ac_v"),
    "a column of notes": table("{s},{v},fine", "time_s,ac_v,note"),
    "blank rows": "\n\n" + CLEAN.replace("\n1.", "\n\n,\n  \n1.") + "\n,\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators on rows": table("{s},{v},"),
    "table moved right": table(",{s},{v}", ",,\n,time_s,ac_v"),
    "zeros after a power cut": CLEAN.encode() + bytes(4000),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "xlsx": workbook([["Walk"], [], ["time_s", "ac_v"], *zip(TIME_S, VOLTS, strict=True)], "Notes"),
    "xlsx with dates": workbook([["Time", "ac_v"], *zip(STAMPS, VOLTS, strict=True)]),
    "millis": table("{t},{v}", "millis,ac_v", t=MILLISECONDS + 81_234),
    "microseconds": MICRO,
    "nanoseconds": table("{ms}000000,{v}", "time_ns,ac_v"),
    "epoch seconds": table("{t:.2f},{v}", t=EPOCH_MS / 1000),
    "epoch milliseconds": table("{t},{v}", "time_ms,ac_v", t=EPOCH_MS),
    "epoch nanoseconds": table("{t}000000,{v}", "timestamp [ns],ac_v", t=EPOCH_MS),
    "iso": table("{t},{v}", "timestamp,ac_v", t=[stamp.isoformat() for stamp in STAMPS]),
    "iso with a space": table("{t},{v}", "when,ac_v", t=STAMPS),
    "iso across a change of zone": table(
        "{t},{v}",
        "datetime,ac_v",
        t=[
            stamp.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=n // 300))).isoformat()
            for n, stamp in enumerate(STAMPS)
        ],
    ),
    "time of day past midnight": table("{t},{v}", "Time,ac_v", t=CLOCK),
    "a month's name": table('"May 3, 2025 {t}",{v}', "Time,ac_v", t=CLOCK),
    "a day before its month": table(
        "3 May 2025 {t},{mv}", "Time,ac_mv", t=[t.replace(".", ":") for t in CLOCK]
    ),
    "a name that is a unit": table("{ms},{v}", "Model,DS1054Z\nelapsed ms,V"),
    "date and time": table("31/12/2025,{t},{v}", "Date,Time,ac_v", t=CLOCK),
    "serial monitor with the board's time": table(
        "{t} -> {ms},{v}", "23:59:56.001 -> ms,ac_v", t=CLOCK
    ),
    "units in the cells": table("{ms} ms,{mv}mV", "time,piezo"),
    "a sketch's own words": table("Time: {ms} ms  Voltage: {v} V", ""),
    "serial plotter": table("time_ms:{ms},piezo_mv:{mv}", ""),
    "rigol's increment": table("{n},{v},", "X,CH1,Start,Increment,\nSequence,Volt,-3e+00,1e-02"),
    "rigol's interval": table("{v:+.6E},,", "CH1V,t0 = -3, tInc = 0.01,"),
    "a data frame's durations": table("0 days 00:00:{s:09.6f},{v}", "time,ac_v"),
    "a clock with no leading zeros": table("2024/3/5 9:1:{s:.2f},{v}", "datetime,ac_v"),
    "rows in one cell": table('"{s},{v}"', '"time_s,ac_v"'),
    "xlsx with rows in one cell": workbook(
        [line] for line in CLEAN.replace(",", ";").replace(".", ",").splitlines()
    ),
}

# What the file leaves open, the options that settle it, and the flags that the refusal names.
ADC = {"adc_bits": 12, "vref_v": 4.095}
AMBIGUOUS = {
    "no time": (table("{v}", "ac_v"), {"rate_hz": 100}, ["--rate"]),
    "counter": (
        table("{t},{v}", "sample,ac_v", t=np.arange(600) + 7),
        {"rate_hz": 100},
        ["--rate"],
    ),
    "counter called time": (table("{n},{v}", "time,ac_v"), {"rate_hz": 100}, ["--rate"]),
    "a spreadsheet's days": (
        table("{t},{v}", "time,ac_v", t=45_720.4 + TIME_S / 86_400),
        {"time_unit": "days"},
        ["--time-unit days"],
    ),
    "whole times": (table("{ms},{v}", "time,ac_v"), {"time_unit": "ms"}, ["--time-unit"]),
    "counts": (table("{s},{mv}", "time_s,adc"), ADC, ["--adc-bits", "--vref"]),
    "counts called volts": (table("{s},{mv}"), ADC, ["--adc-bits", "--vref"]),
    "millivolts": (table("{s},{mv}", "time_s,CH1"), {"unit": "mV"}, ["--unit"]),
    "amperes": (table("{s},{mv}", "time_s,Current (uA)"), {"load_ohms": 1000}, ["--load-ohms"]),
    "bare counts": (table("{mv}", ""), {"rate_hz": 100} | ADC, ["--rate", "--adc-bits"]),
    "serial monitor": (table("{t} -> {mv}", "", t=CLOCK), ADC, ["--adc-bits", "--vref"]),
    "no header": (table("{s},7,{v}", ""), {"columns": "time_s,-,ac_v"}, ["--columns"]),
    "constants for the plotter": (
        table("0 {v} 5", ""),
        {"columns": "-,ac_v,-", "rate_hz": 100},
        ["--columns -,ac_v,- --rate"],
    ),
    "decimal commas and no header": (
        table("{t:.3f}", "", t=VOLTS).replace(".", ","),
        {"decimal": "comma", "rate_hz": 100},
        ["--decimal comma"],
    ),
    "milliseconds with no leading zeros": (
        table("10:00:{a}.{b},{v}", "time,ac_v", a=MILLISECONDS // 1000, b=MILLISECONDS % 1000),
        {"columns": "-,ac_v", "rate_hz": 100},
        ["--columns", "--rate"],
    ),
    "two channels": (
        table("{s},3.0,{v}", "time_s,CH1 (V),CH2 (V)"),
        {"columns": "CH1=cap_v,CH2=ac_v"},
        ["--columns"],
    ),
    "renamed either way round": (
        table("{s},{mv},1", "time_s,CH1 (mV),CH2 (mV)"),
        {"columns": "ac_v=CH1"},
        ["--columns"],
    ),
    "decimal comma or thousands": (
        table("{ms}\t{v:.3f}", "time_ms\tac_v", v=VOLTS + 1).replace(".", ","),
        {"decimal": "comma"},
        ["--decimal"],
    ),
    "one column with decimal commas": (
        table("{v}", "ac_v").replace(".", ","),
        {"decimal": "comma", "rate_hz": 100},
        ["--decimal"],
    ),
}

# Forms that are read, with a warning that says what was assumed or mended.
REPORTED = {
    "unitless names": (table(header="time,CH1"), "was read as volts"),
    "two columns with no header": (table(header=""), "no header"),
    "siglent's two headers": (table(header="Source,CH1\nSecond,Value"), "was read as volts"),
    "labview": (table("{s}\t{v}", "X_Value\tVoltage\tComment"), "was read as s"),
    "tektronix's settings beside the samples": (
        table("{a},,{s},{v},", "", a=["Record Length,600", "Source,CH1", *[","] * 598]),
        "no header",
    ),
    "words before the value": (table("{t} -> Shoe = {v}", "", t=CLOCK), "taken as ac_v"),
    "a terminal's stamps in brackets": (table("[2025-12-31 {t}] {v}", "", t=CLOCK), "no header"),
    "milliseconds with no clock": (table("{b},{v}", "ms,ac_v", b=MILLISECONDS % 1000), "wraps"),
    "a capture that begins inside a line": (
        table("{t},{v}", "time_ms,ac_v\n90,1.2", t=MILLISECONDS + 125_000),
        "out of order",
    ),
    "unitless epoch": (table("{t},{v}", "timestamp,ac_v", t=EPOCH_MS), "was read as ms"),
    "unknown name in volts": (table(header="time_s,Shoe (V)"), "taken as ac_v"),
    "last row cut in its time": (CLEAN + "6.", "cut short"),
    "last row cut at its separator": (CLEAN + "6.0,", "cut short"),
    "last row cut in its value": (table("{s},{v:.3f}") + "6.0,1.2", "cut short"),
    "header again": (table(rows=range(300)) + table(rows=range(300, 600)), "text among"),
    "another name now and then": (
        table("ms:{ms},ac:{v}{a}", "", a=["", "", "", "", "\nms:0,cap:3.1"] * 120),
        "cap:3.1",
    ),
    "footer": (CLEAN + "End of data\n", "text among"),
    "noise at start-up": (b"\xfe\x81rl\x8c\n" + CLEAN.encode(), "--encoding"),
    "wrapped 16-bit counter": (
        table("{t},{v}", "time_ms,ac_v", t=(MILLISECONDS + 63_001) % 2**16),
        "wraps",
    ),
    "wrapped micros": (
        table("{t},{v}", "micros,ac_v", t=(MILLISECONDS * 1000 - 2_500_123) % 2**32),
        "wraps",
    ),
    "rows logged twice": (table(rows=sorted([*range(600), *range(0, 600, 9)])), "repeated"),
    "stamps in bursts": (
        table("{t},{v}", "time_ms,ac_v", t=MILLISECONDS // 50 * 50),
        "evenly spaced",
    ),
    "stamps in whole seconds": (table("{t},{v}", t=MILLISECONDS // 1000), "evenly spaced"),
}


@pytest.mark.parametrize("form", PLAIN)
def test_an_ordinary_form_gives_the_clean_result_with_no_warning(tmp_path, form):
    recording = read(tmp_path, PLAIN[form])
    assert_clean(recording)
    assert list(recording.channels) == ["ac_v"]
    assert recording.warnings == ()


@pytest.mark.parametrize("form", AMBIGUOUS)
def test_an_ambiguous_form_is_refused_with_the_options_that_settle_it(tmp_path, form):
    content, options, flags = AMBIGUOUS[form]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert all(flag in str(refusal.value) for flag in flags), refusal.value
    recording = read(tmp_path, content, **options)
    if form == "decimal comma or thousands":
        recording.channels["ac_v"] = recording.channels["ac_v"] - 1
    assert_clean(recording)


@pytest.mark.parametrize("form", REPORTED)
def test_what_is_assumed_or_mended_is_reported(tmp_path, form):
    content, phrase = REPORTED[form]
    recording = read(tmp_path, content)
    assert_clean(recording)
    assert found(recording, phrase), recording.warnings


@pytest.mark.parametrize("form", ["clean", "crlf", "doubled cr", "cr", "utf-16", "gzip", "spaces"])
@pytest.mark.parametrize("block_bytes", [1001, 1002, 1003])
def test_where_blocks_end_changes_nothing(tmp_path, monkeypatch, form, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    assert_clean(read(tmp_path, PLAIN[form]))


def test_a_wav_file_is_sound_or_with_its_full_scale_a_voltage(tmp_path):
    content = wave(MILLIVOLTS.astype(np.int16))
    assert read(tmp_path, content).channels["sound"].tolist() == (MILLIVOLTS / 32768).tolist()
    assert_clean(read(tmp_path, content, vref_v=32.768))
    with pytest.raises(InputError, match="--vref"):
        read(tmp_path, content, columns="ac_v")


def test_a_stereo_wav_file_is_averaged_unless_a_channel_is_chosen(tmp_path):
    content = wave(np.column_stack([0 * VOLTS, VOLTS / 4]))
    mixed = read(tmp_path, content)
    assert found(mixed, "averaged")
    np.testing.assert_allclose(mixed.channels["sound"], VOLTS / 8)
    assert_clean(read(tmp_path, content, columns="-,ac_v", vref_v=4))


def test_unsigned_eight_bit_sound_is_centred(tmp_path):
    recording = read(tmp_path, wave(np.array([0, 128, 192], np.uint8)))
    assert recording.channels["sound"].tolist() == [-1, 0, 0.5]


def test_a_wav_file_cut_short_is_read_only_on_request(tmp_path):
    content = wave(MILLIVOLTS.astype(np.int16))[:-201]
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, content)
    assert_clean(read(tmp_path, content, vref_v=32.768, skip_bad_rows=True), slice(499))


def test_labels_that_differ_in_case_or_outer_spaces_are_one(tmp_path):
    spellings = ["Walking", " walking", "WALKING "] * 100 + ["Nordic Ski", "nordic SKI "] * 150
    recording = read(tmp_path, table("{s},{v},{a}", "time_s,ac_v,Activity", a=spellings))
    spans = [(span.start_s, round(span.end_s, 9), span.label) for span in recording.labels]
    assert spans == [(0, 3, "walking"), (3, 6, "Nordic Ski")]


def test_a_label_in_another_code_page_is_flagged_and_can_be_set(tmp_path):
    content = table("{s},{v},ходьба", "time_s,ac_v,label").encode("cp1251")
    assert found(read(tmp_path, content), "--encoding")
    assert read(tmp_path, content, encoding="cp1251").labels[0].label == "ходьба"


def test_a_label_cut_short_is_not_a_new_label(tmp_path):
    recording = read(tmp_path, table("{s},{v},walking", "time_s,ac_v,label")[:-4])
    assert [span.label for span in recording.labels] == ["walking"]
    assert_clean(recording, slice(599))


def test_a_lone_column_of_quoted_numbers_is_not_split(tmp_path):
    content = table('"{t:,.1f}"', "", t=MILLIVOLTS + 1000)
    recording = read(tmp_path, content, rate_hz=100, unit="mV")
    assert recording.channels["ac_v"] == pytest.approx(VOLTS + 1)


def test_a_point_among_semicolons_may_mean_thousands(tmp_path):
    content = table("{ms};{v:.3f}", "time_ms;ac_mv", v=VOLTS + 1)
    assert found(read(tmp_path, content), "--decimal comma")
    assert read(tmp_path, content, decimal="comma").channels["ac_v"] == pytest.approx(VOLTS + 1)


def test_a_column_with_an_unknown_name_is_kept_and_can_be_named(tmp_path):
    recording = read(tmp_path, table(header="time_s,Shoe"))
    assert list(recording.channels) == ["shoe"]
    assert found(recording, "--columns 2=ac_v")
    assert_clean(read(tmp_path, table(header="time_s,Shoe"), columns="2=ac_v"))


def test_a_greeting_above_bare_counts_does_not_hide_them(tmp_path):
    assert_clean(read(tmp_path, table("{mv}", "Ready"), rate_hz=100, **ADC))


def test_a_last_value_that_may_be_whole_is_kept_and_reported(tmp_path):
    recording = read(tmp_path, CLEAN + "6.0,1.25")
    assert recording.channels["ac_v"][-1] == 1.25
    assert found(recording, "may be cut short")


def test_other_quantities_are_converted_and_sites_and_other_columns_kept(tmp_path):
    header = "time_s,Wrist.Acc X (g),rear.force [kN],Vcap (mV),Metabolic W"
    channels = read(tmp_path, table("{s},2,0.5,3100,{v}", header)).channels
    first = {name: values[0] for name, values in channels.items()}
    expected = {"wrist.acc_x": 19.6133, "rear.force_n": 500, "cap_v": 3.1, "metabolic_w": VOLTS[0]}
    assert first == pytest.approx(expected)


def test_the_commands_agree_on_a_clean_and_a_spreadsheets_file(cli, tmp_path):
    clean = cli("inspect", saved(tmp_path, CLEAN), "--json").json()
    assert cli("inspect", saved(tmp_path, PLAIN["decimal commas"]), "--json").json() == clean
