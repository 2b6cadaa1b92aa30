"""Write a model as a C library, for your own firmware."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import Force, GivenOptions, Json, ModelPath, with_options_of_any
from piezosense.export.c.library import export_library, exportable_task
from piezosense.export.c.nodes import TASKS
from piezosense.export.c.sizes import code_sizes
from piezosense.export.program import load_exporter
from piezosense.learning.model import load_model
from piezosense.radio.known_models import remember_model
from piezosense.report.library_view import library_view

_OPTIONS = {name: load_exporter(name).options for name in TASKS}


@with_options_of_any("task_options", _OPTIONS, "By task")
def run(
    model: ModelPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    task_options: GivenOptions,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a model as C99, for Arduino, PlatformIO or CMake.

    Example: `piezosense export starter:wrist --out piezosense-wrist`
    """
    loaded = load_model(model)
    settings = task_options.of(_OPTIONS[exportable_task(loaded)], f"the {loaded.task} task")
    library = export_library(loaded, out, force=force, **settings)
    remember_model(loaded)
    sizes = code_sizes(library.root)
    if json:
        print_json({"library": str(out), **library.manifest(), "sizes": list(map(asdict, sizes))})
    else:
        show(*library_view(library, sizes))
