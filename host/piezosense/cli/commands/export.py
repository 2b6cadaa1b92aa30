"""Write a model as a C library, for your own firmware."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import (
    Force,
    GivenOptions,
    Json,
    ModelPath,
    with_options,
    with_options_of_any,
)
from piezosense.data.dataset import open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.export.c.library import export_library, exportable_task
from piezosense.export.c.names import DEFAULT_PREFIX
from piezosense.export.c.nodes import TASKS
from piezosense.export.program import load_exporter
from piezosense.learning.model import load_model
from piezosense.radio.known_models import remember_model
from piezosense.report.library_view import library_view

_OPTIONS = {name: load_exporter(name).options for name in TASKS}


@with_options("read", ReadOptions, "Reading files")
@with_options_of_any("task_options", _OPTIONS, "By task")
def run(
    model: ModelPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    task_options: GivenOptions,
    read: ReadOptions,
    prefix: Annotated[
        str,
        typer.Option(metavar="NAME", help="Start each name with this, to link two models."),
    ] = DEFAULT_PREFIX,
    recording: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add its counts, and the output that a port must give."),
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a model as C99, for Arduino, Zephyr or CMake.

    Example: `piezosense export starter:wrist --out piezosense-wrist`
    """
    loaded = load_model(model)
    settings = task_options.of(_OPTIONS[exportable_task(loaded)], f"the {loaded.task} task")
    source = open_dataset(recording, read) if recording else None
    library = export_library(
        loaded, out, force=force, prefix=prefix, recording=source, measure=True, **settings
    )
    remember_model(loaded)
    sizes = library.sizes
    if json:
        print_json({"library": str(out), **library.manifest(), "sizes": list(map(asdict, sizes))})
    else:
        show(*library_view(library, sizes))
