"""A board: its converter, wiring, radio and memory, from a TOML file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from piezosense.errors import InputError
from piezosense.output import PathLike
from piezosense.shipped_files import BOARDS

Pin = int | str


@dataclass(frozen=True)
class Circuit:
    """What lies between a signal and a pin: pin volts = `bias_v` + signal volts / `divider`."""

    pin: Pin
    divider: float = 1.0
    bias_v: float = 0.0


@dataclass(frozen=True)
class Adc:
    """`full_scale_v` is the voltage that a port's reading of 65535 stands for."""

    api: str
    pins: tuple[Pin, ...]
    min_v: float
    max_v: float
    full_scale_v: float
    bits: int


@dataclass(frozen=True)
class Board:
    """`wiring` has the circuits "ac", "a", "b" and "cap". `source` is the file's text."""

    name: str
    runtime: str
    platform: str
    adc: Adc
    wiring: Mapping[str, Circuit]
    tx_levels_dbm: tuple[int, ...]
    heap_kb: int
    architecture: str
    watchdog_ms: int
    source: str


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load_board(name: PathLike) -> Board:
    """A built-in board by name, or a user's own file by path."""
    path = BOARDS / f"{name}.toml" if str(name) in board_names() else Path(name)
    if not path.is_file():
        raise InputError(f'There is no board "{name}". Choose one of: {", ".join(board_names())}.')
    source = path.read_text(encoding="utf-8")
    data = tomllib.loads(source)
    return Board(
        name=data["name"],
        runtime=data["runtime"],
        platform=data["platform"],
        adc=Adc(**data["adc"] | {"pins": tuple(data["adc"]["pins"])}),
        wiring={key: Circuit(**circuit) for key, circuit in data["wiring"].items()},
        tx_levels_dbm=tuple(data["radio"]["tx_levels_dbm"]),
        heap_kb=data["heap_kb"],
        architecture=data.get("architecture", ""),
        watchdog_ms=data["watchdog_ms"],
        source=source,
    )
