"""Show where a capacitor or pulse model draws its lines."""

from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import Force, Json
from piezosense.learning.model import load_model
from piezosense.output import refuse_overwrite
from piezosense.report.link_plot import plot_regions
from piezosense.report.regions import Decision, regions_view


def run(
    model: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL]", help="Default: the powers that Khalifa (2015) measured."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Draw the regions in this .png, .svg or .pdf file; for pulses, also the accuracy "
            "against distance, shadowing and K."
        ),
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """List the decision regions of a capacitor or pulse model, and plot them.

    Example: `piezosense regions pulse.model --plot pulse.png`
    """
    decision = Decision.of(load_model(model) if model else None)
    if plot:
        refuse_overwrite(plot, force=force, inputs=[model] if model else [])
        plot_regions(decision, plot)
    if json:
        print_json(decision.to_json())
    else:
        show(*regions_view(decision), *([f"Wrote {plot}"] if plot else []))
