"""main.py and code.py: the grace period, and what follows a crash or a hang."""

import pytest

from piezosense.board.definition import load_board
from piezosense.connect.link import connect
from piezosense.shipped_files import ENTRY_POINTS
from tests import bench
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython
BOARDS = {"pico-w": "main.py", "xiao-nrf52840": "code.py"}
# It tells the time at which the board is reset.
NODE = """
import sys, time
hardware = sys.modules.get("microcontroller") or sys.modules["machine"]
reset = hardware.reset
def timed_reset():
    print("reset at", time.time())
    time.sleep(1)
    reset()
hardware.reset = timed_reset
def main():
    print({name!r}, "started at", time.time())
    {body}
"""


def firmware(name, body, folder="piezosense/v000001/"):
    node = NODE.format(name=name, body=body).encode()
    return {f"{folder}piezonode/__init__.py": b"", f"{folder}piezonode/node.py": node}


def boot(board, name, files):
    entry_point = BOARDS[name]
    bench.write_files(board, {entry_point: (ENTRY_POINTS / entry_point).read_bytes(), **files})
    board.power_cycle()


def lines(board, text, count=1):
    def found():
        matches = [line for line in list(board.console) if text in line]
        return matches[:count] if len(matches) >= count else None

    return bench.wait_for(found, text)


@pytest.mark.parametrize("name", BOARDS)
def test_the_highest_version_starts_after_three_seconds(name):
    forever = "while True: time.sleep(1)"
    files = firmware("by hand", forever, "") | firmware("old", forever, "piezosense/v000009/")
    files |= firmware("new", forever, "piezosense/v000010/")
    files |= firmware("half copied", forever, "piezosense.new/")
    with bench.serial_board(name) as board:
        boot(board, name, files)
        assert lines(board, "started") == ["new started at 3"]


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize(("lasted_s", "pause_s"), [(0, 300), (400, 2)])
def test_a_crash_restarts_the_board_slowly_if_it_came_early(name, lasted_s, pause_s):
    with bench.serial_board(name, speed=2000) as board:
        boot(board, name, firmware("node", f"time.sleep({lasted_s}); 1 // 0"))
        lines(board, "started", 2)
        assert "ZeroDivisionError" in lines(board, "piezonode crashed: ")[0]
        assert lines(board, "reset at") == [f"reset at {3 + lasted_s + pause_s}"]


def test_a_hang_is_ended_by_the_watchdog():
    hang = "__import__('machine').WDT(timeout=8000); time.sleep(9); print('survived')"
    with bench.serial_board() as board:
        boot(board, "pico-w", firmware("node", hang))
        assert lines(board, "started", 2) == ["node started at 3"] * 2
        assert "survived" not in board.console


def test_firmware_that_cannot_be_interrupted_is_caught_in_the_grace_period():
    deaf = "while True: pass"
    with bench.serial_board(speed=0.2) as board:
        boot(board, "pico-w", firmware("node", deaf))
        with connect(bench.link_to(board), load_board("pico-w")) as session:
            assert "main.py" in session.files.names()
        assert not any("started" in line for line in board.console)
