"""Make a data set from your own files or a public one."""

from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import Force, GivenOptions, Json, with_options_of_any
from piezosense.data.importers import import_dataset, importer_names, load_importer

_IMPORTERS = {kind: load_importer(kind) for kind in importer_names()}
_KINDS = "\n\n".join(f"**{kind}**: {importer.summary}." for kind, importer in _IMPORTERS.items())


@with_options_of_any(
    "options", {kind: item.options for kind, item in _IMPORTERS.items()}, "By kind"
)
def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A zip, a folder or a file.")],
    out: Annotated[Path, typer.Option(metavar="DATASET", help="The data set's folder.")],
    options: GivenOptions,
    force: Force = False,
    json: Json = False,
) -> None:
    """Make a data set from your own files or a public one.

    Example: `piezosense import csv walk.csv --label walking --subject me --out my-walks`
    """
    settings = options.of(load_importer(kind).options, f"import {kind}")
    dataset = import_dataset(kind, source, out, force=force, **settings)
    show(f"{out}: {len(dataset.entries)} recordings")
    if json:
        print_json({})
