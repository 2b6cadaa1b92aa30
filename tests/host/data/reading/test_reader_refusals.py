"""Bad files and files past a limit: exit status 2, and a line that names cause and remedy."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from piezosense.data.reading import text
from piezosense.data.reading.reader import read_recording, stream_recording
from piezosense.errors import InputError
from tests.host.data.clean_recording import VOLTS, found, read, saved, table


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


BAD_CELL = table(v=["n/a" if row == 410 else volts for row, volts in enumerate(VOLTS)])
REFUSED = {
    "empty": (b"", "is empty"),
    "blank": ("\n \n", "is empty"),
    "header alone": ("time_s,ac_v\n", "no rows of numbers"),
    "cut in its first row": ("time_s,ac_v\n0.0,1.6", "cut short"),
    "prose": ("Dear diary,\nI went for a walk.\n", "no rows of numbers"),
    "random bytes": (np.random.default_rng(0).bytes(5000), "is not text"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(50), "picture"),
    "zip": (zipped("walk.csv", table()), "piezosense import"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "xlsx or CSV"),
    "cut gzip": (gzip.compress(table().encode())[:-50], "cut short"),
    "cut xlsx": (zipped("xl/workbook.xml", "<a/>")[:-30], "cut short"),
    "cut wav": (b"RIFF\x10\0\0\0WAVEfmt \x10\0\0\0\x01\0", "WAV"),
    "no values": (table("{s},"), "no values"),
    "no channel": (table("{s},walking", "time_s,label"), "--columns"),
    "text in a number's place": (BAD_CELL, 'row 412: "n/a" in column ac_v is not a number'),
    "text in the first row": (table().replace(f",{VOLTS[0]}\n", ",oops\n", 1), 'row 2: "oops"'),
    "text in the first time": (table().replace("\n0.0,", "\nsoon,", 1), 'row 2: "soon"'),
    "a unit that changes": (table("{s},{mv} mV").replace("\n3.0,", "\n3.0,1 V\n3.0,"), '"1 V"'),
    "two rows run together": (table().replace("\n3.0,", "3.0,"), "row 301: it has 3 cells"),
    "two columns of one name": (table("{s},{v},{v}", "time_s,ac_v,ac_v"), "could both be ac_v"),
    "unknown unit": (table(header="time_s,Voltage (Vpp)"), "Convert it"),
    "times that stand still": (table("1,{v}"), "--rate"),
    "newer format": ("# piezosense-recording 2\n" + table(), "Upgrade piezosense"),
    "long line": ("time_s,ac_v\n0," + "1" * 70_000 + "\n", "limit of 65,536 bytes"),
    "many columns": (table("{s}" + ",1" * 1200, "", range(5)), "limit of 1,000 columns"),
    "long preamble": ("note\n" * 600 + table(), "first 500 lines"),
    "slow": ("time_s,ac_v\n0,1\n1e7,2\n2e7,1\n", "outside the limits"),
    "gzip bomb": (gzip.compress(b"time_s,ac_v\n0,1\n1,1\n" + bytes(2**26), 6), "times its size"),
    "xlsx bomb": (zipped("xl/workbook.xml", bytes(2**26)), "times its size"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_bad_file_is_refused(cli, tmp_path, kind):
    content, phrase = REFUSED[kind]
    cli("inspect", saved(tmp_path, content)).refused("walk.csv", phrase)


def test_a_missing_file_and_a_folder_are_refused(cli, tmp_path):
    cli("inspect", tmp_path / "walk.csv").refused("does not exist")
    cli("inspect", tmp_path).refused("no index.csv")
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)


def test_a_model_is_not_read_as_a_recording(cli, tmp_path):
    model = saved(tmp_path, '{"format":"piezosense-model","format_version":1}')
    cli("steps", model).refused("walk.csv", "is a model")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--rate", "0"], "--rate"),
        (["--rate", "nan"], "--rate"),
        (["--unit", "furlongs"], "mV"),
        (["--time-unit", "weeks"], "ms"),
        (["--encoding", "rot13"], "cp1252"),
        (["--adc-bits", "12"], "Pass --vref VOLTS"),
        (["--adc-bits", "10", "--vref", "5"], "top count is 1023"),
        (["--columns", "a,b,c"], "has 2 columns"),
        (["--columns", "CH9=cap_v"], "has only"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(cli, tmp_path, flags, phrase):
    cli("inspect", saved(tmp_path, table("{s},{mv}", "time_s,adc")), *flags).refused(phrase)


def test_bad_rows_can_be_skipped_without_moving_the_rest(tmp_path):
    recording = read(tmp_path, BAD_CELL, skip_bad_rows=True)
    assert np.delete(recording.channels["ac_v"], 410).tolist() == np.delete(VOLTS, 410).tolist()
    assert found(recording, "1 bad row treated as missing, the first on row 412")


def test_a_bad_row_is_numbered_through_blocks(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 777)
    cli("inspect", saved(tmp_path, BAD_CELL.replace("\n", "\r\n"))).refused("row 412")


def test_a_long_file_comes_in_chunks_of_bounded_size(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    sizes = [len(chunk) for chunk in stream_recording(saved(tmp_path, table()))]
    assert sum(sizes) == 600
    assert max(sizes) < 120
