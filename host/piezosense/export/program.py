"""What a task's exporter hands to `build`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from piezosense.board.definition import Board
from piezosense.board.front_end import Input
from piezosense.errors import InputError
from piezosense.learning.model import Model
from piezosense.options import NoOptions
from piezosense.registry import load_member, member_names

_EXPORTERS = "piezosense.export.exporters"


@dataclass(frozen=True)
class Program:
    """What one node runs.

    `mode` is a module of `piezonode.modes`; it and all that it imports go in the bundle, with any
    `extra_modules` that it loads by name, and without the `unused_modules` that it would import
    only under other constants. `constants` (integers, text, bytes, None and tuples of
    these) join the generated `node_config`. `modules` maps further names, such as `node_model`,
    to generated source. `buffer_bytes` is what the mode allocates at boot.

    A window is `window_samples` long, if that is not the model's window times `rate_hz`. A program
    with a `beacon` sends its labels through `piezonode.radio.beacon`, and keeps the usual journal;
    another may name the module of its `own_journal`. Where one build makes several programs, each
    has a `name`, which is its folder.
    """

    mode: str
    inputs: tuple[Input, ...]
    rate_hz: float
    constants: Mapping[str, object] = field(default_factory=dict)
    modules: Mapping[str, str] = field(default_factory=dict)
    extra_modules: tuple[str, ...] = ()
    buffer_bytes: int = 0
    window_samples: int | None = None
    beacon: bool = True
    name: str = ""
    unused_modules: tuple[str, ...] = ()
    own_journal: str = ""


@dataclass(frozen=True)
class Exporter:
    """The `EXPORTER` of a module in `export.exporters`. Importing it loads no more than numpy.

    `export(model, board, options)` gets an instance of `options`, whose fields are flags of
    `build`.
    """

    export: Callable[[Model, Board, Any], Program | Sequence[Program]]
    options: type = NoOptions


def exporter_names() -> list[str]:
    return member_names(_EXPORTERS)


def load_exporter(task: str) -> Exporter:
    if task not in exporter_names():
        raise InputError(
            f"A {task} model does not run on a board; use `piezosense predict`. "
            f"These tasks do: {', '.join(exporter_names())}."
        )
    return load_member(_EXPORTERS, task, "EXPORTER", "exporter")
