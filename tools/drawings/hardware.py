"""Draws the schematics, and writes the tables of docs/hardware.md from the board files.

python -m tools.drawings.hardware
"""

import re
from collections.abc import Sequence
from pathlib import Path

from piezosense.board.definition import Board, load_board
from piezosense.board.front_end import wired_input
from tools.drawings.front_ends import DRAIN_PINS, FRONT_ENDS, Divider, ohms
from tools.tables import markdown_table

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = DOCS / "hardware.md"


def with_tables(page: str) -> str:
    """The page, with what lies between each pair of table marks written afresh."""
    boards = [load_board(name) for name in FRONT_ENDS]
    tables = {"pins": _pins(boards), "biased": _biased(boards), "bridge": _bridge(boards)}
    for name, table in tables.items():
        marks = re.compile(rf"(<!-- {name} table -->\n).*?(<!-- end -->)", re.S)
        page, found = marks.subn(rf"\g<1>{table}\g<2>", page)
        assert found == 1, f"the guide needs one {name} table"
    return page


def _pin(board: Board, pin: int | str | None) -> str:
    prefix = {"rp2": "GP", "esp32": "GPIO", "linux": "CH"}.get(board.platform, "")
    return "none" if pin is None else f"{prefix}{pin}" if isinstance(pin, int) else pin


def _pins(boards: Sequence[Board]) -> str:
    rows = []
    for board in boards:
        pins = [board.wiring[name].pin for name in ("ac", "a", "b", "cap")]
        controls = [DRAIN_PINS[board.name], board.controls.button, board.controls.led]
        rows.append([f"`{board.name}`", *(_pin(board, pin) for pin in [*pins, *controls])])
    return markdown_table(
        ("Board", "`ac`", "`a`", "`b`", "`cap`", "`drain`", "Button", "LED"), rows
    )


def _circuit_row(board: Board, column: str, parts: Divider) -> list[str]:
    signal = wired_input(board, column)
    low_v, high_v = signal.range_v(board.adc)
    reference = parts.reference
    return [
        f"`{board.name}`",
        f"{ohms(parts.top_ohm)}, {ohms(parts.bottom_ohm)}",
        f"{ohms(reference.upper_ohm)}, {ohms(reference.lower_ohm)}" if reference else "none",
        f"{signal.circuit.divider:g}",
        f"{signal.circuit.bias_v:g} V",
        f"{low_v:.1f} to {high_v:.1f} V",
        f"{signal.step_v(board.adc) * 1000:.1f} mV",
    ]


_SCALING = ("`divider`", "`bias_v`", "Range", "Resolution")


def _biased(boards: Sequence[Board]) -> str:
    rows = [_circuit_row(board, "ac_v", FRONT_ENDS[board.name].biased) for board in boards]
    return markdown_table(("Board", "R1, R2", "R3, R4", *_SCALING), rows)


def _bridge(boards: Sequence[Board]) -> str:
    rows = [_circuit_row(board, "cap_v", FRONT_ENDS[board.name].bridge) for board in boards]
    return markdown_table(("Board", "Each divider", "Lift", *_SCALING), rows)


def main() -> None:
    from tools.drawings.schematics import draw_biased, draw_bridge

    GUIDE.write_text(with_tables(GUIDE.read_text(encoding="utf-8")), "utf-8", newline="\n")
    draw_biased(FRONT_ENDS["pico-w"].biased, DOCS / "images" / "circuit-biased.png")
    draw_bridge(FRONT_ENDS["pico-w"].bridge, DOCS / "images" / "circuit-bridge.png")


if __name__ == "__main__":
    main()
