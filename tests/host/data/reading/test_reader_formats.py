"""Instruments' formats give the clean result, run no code, and keep to the limits."""

import bz2
import gzip
import io
import json
import pickle
import struct
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from pyarrow.parquet import write_table
from scipy.io import savemat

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


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def tdms(*channels):
    def write(file):
        with TdmsWriter(file) as writer:
            for part in (slice(300), slice(300, None)):
                writer.write_segment([ChannelObject(g, n, v[part], p) for g, n, v, p in channels])

    return written(write)


def lvm(x_columns, *segments, names="X_Value\tVoltage", units="Volts", step="0.010000"):
    head = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    parts = [f"{head}X_Columns\t{x_columns}\n***End_of_Header***\t\n"]
    for second, rows in segments:
        tabs = "\t" * names.count("\t")
        parts.append(
            f"\t\nChannels\t{len(units.split())}{tabs}\nDate\t2025/03/04\t\nTime\t10:00:0{second}\t\n"
            f"Y_Unit_Label\t{units}\t\nX_Dimension\tTime\t\nX0\t0\t\nDelta_X\t{step}\t\n"
            f"***End_of_Header***\t\t\n{names}\tComment\n{rows}"
        )
    return "".join(parts)


def edge_impulse(sensors, values):
    sensors = [{"name": name, "units": unit} for name, unit in sensors]
    payload = {"device_type": "UNO", "interval_ms": 10, "sensors": sensors, "values": values}
    return json.dumps({"protected": {"ver": "v1"}, "signature": "0" * 64, "payload": payload})


def parquet(frame):
    return written(frame.to_parquet)


WAVEFORM = {"wf_increment": 0.01, "unit_string": "Volts"}
UNTIMED, TIMED = table("\t{v}", ""), table("{s}\t{v}", "")
HALVES = [table("\t{v}", "", range(start, start + 300)) for start in (0, 300)]
STAMPS = pd.Timestamp("2025-03-04 10:00", tz="Europe/Paris") + pd.to_timedelta(MILLISECONDS, "ms")
FILES = {
    "npy of two columns": written(np.save, np.column_stack([TIME_S, VOLTS])),
    "npy of two rows": written(np.save, np.array([TIME_S, VOLTS], ">f8")),
    "npy with fields": written(np.save, np.rec.fromarrays([TIME_S, MILLIVOLTS], names="t,ac_mv")),
    "npz": written(np.savez, time=TIME_S, voltage=VOLTS, gains=[1, 2]),
    "npz with no names": written(np.savez, TIME_S, VOLTS),
    "npz with a rate": written(np.savez_compressed, shoe=VOLTS, fs=100),
    "mat": written(savemat, {"t": TIME_S, "v": VOLTS, "note": "corridor"}),
    "mat of a matrix": written(savemat, {"data": np.column_stack([TIME_S, VOLTS])}),
    "mat of a struct": written(savemat, {"run": {"piezo": VOLTS, "Fs": 100}}, do_compression=True),
    "mat version 4": written(savemat, {"A": VOLTS, "Tinterval": 0.01, "Length": 600}, format="4"),
    "parquet": parquet(pd.DataFrame({"time_s": TIME_S, "ac_v": VOLTS, "tags": [[1]] * 600})),
    "parquet with stamps": parquet(pd.DataFrame({"Voltage (V)": VOLTS}, index=STAMPS)),
    "parquet with durations": parquet(pd.DataFrame({"t": STAMPS - STAMPS[0], "ac_v": VOLTS})),
    "tdms": tdms(("Run", "Dev1/ai0", VOLTS, WAVEFORM), ("Setup", "gain", np.ones(2), {})),
    "tdms in mV": tdms(("Run", "Untitled", MILLIVOLTS, WAVEFORM | {"unit_string": "mV"})),
    "tdms with times": tdms(("Run", "Time", TIME_S, {}), ("Run", "Voltage", VOLTS, {})),
    "lvm": lvm("No", (0, UNTIMED)),
    "lvm with times": lvm("One", (0, TIMED)).replace("\n", "\r\n"),
    "lvm in segments": lvm("No", (0, HALVES[0]), (3, HALVES[1])),
    "lvm with decimal commas": lvm("No", (0, UNTIMED)).replace(".", ","),
    "lvm with commas": lvm("One", (0, TIMED)).replace("\t", ",").replace("Tab", "Comma"),
    "lvm with a time for each channel": lvm(
        "Multi",
        (0, table("{s}\t{v}\t{s}\t{mv}", "")),
        names="X_Value\tUntitled\tX_Value\tUntitled 1",
        units="g\t\tmV",
    ),
    "edge impulse": edge_impulse([("accX", "m/s2"), ("shoe", "V")], [[1, v] for v in VOLTS]),
    "edge impulse of one sensor": edge_impulse([("piezo", "N/A")], VOLTS.tolist()),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_format_gives_the_clean_result_with_no_options(tmp_path, kind):
    assert_clean(read(tmp_path, FILES[kind]))


def test_samples_with_no_timing_need_a_rate(tmp_path):
    for content in (
        written(np.save, VOLTS),
        lvm("One", (0, table("{n}\t{v}", "")), step="1.000000"),
        tdms(("Run", "Voltage", VOLTS, {"wf_increment": 1.0})),
    ):
        with pytest.raises(InputError, match="Pass --rate HZ"):
            read(tmp_path, content)
        assert_clean(read(tmp_path, content, rate_hz=100))


def test_a_pause_between_labviews_segments_is_a_gap(tmp_path):
    first, second = read(tmp_path, lvm("No", (0, HALVES[0]), (8, HALVES[1]))).segments()
    assert (first.end_s, second.start_s) == pytest.approx((3, 8))


def test_another_group_is_reported_and_can_be_chosen(tmp_path):
    content = tdms(("Long", "ai0", np.tile(VOLTS, 2), WAVEFORM), ("Short", "ai0", VOLTS, WAVEFORM))
    assert found(read(tmp_path, content), '"Long" was read')
    assert_clean(read(tmp_path, content, sheet="Short"))


def test_a_matlab_file_that_crashes_its_parser_is_refused(tmp_path):
    content = bytearray(FILES["mat of a matrix"])
    # The type of the samples, from doubles to one that does not exist.
    assert content[176] == 9
    content[177] = 200
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, bytes(content))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_no_pickle_is_loaded(tmp_path):
    trap = Trap(tmp_path / "sprung")
    for content in (written(np.save, np.array([trap])), pickle.dumps(trap)):
        with pytest.raises(InputError, match="could run code"):
            read(tmp_path, content)
    assert_clean(read(tmp_path, written(np.savez, t=TIME_S, v=VOLTS, notes=np.array([trap]))))
    saved(tmp_path, FILES["lvm"])
    saved(tmp_path, pickle.dumps(trap), "walk.csv.pkl")
    assert_clean(read(tmp_path, FILES["lvm"]))
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda: written(np.savez_compressed, v=np.zeros(2**23)), "times its size"),
        (lambda: written(savemat, {"a": {"v": np.zeros(2**23)}}, do_compression=True), "its size"),
        (lambda: written(np.save, np.zeros((1001, 1001), np.int8)), "1,000 columns"),
        (lambda: written(np.save, VOLTS).replace(b"(600,), }      ", b"(600000000,), }"), "cut"),
        (lambda: written(np.save, np.zeros((4, 4, 4))), "no array"),
    ],
)
def test_the_limits_hold(tmp_path, make, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, make())


def zipped(file, name):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "")


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "-v7"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (written(pd.DataFrame({"v": VOLTS}).to_feather), "Feather"),
        (b"SQLite format 3\0" + bytes(99), "SQLite"),
        (bz2.compress(table().encode()), "bzip2"),
        (gzip.compress(FILES["mat"]), "Unpack it"),
        (b"\xa3\x69protected\xa2", "CBOR"),
        (b"\x0f\x0f:WFM#003" + bytes(99), "Tektronix"),
        (written(zipped, "content.xml"), "OpenDocument"),
        (struct.pack("<600h", *MILLIVOLTS), "Export it as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_a_way_out(tmp_path, content, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, content)


@given(st.sampled_from(sorted(FILES)), st.floats(0.01, 0.99))
def test_a_file_cut_short_is_refused_or_gives_only_true_samples(tmp_path, kind, part):
    try:
        recording = read(tmp_path, FILES[kind][: int(len(FILES[kind]) * part)])
    except InputError:
        return
    if "ac_v" in recording.channels:
        assert_clean(recording, slice(len(recording)))


def test_a_strict_workbook_is_read(tmp_path):
    book, strict = openpyxl.Workbook(), io.BytesIO()
    for row in [("time_s", "ac_v"), *zip(TIME_S, VOLTS, strict=True)]:
        book.active.append(row)
    usual = zipfile.ZipFile(io.BytesIO(written(book.save)))
    with zipfile.ZipFile(strict, "w") as archive:
        for name in usual.namelist():
            xml = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument", "drawingml"):
                xml = xml.replace(
                    f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}"
                )
            archive.writestr(name, xml.replace("<workbook ", '<workbook conformance="strict" '))
    assert_clean(read(tmp_path, strict.getvalue()))


def test_a_tdms_file_keeps_its_times_where_its_rate_changes(tmp_path):
    def write(file):
        with TdmsWriter(file) as writer:
            for part, step_s in (
                (slice(400), 0.01),
                (slice(400, 500, 2), 0.02),
                (slice(500, None), 0.01),
            ):
                voltage = ChannelObject("Run", "Voltage", VOLTS[part], {"wf_increment": step_s})
                writer.write_segment(
                    [ChannelObject("Run", "slow", np.ones(2), {"wf_increment": 2.0}), voltage]
                )

    recording = read(tmp_path, written(write))
    assert recording.channels["ac_v"][::2].tolist() == VOLTS[::2].tolist()
    assert found(recording, "changes 2 times, first from 100 to 50 Hz at 4 s")


@pytest.mark.parametrize("timing", [{"dt": 0.01}, {"t": TIME_S}])
def test_a_workspace_whose_rates_disagree_says_so(tmp_path, timing):
    recording = read(tmp_path, written(savemat, {"v": VOLTS, "Fs": 250, **timing}))
    assert_clean(recording)
    assert found(recording, "250 Hz")


def test_a_parquet_files_zone_is_kept(tmp_path):
    assert read(tmp_path, FILES["parquet with stamps"]).began == (STAMPS[0],)


@pytest.mark.parametrize(
    "packing",
    [{}, {"use_dictionary": False, "column_encoding": {"label": "DELTA_BYTE_ARRAY"}}],
    ids=["dictionary", "differences"],
)
def test_a_long_text_on_every_parquet_row_is_refused_before_it_fills_memory(tmp_path, packing):
    labels = pa.chunked_array([pa.array(["w" * 30_000] * 100)] * 200)
    samples = pa.table({"ac_v": np.resize(VOLTS, 20_000), "label": labels})
    path = saved(tmp_path, written(lambda file: write_table(samples, file, **packing)))
    script = f"""
import pyarrow, piezosense
try: piezosense.read_recording({str(path)!r}, rate_hz=100)
except piezosense.InputError as error: print(pyarrow.default_memory_pool().max_memory(), error)
"""
    peak, message = subprocess.check_output([sys.executable, "-c", script], text=True).split(" ", 1)
    assert "over the limit" in message
    # Its labels come to 600 MB.
    assert int(peak) < 300e6
