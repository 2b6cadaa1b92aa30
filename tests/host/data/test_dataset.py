import warnings
from pathlib import Path

import pytest

from piezosense.data.dataset import Entry, open_dataset
from piezosense.errors import InputError, PiezosenseWarning
from tests.host.data.clean_recording import saved, table

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "dataset-v1"


def dataset_with(folder, index, content=None):
    for name in ("a.csv", "b.csv", "c.csv", "d.csv", "sub/e.csv"):
        saved(folder, content or table(), name)
    saved(folder, index, "index.csv")
    return open_dataset(folder)


def test_a_data_set_of_format_1_opens():
    dataset = open_dataset(VERSION_1)
    entry = Entry(
        "s1/walk.csv", "s1", "walking", "1", "synthetic", "insole", 70.5, 175, 27, "female", 2
    )
    assert dataset.entries == (entry,)
    with pytest.warns(PiezosenseWarning, match="1 gap"):
        recording = dataset.load(entry)
    assert (recording.rate_hz, recording.origin, len(recording.warnings)) == (50, "synthetic", 1)
    assert recording.channels["rear.cap_v"].tolist() == [3.1, 3.101, 3.103, 3.104, 3.2, 3.21, 3.22]
    assert [recording.label_of(0, 0.08), recording.label_of(1.5, 1.56)] == ["walking", "running"]


def test_only_the_file_column_is_needed(tmp_path):
    assert dataset_with(tmp_path, "file\na.csv\n").entries == (Entry("a.csv"),)


def test_an_index_from_a_spreadsheet_reads_as_a_clean_one(tmp_path):
    index = (
        "Study of May;;\r\n"
        "File Name;Participant;Activity;Weight (kg);Height (m);Steps;Origin;Shoe\r\n"
        ";;;kg;;;;\r\na.csv;Zoë; Walking;70,5 kg;1,75;1.204;Modeled;red\r\n"
        "sub\\e.csv;ZOË ;WALKING;;;;;\r\n;;;;\r\n"
    )
    with pytest.warns(PiezosenseWarning, match="Windows-1252"):
        dataset = dataset_with(tmp_path, index.encode("cp1252"))
    assert dataset.entries == (
        Entry(
            "a.csv", "Zoë", "walking", origin="modelled", weight_kg=70.5, height_cm=175, steps=1204
        ),
        Entry("sub\\e.csv", "Zoë", "walking"),
    )
    assert len(dataset.load(dataset.entries[1])) == 600


def test_a_label_has_one_spelling_in_the_index_and_the_files(tmp_path):
    content = table("{s},{v},{a}", "time_s,ac_v,label", a=["CYCLING"] * 200 + [""] * 400)
    dataset = dataset_with(
        tmp_path, "file,label\na.csv,Cycling\nb.csv,cycling\nc.csv,still\n", content
    )
    labels = [[span.label for span in dataset.load(entry).labels] for entry in dataset.entries]
    assert labels == [["cycling"], ["cycling"], ["cycling", "still"]]


def test_a_lone_file_takes_its_row_of_the_index(tmp_path):
    dataset_with(tmp_path, "file,label,origin,weight_kg\nsub/e.csv,running,synthetic,80\n")
    dataset = open_dataset(tmp_path / "sub" / "e.csv")
    assert dataset.entries == (
        Entry("sub/e.csv", label="running", origin="synthetic", weight_kg=80),
    )
    assert dataset.load(dataset.entries[0]).origin == "synthetic"
    assert open_dataset(tmp_path / "a.csv").entries == (Entry("a.csv"),)


def test_a_broken_index_does_not_stop_a_lone_file(tmp_path):
    saved(tmp_path, "page,title\n1,Home\n", "index.csv")
    with pytest.warns(PiezosenseWarning, match="read without it"):
        assert open_dataset(saved(tmp_path, table())).entries == (Entry("walk.csv"),)


def test_a_finding_in_every_file_is_not_repeated_for_each(tmp_path):
    dataset = dataset_with(
        tmp_path, "file\na.csv\nb.csv\nc.csv\nd.csv\n", table(header="time_s,CH1")
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        for entry in dataset.entries * 2:
            dataset.load(entry)
    assert len(caught) == 3
    assert "Further files" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("index", "phrase"),
    [
        ("", "is empty"),
        ("file,label\n", "lists no recordings"),
        ("name,label\na.csv,x\n", "no header with the column file"),
        ("file\nz.csv\n", '"z.csv", which does not exist'),
        ("file\na.csv\n./a.csv\n", "listed twice"),
        ("file,label\n,walking\n", "line 2 names no file"),
        ("file\n../a.csv\n", "inside the folder"),
        ("file\nsub\\..\\..\\a.csv\n", "inside the folder"),
        ("file\n/tmp/a.csv\n", "inside the folder"),
        ("file\n./D:a.csv\n", "inside the folder"),
        ("file\nC:a.csv\n", "inside the folder"),
        ("file,origin\na.csv,guessed\n", "measured, modelled, synthetic"),
        ("file,age\na.csv,old\n", '"old" in column age'),
        ("file,steps\na.csv,2.5\n", "whole number"),
        ("file,format_version\na.csv,2\n", "Upgrade piezosense"),
    ],
)
def test_a_bad_index_is_refused(tmp_path, index, phrase):
    with pytest.raises(InputError, match=phrase):
        dataset_with(tmp_path, index)


def test_a_folder_with_no_index_points_to_import(tmp_path):
    with pytest.raises(InputError, match="import csv"):
        open_dataset(tmp_path)
