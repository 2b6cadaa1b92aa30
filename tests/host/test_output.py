import os

import pytest

from piezosense.errors import InputError
from piezosense.output import whole_file, whole_folder, write_text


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
