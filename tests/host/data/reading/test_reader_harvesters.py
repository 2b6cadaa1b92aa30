"""Several harvesters in one file, at any voltage."""

import re

import numpy as np
import pytest

from piezosense.data.dataset import open_dataset
from piezosense.errors import InputError
from tests.host.data.clean_recording import VOLTS, found, read, saved, table

THREE = {"a": VOLTS, "b": VOLTS[::-1], "c": np.roll(VOLTS, 9)}
SITES = {
    "time_s,CH1,CH2,CH3": "ch1 ch2 ch3",
    "time_s,Thumb (V),Index (V),Middle (V)": "thumb index middle",
    "time_s,thumb,index,middle": "thumb index middle",
    "time_s,heel_v,arch_v,toe_v": "heel arch toe",
    "time_s,Data0,Data1,Data2": "data0 data1 data2",
    "x-axis,1,2,3\nsecond,Volt,Volt,Volt": "volt_1 volt_2 volt_3",
    "time_s,CH9,CH10,CH11": "ch9 ch10 ch11",
    "time_s,Voltage,Voltage_0,Voltage_1": "voltage voltage_0 voltage_1",
    "": "ch1 ch2 ch3",
}


@pytest.mark.parametrize("header", SITES)
def test_the_advice_offers_every_harvester(tmp_path, header):
    content = table("{s},{a},{b},{c}", header, **THREE)
    try:
        advice = " ".join(read(tmp_path, content).warnings)
    except InputError as error:
        advice = str(error)
    offer = re.search(r"--columns (2-4=ac_v|time_s,ac_v,ac_v,ac_v)", advice)
    channels = read(tmp_path, content, columns=offer[1]).channels
    assert list(channels) == [f"{site}.ac_v" for site in SITES[header].split()]
    np.testing.assert_array_equal([*channels.values()], [*THREE.values()])


def test_a_column_that_was_not_named_is_no_further_harvester(tmp_path):
    content = table("{s},{a},{b},{c}", "time_s,CH1,CH2,CH3", **THREE)
    channels = read(tmp_path, content, columns="CH1=heel.ac_v,CH3=toe.ac_v").channels
    assert list(channels) == ["heel.ac_v", "ch2", "toe.ac_v"]


@pytest.mark.parametrize(
    ("header", "columns", "names"),
    [
        ("time_s,Volt,Volt,Volt", "2=ac_v", "ac_v volt_2 volt_3"),
        ("time_s,ac_v,temp,Temp", None, "ac_v temp_1 temp_2"),
        ("time_s,ac_v,x,y", "3=ac_v", "ac_v_2 ac_v y"),
    ],
)
def test_columns_of_one_name_are_all_kept(tmp_path, header, columns, names):
    channels = read(tmp_path, table("{s},{a},{b},{c}", header, **THREE), columns=columns).channels
    assert list(channels) == names.split()
    np.testing.assert_array_equal([*channels.values()], [*THREE.values()])


@pytest.mark.parametrize(("unit", "size_v"), [("uV", 1e-6), ("V", 1), ("kV", 1e3)])
def test_import_keeps_every_harvester_at_any_voltage(cli, tmp_path, unit, size_v):
    large = {name: (100 * (volts - 1.2)).round(1) for name, volts in THREE.items()}
    header = f"time_s,heel ({unit}),toe ({unit})"
    source = saved(tmp_path, table("{s},{a},{b}", header, **large))
    cli("import", "csv", source, "--out", tmp_path / "set", "--columns", "2-3=ac_v").succeeded()
    dataset = open_dataset(tmp_path / "set")
    recording = dataset.load(dataset.entries[0])
    assert not recording.warnings
    np.testing.assert_allclose(recording.channels["toe.ac_v"], large["b"] * size_v, rtol=1e-9)


def test_thousands_of_volts_are_doubted_until_the_unit_is_given(tmp_path):
    content = table("{s},{mv}.5")
    assert found(read(tmp_path, content), "If it is not in volts")
    assert not read(tmp_path, content, unit="V").warnings
