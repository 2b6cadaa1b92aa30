"""A wide table with a take on each row."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezosense.data.dataset import open_dataset
from piezosense.errors import InputError
from tests.host.data.clean_recording import assert_clean, found, read, saved, table


def takes_of(count, samples, seed=0):
    random = np.random.default_rng(seed)
    phases = np.arange(samples) / 5 + random.uniform(0, 6, (count, 1))
    return (np.sin(phases) + random.normal(0, 0.02, phases.shape)).round(3)


def rows_of(takes, row="{samples}", delimiter=",", header=""):
    lines = (
        row.format(samples=delimiter.join(map(str, take)), n=n, kind=n % 2, word="ab"[n % 2])
        for n, take in enumerate(takes)
    )
    return "".join(f"{line}\n" for line in [header, *lines] if line)


def assert_takes(recording, takes):
    assert recording.of_takes
    assert [part.channels["ac_v"].tolist() for part in recording.segments()] == [*map(list, takes)]
    assert not found(recording, "gap")


@settings(max_examples=20)
@given(st.integers(1, 90), st.integers(24, 150), st.sampled_from(",; \t"), st.integers(0, 9))
def test_each_row_is_a_take_whatever_the_shape(tmp_path, count, samples, delimiter, seed):
    takes = takes_of(count + 3 * (count > 1), samples, seed)
    assert_takes(read(tmp_path, rows_of(takes, delimiter=delimiter), rate_hz=50), takes)


@pytest.mark.parametrize("shape", [(20, 50), (300, 100)])
def test_takes_may_be_nearly_alike(tmp_path, shape):
    takes = (takes_of(1, shape[1]) + np.random.default_rng(0).normal(0, 0.003, shape)).round(3)
    assert_takes(read(tmp_path, rows_of(takes), rate_hz=50), takes)


NUMBERED = ",".join(map(str, range(80)))


@pytest.mark.parametrize(
    ("row", "header", "labels"),
    [
        ("{word},{samples}", "", "ab"),
        ("{samples},{word}", "", "ab"),
        ("{kind},{samples}", "", "01"),
        ("{samples},{kind}.0", "", "01"),
        ("{n},{samples}", f",{NUMBERED}", ""),
        ("{n},{samples},{kind}", f"id,s{NUMBERED.replace(',', ',s')},class", "01"),
    ],
)
def test_cells_beside_the_samples_are_labels_or_left_out(tmp_path, row, header, labels):
    takes = takes_of(6, 80)
    recording = read(tmp_path, rows_of(takes, row, header=header), rate_hz=50)
    assert_takes(recording, takes)
    assert "".join(span.label for span in recording.labels) == labels * 3


@pytest.mark.parametrize("padding", ["", ",nan", ","])
def test_takes_may_be_uneven(tmp_path, padding):
    takes = [take[: 100 - 9 * n] for n, take in enumerate(takes_of(5, 100))]
    lines = (",".join(map(str, take)) + padding * (100 - len(take)) for take in takes)
    assert_takes(read(tmp_path, "\n".join(lines), rate_hz=50), takes)


def test_a_row_of_times_gives_the_rate_and_a_take_may_be_long(tmp_path):
    takes = takes_of(2, 12_000)
    recording = read(tmp_path, rows_of([np.arange(12_000) / 400, *takes]))
    assert_takes(recording, takes)
    assert recording.rate_hz == 400


@pytest.mark.parametrize(("count", "options"), [(20, {}), (3, {"row_is": "take"})])
def test_a_matrix_may_hold_takes(tmp_path, count, options):
    takes, file = takes_of(count, 1200), io.BytesIO()
    np.save(file, takes)
    assert_takes(read(tmp_path, file.getvalue(), rate_hz=50, **options), takes)


@pytest.mark.parametrize(("rows", "options"), [(300, {}), (30, {"row_is": "sample"})])
def test_many_channels_are_no_takes(tmp_path, rows, options):
    channels = takes_of(70, rows).T
    recording = read(tmp_path, rows_of(channels), rate_hz=50, columns="5=ac_v", **options)
    assert recording.channels["ac_v"].tolist() == channels[:, 4].tolist()


def test_a_long_line_of_settings_is_no_take(tmp_path):
    assert_clean(read(tmp_path, rows_of(takes_of(1, 80), "gains,{samples}") + table()))


def test_a_refusal_says_how_the_rows_were_read(tmp_path):
    content = rows_of(takes_of(20, 200))
    with pytest.raises(InputError, match=r"a take on each row\. Pass --rate HZ\."):
        read(tmp_path, content)
    with pytest.raises(InputError, match="along the rows"):
        read(tmp_path, content, rate_hz=50, columns="7=ac_v")
    with pytest.raises(InputError, match='row 21: "x" is not a number'):
        read(tmp_path, content + "1,2,3,4,5,x,7\n", rate_hz=50)


def test_import_makes_a_recording_of_each_take(cli, tmp_path):
    takes = takes_of(12, 50)
    source = saved(tmp_path, rows_of(takes, "{samples},{word}"))
    cli("import", "csv", source, "--rate", 100, "--out", tmp_path / "set").succeeded()
    dataset = open_dataset(tmp_path / "set")
    assert [(each.file, each.label) for each in dataset.entries[::11]] == [
        ("walk-01.csv", "a"), ("walk-12.csv", "b"),
    ]  # fmt: skip
    assert [
        dataset.load(each).channels["ac_v"].tolist() for each in dataset.entries
    ] == takes.tolist()
