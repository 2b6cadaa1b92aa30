"""A unit on each row, and numbers that stand for a reading that failed."""

import numpy as np
import pytest

from piezosense.data.reading import text
from piezosense.errors import InputError
from tests.host.data.clean_recording import MILLIVOLTS, VOLTS, assert_clean, found, read, table

ROWS = np.arange(600)
FAILED = ROWS % 100 == 50
COUNTS = {"adc_bits": 12, "vref_v": 4.095}


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("{s},{mv},mV", "time_s,Reading,Unit"),
        ("{s},{mv},mV", "time_s,ac_v,range"),
        ("{s},mV DC,{mv}", "time_s,Range,Value"),
        ("{s},{v},Volt DC,3,Amp DC", "time_s,Reading,Unit,Value,Unit"),
        ("{ms},ms,{v},VAC", "time,time unit,value,unit"),
        ("{s},{mv},DCV,mV", "time_s,Value,Function,Unit"),
        ("{s},{mv},mV", ""),
    ],
)
def test_a_column_of_units_gives_the_unit(tmp_path, row, header):
    recording = read(tmp_path, table(row, header))
    assert_clean(recording)
    assert not recording.labels
    assert not found(recording, "read as volts")


@pytest.mark.parametrize("unit", ["Amp DC", "ADC", "A", "µA"])
def test_a_column_of_amperes_asks_for_the_load(tmp_path, unit):
    with pytest.raises(InputError, match="--load-ohms"):
        read(tmp_path, table("{s},{v}," + unit, "time_s,Reading,Unit"))


@pytest.mark.parametrize("row", ["{s},{shown},{unit}", "{s},{shown},{unit}\n"])
def test_a_meter_may_change_its_range(tmp_path, row):
    low = VOLTS < 1
    shown, unit = np.where(low, MILLIVOLTS, VOLTS), np.where(low, "mV", "V")
    assert_clean(read(tmp_path, table(row, "time_s,value,unit", shown=shown, unit=unit)))


def test_units_that_are_named_as_values_are_refused(tmp_path):
    with pytest.raises(InputError, match='"mV" in column Unit is not a number'):
        read(tmp_path, table("{s},{mv},mV", "time_s,Reading,Unit"), columns="2-3=ac_v")


def test_a_reading_in_ohms_is_no_harvester(tmp_path):
    assert "ac_v" not in read(tmp_path, table("{s},{v},Ohm", "time_s,Reading,Unit")).channels


def test_a_meter_that_changes_to_current_is_refused(tmp_path):
    content = table("{s},{v},{unit}", "time_s,value,unit", unit=np.where(ROWS < 500, "V", "mA"))
    with pytest.raises(InputError, match=r'row 502: .* from V to "mA"'):
        read(tmp_path, content)


@pytest.mark.parametrize(("header", "label"), [("time_s,ac_v,label", "V"), ("", "A")])
def test_a_letter_may_be_a_label(tmp_path, header, label):
    assert read(tmp_path, table("{s},{v}," + label, header)).labels[0].label.upper() == label


@pytest.mark.parametrize("block_bytes", [2**21, 2000])
@pytest.mark.parametrize(
    ("values", "code", "options"),
    [
        (MILLIVOLTS, -1, COUNTS),
        (MILLIVOLTS, 65535, COUNTS),
        (MILLIVOLTS + 2000, 0, COUNTS),
        (VOLTS, -1, {}),
        (VOLTS - 1.25, -9999, {}),
        (VOLTS, 999.9, {}),
    ],
)
def test_failed_readings_are_missing(tmp_path, monkeypatch, block_bytes, values, code, options):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    coded, empty = (
        read(tmp_path, table(header="time_s,piezo", v=np.where(FAILED, cell, values)), **options)
        for cell in (code, np.nan)
    )
    np.testing.assert_array_equal(coded.channels["ac_v"], empty.channels["ac_v"])
    assert found(coded, f"6 failed readings, written as {code}")


def test_another_value_that_stands_apart_is_kept_and_named(tmp_path):
    recording = read(tmp_path, table(v=np.where(FAILED, 4095, MILLIVOLTS)), **COUNTS)
    assert recording.channels["ac_v"].max() == pytest.approx(4.095)
    assert found(recording, "exactly 4095 in 6 rows")


@pytest.mark.parametrize(
    "values",
    [
        np.clip(3 * (VOLTS - 1.2), -1, 1),
        np.where(ROWS % 10 < 8, 0, VOLTS + 2),
        np.where(FAILED, -1, np.where(ROWS % 3, 0, ROWS % 50)),
    ],
    ids=["clipped at -1 V", "pulses from 0", "noise about 0"],
)
def test_a_true_value_is_no_failed_reading(tmp_path, values):
    recording = read(tmp_path, table(v=values))
    np.testing.assert_array_equal(recording.channels["ac_v"], values)
    assert not recording.warnings
