import os

import pytest

from piezosense.errors import InputError
from piezosense.output import remove_partials, whole_file, whole_folder, write_text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_failed_folder_leaves_nothing_not_even_its_parents(tmp_path):
    with pytest.raises(RuntimeError), whole_folder(tmp_path / "a/b/c", marker="m") as scratch:
        (scratch / "m").touch()
        raise RuntimeError
    assert not list(tmp_path.iterdir())


def test_a_folder_of_other_files_is_never_replaced(tmp_path):
    write_text(tmp_path / "photos/cat.jpg", "")
    with pytest.raises(InputError, match="other"), whole_folder(tmp_path / "photos", marker="m"):
        pass
    assert (tmp_path / "photos/cat.jpg").exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no permission bits")
def test_a_private_file_is_the_owners_alone(tmp_path):
    write_text(tmp_path / "key", "secret", private=True)
    assert (tmp_path / "key").stat().st_mode & 0o777 == 0o600


def test_what_a_killed_writer_left_is_removed_and_nothing_else(tmp_path):
    def killed_while_writing(name):
        writing = whole_file(tmp_path / name)
        kept.append(writing)
        return writing.__enter__()

    kept = []
    ours, others = killed_while_writing("log.csv"), killed_while_writing("other.csv")
    (released := tmp_path / ".partial-0badc0de.csv").write_text("time_utc,node")
    (foreign := tmp_path / ".partial-0badf00d.csv").write_text("time_s,ac_v")
    remove_partials(tmp_path / "log.csv", b"time_utc")
    assert [path.exists() for path in (ours, released, others, foreign)] == [0, 0, 1, 1]


def test_a_scratch_file_is_removed_once_it_has_lain_for_a_day(tmp_path):
    old, new, notes = (
        tmp_path / f".partial-{end}" for end in ("0badc0de", "0badf00d", "notes.txt")
    )
    for file in (old, new, notes):
        file.touch()
        os.utime(file, None if file is new else (0, 0))
    write_text(tmp_path / "a", "")
    assert {path.name for path in tmp_path.iterdir()} == {"a", new.name, notes.name}
