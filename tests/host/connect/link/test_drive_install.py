"""A CircuitPython drive that is pulled out at each step of a flash."""

import errno
import itertools
import os

import pytest

from piezosense.board.definition import load_board
from piezosense.connect.flashing import flash_files, installer
from piezosense.connect.link import LinkOptions, discovery
from piezosense.errors import PiezosenseError

pytestmark = pytest.mark.filterwarnings("ignore:The board's serial port")
BOARD = load_board("xiao-nrf52840")
OLD = {"code.py": b"old entry", "node_config.py": b"old", "piezonode/gone.py": b"old"}
NEW = {"code.py": b"new entry", "node_config.py": b"new", "piezonode/added.py": b"new"}


@pytest.fixture(autouse=True)
def _no_ports(monkeypatch):
    monkeypatch.setattr(discovery, "serial_ports", list)
    monkeypatch.setattr(installer, "RETRY_PAUSE_S", 0)


def newest(drive):
    folder = max((drive / "piezosense").iterdir())
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def pulled_out_after(steps):
    """Stands in for the `os.fsync` of a drive that goes away."""
    done = itertools.count()

    def fsync(_descriptor):
        if next(done) >= steps:
            raise KeyboardInterrupt

    return fsync


def test_the_drive_holds_a_whole_version_after_every_step(tmp_path, monkeypatch):
    seen = []
    for steps in itertools.count():
        drive = tmp_path / f"CIRCUITPY{steps}"
        drive.mkdir()
        flash_files(OLD, BOARD, LinkOptions(drive=drive))
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", pulled_out_after(steps))
            try:
                flash_files(NEW, BOARD, LinkOptions(drive=drive))
                break
            except KeyboardInterrupt:
                seen.append(newest(drive))
        assert (drive / "code.py").read_bytes() in (b"old entry", b"new entry")
        flash_files(NEW, BOARD, LinkOptions(drive=drive))
        assert newest(drive) == NEW and (drive / "code.py").read_bytes() == b"new entry"
        names = {path.name for path in drive.iterdir()}
        assert names == {"code.py", "piezosense", "boot.py", "safemode.py", "settings.toml"}
    assert seen[:3] == [OLD] * 3 and seen[3:] == [NEW] * (len(seen) - 3) and len(seen) > 6


@pytest.mark.parametrize(
    ("number", "phrase"),
    [(errno.EROFS, "read-only"), (errno.ENOSPC, "is full"), (errno.EIO, "3 attempts")],
)
def test_a_drive_that_cannot_be_written_is_explained(tmp_path, monkeypatch, number, phrase):
    def fail(_descriptor):
        raise OSError(number, os.strerror(number))

    (tmp_path / "boot_out.txt").touch()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(PiezosenseError, match=phrase):
        flash_files(NEW, BOARD, LinkOptions(drive=tmp_path))


def test_a_users_folder_of_our_name_is_not_touched(tmp_path):
    (tmp_path / "boot_out.txt").touch()
    (tmp_path / "piezosense").mkdir()
    (tmp_path / "piezosense" / "wiring.txt").write_text("mine")
    with pytest.raises(PiezosenseError, match=r"piezosense/wiring\.txt"):
        flash_files(NEW, BOARD, LinkOptions(drive=tmp_path))
    assert not (tmp_path / "code.py").exists()
