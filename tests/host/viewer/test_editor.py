"""Edits, as the other commands then read them."""

import csv
import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.recording import Recording
from piezosense.data.writer import append_recordings
from piezosense.errors import InputError, PiezosenseWarning
from piezosense.tasks import Window
from piezosense.viewer.editor import Editor
from piezosense.viewer.second_opinion import Disagreement, disagreements

pytestmark = pytest.mark.filterwarnings("ignore:.* (gap|rises steadily)")
FIXTURE = Path(__file__).parents[2] / "fixtures" / "edits-v1"
SAMPLES = 200
INDEX = """Walks in the park
Filename;Person;Activity;Weight (kg);steps;Shoes
a.csv;p1;walking;70,5;36;boots
more/b.csv;p1;walkign;70,5;;
c.csv;p2;;61;;=bare
"""


def make_dataset(root):
    """Three takes of 20 s at 10 Hz. A sample's value is its number in millivolts."""
    (root / "more").mkdir(parents=True)
    rows = [f"{n / 10},{n / 1000}" for n in range(SAMPLES)]
    for name in ("a.csv", "more/b.csv"):
        (root / name).write_text("\n".join(["time_s,ac_v", *rows, ""]))
    labelled = [f"{row},{'still' if n < 50 else 'walkign'}" for n, row in enumerate(rows)]
    (root / "c.csv").write_text("\n".join(["time_s,ac_v,label", *labelled, ""]))
    (root / "index.csv").write_text(INDEX)
    return root


@pytest.fixture
def root(tmp_path):
    return make_dataset(tmp_path / "walks")


def editing(source, **read):
    editor = Editor(source, ReadOptions(**read))
    editor.refresh()
    return editor


def as_read(source):
    """For each take, the label of each sample that a command finds, by the sample's number."""
    dataset, takes = open_dataset(source), {}
    for entry in dataset.entries:
        recording = dataset.load(entry)
        labels = [
            next((s.label for s in recording.labels if s.start_s <= at_s + 0.01 < s.end_s), "")
            for at_s in recording.time_s
        ]
        numbers = (recording.channel("ac_v") * 1000).round().astype(int).tolist()
        takes[entry.file.replace(".edited", "")] = dict(zip(numbers, labels, strict=True))
    return takes


def contents(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("[!.]*.*")}


def test_looking_writes_nothing_and_adds_up_each_persons_labels(root):
    before = sorted(root.rglob("*"))
    assert editing(root).seconds_by_person() == [
        ("p1", [("walking", 20), ("walkign", 20)]),
        ("p2", [("still", 5), ("walkign", 15)]),
    ]
    assert sorted(root.rglob("*")) == before


def test_a_whole_takes_label_changes_only_its_cell_of_the_index(root):
    before = open_dataset(root).entries
    editing(root).label("a.csv", 0, 20, " Running ")
    title, *lines = (root / "index.csv").read_text().splitlines()
    assert title == "Walks in the park"
    assert list(csv.reader(lines))[:2] == [
        ["Filename", "Person", "Activity", "Weight (kg)", "steps", "Shoes"],
        ["a.csv", "p1", "running", "70,5", "36", "boots"],
    ]
    assert open_dataset(root).entries[1:] == before[1:] and before[1].weight_kg == 70.5
    assert not list(root.rglob("*.edited.csv"))


def test_a_trim_drops_the_true_steps_until_it_is_reverted_on_another_day(root):
    editing(root).trim("a.csv", 2, 18, keep=True)
    assert list(as_read(root)["a.csv"]) == list(range(20, 180))
    assert open_dataset(root).entries[0].steps is None
    editing(root).revert("a.csv")
    assert open_dataset(root).entries[0] == Entry(
        "a.csv", "p1", "walking", weight_kg=70.5, steps=36
    )
    assert sorted(contents(root)) == ["a.csv", "c.csv", "index.csv", "more/b.csv"]


def test_a_merge_reaches_the_index_and_label_columns_and_is_one_undo(root):
    before, editor = as_read(root), editing(root)
    editor.rename("walkign", "Walking")
    assert {label for take in as_read(root).values() for label in take.values()} == {
        "still",
        "walking",
    }
    editor.undo()
    assert as_read(root) == before


_STRETCH = st.tuples(st.integers(0, SAMPLES - 1), st.integers(1, SAMPLES))
_EDITS = st.tuples(
    st.sampled_from(["label", "label", "cut", "keep", "leave out", "rename"]),
    st.sampled_from(["a.csv", "c.csv"]),
    _STRETCH,
    st.sampled_from(["", "still", "walking", '=1+1,"x"']),
)


@settings(max_examples=25)
@given(st.lists(_EDITS, min_size=1, max_size=5))
def test_any_edits_read_back_sample_for_sample_and_undo_leaves_no_trace(tmp_path_factory, edits):
    root = make_dataset(tmp_path_factory.mktemp("edits"))
    files, first, editor = contents(root), as_read(root), editing(root)
    labels = {name: list(take.values()) for name, take in first.items()}
    kept, left_out = {name: set(range(SAMPLES)) for name in labels}, set()
    for action, name, (start, length), label in edits:
        stop = min(start + length, SAMPLES)
        chosen = set(range(start, stop))
        if action == "label":
            editor.label(name, start / 10, stop / 10, label)
            labels[name][start:stop] = [label] * (stop - start)
        elif action == "leave out":
            left_out ^= {name}
            editor.leave_out(name, name in left_out)
        elif action == "rename" and label:
            editor.rename("walkign", label)
            labels = {k: [label if x == "walkign" else x for x in v] for k, v in labels.items()}
        elif action != "rename":
            rest = kept[name] & chosen if action == "keep" else kept[name] - chosen
            # Too few samples between gaps would not tell the reader their rate.
            if len(rest) >= 20:
                editor.trim(name, start / 10, stop / 10, keep=action == "keep")
                kept[name] = rest
    assert as_read(root) == {
        name: {n: labels[name][n] for n in kept[name]} for name in labels.keys() - left_out
    }
    assert {t.name: t.edit for t in editing(root).takes} == {t.name: t.edit for t in editor.takes}
    assert all(contents(root)[name] == files[name] for name in first)
    while editor.last_edit:
        editor.undo()
    assert list(as_read(root).items()) == list(first.items())
    assert contents(root).keys() == files.keys()


def test_a_loggers_own_file_gets_a_copy_in_volts_beside_it(tmp_path):
    log = tmp_path / "serial.txt"
    log.write_text("".join(f"{n}\n" for n in range(SAMPLES)))
    flags = {"rate_hz": 10, "adc_bits": 10, "vref_v": 1.023}
    editing(log, **flags).label("serial.txt", 0, 5, "still")
    editing(log, **flags).label("serial.txt", 5, 20, "walking")
    (copy,) = as_read(tmp_path / "serial.txt.edited.csv").values()
    assert copy == {n: "still" if n < 50 else "walking" for n in range(SAMPLES)}


def test_one_file_of_a_data_set_shows_alone_and_edits_its_row(root):
    editor = editing(root / "more" / "b.csv")
    editor.rename("walkign", "walking")
    assert [take.name for take in editor.takes] == ["more/b.csv"]
    assert [entry.label for entry in open_dataset(root).entries] == ["walking", "walking", ""]
    assert as_read(root)["c.csv"][199] == "walkign"


def test_an_original_opens_with_its_edits_once_the_index_lists_its_copy(root):
    editing(root / "more" / "b.csv").label("more/b.csv", 0, 5, "still")
    editing(root / "more" / "b.csv").rename("walkign", "walking")
    assert list(as_read(root)["more/b.csv"].values()) == ["still"] * 50 + ["walking"] * 150


def test_rows_and_cells_that_others_add_meanwhile_are_kept(root):
    editor = editing(root)
    editor.label("a.csv", 0, 5, "still")
    append_recordings(root, [(Entry("d.csv"), Recording.from_channels({"ac_v": np.ones(9)}, 10))])
    index = root / "index.csv"
    index.write_text(index.read_text().replace("boots", "sandals"))
    editor.undo()
    assert [e.file for e in open_dataset(root).entries] == ["a.csv", "more/b.csv", "c.csv", "d.csv"]
    assert "sandals" in index.read_text()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda e: e.trim("a.csv", 0, 20, keep=False), "would leave nothing"),
        (lambda e: e.label("a.csv", 30, 40, "still"), "holds no sample"),
        (lambda e: e.label("a.csv", 0, 5, "a\nb"), "cannot be a label"),
        (lambda e: e.label("../a.csv", 0, 5, "still"), "has no take"),
        (lambda e: e.rename("walkign", "walking"), "c.edited.csv, which is another file"),
        (lambda e: e.undo(), "nothing to undo"),
    ],
)
def test_a_refused_edit_changes_nothing(root, edit, cause):
    (root / "c.edited.csv").write_text("the user's own")
    before, editor = contents(root), editing(root)
    with pytest.raises(InputError, match=cause):
        edit(editor)
    assert contents(root) == before and editor.last_edit is None


def test_the_last_take_cannot_be_left_out(root):
    editor = editing(root)
    editor.leave_out("a.csv", True)
    editor.leave_out("c.csv", True)
    with pytest.raises(InputError, match="only take"):
        editor.leave_out("more/b.csv", True)
    assert list(as_read(root)) == ["more/b.csv"]


def test_a_data_set_that_needs_flags_gets_no_copy_that_they_would_misread(root):
    with pytest.raises(InputError, match="import csv"):
        editing(root, unit="mV").label("a.csv", 0, 5, "still")


def test_a_full_disk_changes_nothing(root, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before, editor = contents(root), editing(root)
    monkeypatch.setattr("piezosense.viewer.store.write_recording", no_room)
    with pytest.raises(OSError):
        editor.rename("walkign", "walking")
    assert contents(root) == before and not list(root.rglob(".partial*"))
    assert all(take.edit == take.unedited for take in editor.takes)


def test_a_link_out_of_the_data_set_is_not_shown(root):
    (root / "a.csv").rename(root.parent / "private.csv")
    (root / "a.csv").symlink_to(root.parent / "private.csv")
    with pytest.warns(PiezosenseWarning, match="a.csv is a link"):
        assert [take.name for take in editing(root).takes] == ["more/b.csv", "c.csv"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: text.replace('"a.csv"', '"../a.csv"'), "damaged"),
        (lambda text: text.replace("5.0", "NaN"), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 2}), "Upgrade"),
    ],
)
def test_a_bad_journal_is_refused(root, damage, cause):
    editing(root).label("a.csv", 0, 5, "still")
    (root / "edits.json").write_text(damage((root / "edits.json").read_text()))
    with pytest.raises(InputError, match=cause):
        editing(root)


def test_edits_of_format_1_open_and_can_be_reverted(root, tmp_path):
    editor = editing(edited := shutil.copytree(FIXTURE, tmp_path / "edited"))
    assert editor.seconds_by_person() == [("p1", [("still", 5), ("walking", 33)])]
    for take in editor.takes:
        editor.revert(take.name)
    assert as_read(edited) == as_read(root)


def test_a_disagreement_needs_whole_windows_that_are_kept_and_not_unknown(root):
    said = ["walking", "running", "running", "walking", "unknown", "walking", "still", "still"]
    windows = [Window("a.csv", 2 * n, 2 * n + 4, label) for n, label in enumerate([*said, "still"])]
    editor = editing(root)
    assert disagreements(editor.take("a.csv"), windows, 2) == [
        Disagreement("a.csv", 3, 7, "walking", "running"),
        Disagreement("a.csv", 13, 20, "walking", "still"),
    ]
    editor.label("a.csv", 3, 7, "running")
    editor.trim("a.csv", 17, 20, keep=False)
    assert disagreements(editor.take("a.csv"), windows, 2) == [
        Disagreement("a.csv", 13, 15, "walking", "still")
    ]
