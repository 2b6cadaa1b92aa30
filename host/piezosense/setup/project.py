"""piezosense.toml: the board, the wiring, the placement and the wearer of one folder."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from piezosense.board.definition import board_names
from piezosense.board.toml_table import Table, read_toml
from piezosense.connect.capture.setup import CAPTURE_WIRINGS
from piezosense.data.wearer import LIMITS, Wearer
from piezosense.errors import InputError
from piezosense.output import PathLike, write_text

PROJECT_FILE = "piezosense.toml"
FORMAT_VERSION = 1
# Each place, and the starter model that is made for it.
PLACES = {
    "wrist": "wrist",
    "insole": "insole",
    **dict.fromkeys(("body", "pocket", "thigh", "waist", "chest"), "body"),
}
_HEADING = "# Commands that run in this folder take their defaults from here. A flag comes first."


@dataclass(frozen=True)
class Project:
    """Empty text means "not known". `board` is a name or a file, and `bundle` a folder."""

    board: str = ""
    wiring: str = ""
    placement: str = ""
    bundle: str = ""
    wearer: Wearer = field(default_factory=Wearer)


def load_project(folder: PathLike = ".") -> Project | None:
    """The folder's project, or None if it has no such file."""
    path = Path(folder) / PROJECT_FILE
    if not path.is_file():
        return None
    return _project(read_toml(path, "docs/setup.md")[1], path)


def _project(table: Table, path: Path) -> Project:
    if (version := table.integer("format_version", 1, 2**31, default=1)) > FORMAT_VERSION:
        raise InputError(
            f"{path} has project format {version}, from a newer piezosense; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade piezosense."
        )
    body = table.table("wearer", optional=True)
    project = Project(
        board=table.text("board", default=""),
        wiring=table.choice("wiring", ("", *CAPTURE_WIRINGS), default=""),
        placement=table.choice("placement", ("", *PLACES), default=""),
        bundle=table.text("bundle", default=""),
        wearer=Wearer(**{key: body.number(key, *LIMITS[key]) for key in LIMITS if key in body}),
    )
    table.refuse_unread_keys()
    if project.board not in ("", *board_names()) and not (path.parent / project.board).is_file():
        remedy = f"Choose from {', '.join(board_names())}, or give the path of your own file"
        raise table.error("board", f"cannot be {project.board!r:.40}", remedy)
    return project


def save_project(project: Project, folder: PathLike = ".") -> Path:
    values = {"format_version": FORMAT_VERSION, **asdict(project)}
    wearer = _lines(values.pop("wearer"))
    lines = [_HEADING, *_lines(values), *(["", "[wearer]", *wearer] if wearer else [])]
    path = Path(folder) / PROJECT_FILE
    write_text(path, "\n".join(lines) + "\n")
    return path


def _lines(values: dict[str, object]) -> list[str]:
    # JSON's numbers and strings are TOML's too, but for a bare DEL.
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in values.items() if value}
    return [f"{key} = {text}".replace("\x7f", r"\u007f") for key, text in texts.items()]
