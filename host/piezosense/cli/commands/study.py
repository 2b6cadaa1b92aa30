"""Compare features, classifiers, sensors, rates and windows on a data set."""

from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import DatasetPath, Force, Json, with_options
from piezosense.data.reading.reader import ReadOptions
from piezosense.report.study import write_study
from piezosense.study import StudyOptions


@with_options("read", ReadOptions, "Reading files")
@with_options("options", StudyOptions, "The study")
def run(
    dataset: DatasetPath,
    options: StudyOptions,
    read: ReadOptions,
    out: Annotated[
        Path | None,
        typer.Option(
            help="A folder, or the page (.html). Default: the folder DATASET-study, here."
        ),
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write one HTML page and CSV tables that compare designs, and recommend a `train` command.

    Hours of recordings take minutes. A study that was stopped carries on when it is run again.

    Example: `piezosense study my-walks`
    """
    report = write_study(dataset, out, options, read, force=force)
    if json:
        print_json(report.to_json())
        return
    study, chosen = report.study, report.study.recommended
    show(
        f"Ran {len(study.scores)} experiments, {study.reused} of them from the cache.",
        f"Wrote {report.page}, with {len(report.tables)} CSV tables beside it.",
    )
    if study.near_chance:
        show(study.near_chance)
        return
    show(
        f"Recommended: {chosen.design.description}.",
        f"It takes about {chosen.power_uw:,.0f} µW on {options.profile} (modelled).",
        f"Balanced accuracy {chosen.balanced_accuracy:.3f} ({study.origin}; "
        f"{study.cohort.protocol}). Picked from {len(study.candidates)} designs, so optimistic.",
        *study.notes,
        f"Next: {report.command}",
    )
