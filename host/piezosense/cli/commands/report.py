"""Summarise a log or recordings as a page, and as tables."""

from copy import copy
from dataclasses import fields, make_dataclass
from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import Force, GivenOptions, Json, with_options, with_options_of_any
from piezosense.data.dataset import open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError
from piezosense.learning.model import load_model
from piezosense.options import NoOptions
from piezosense.report.daily import ReportOptions, write_recording_report, write_report
from piezosense.report.daily.tables import days_table

# The reader's options, without those that a log takes too.
_SHARED = ("encoding", "decimal", "time_zone")
_ForRecordings = make_dataclass(
    "_ForRecordings",
    [
        (each.name, each.type, copy(each))
        for each in fields(ReadOptions)
        if each.name not in _SHARED
    ],
)


@with_options_of_any("reading", {"": _ForRecordings}, "Reading recordings, with --model")
@with_options("wearer", Wearer, "For kcal")
@with_options("options", ReportOptions, "What to report")
def run(
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG|FILE|DATASET",
            help="A log written by `listen`; or with --model, a recording or a data set.",
        ),
    ],
    options: ReportOptions,
    reading: GivenOptions,
    wearer: Wearer,
    model: Annotated[
        Path | None, typer.Option(help="The model that labels the recordings.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The page (.html), or a folder for it. Default: beside the input."),
    ] = None,
    force: Force = False,
    json: Json = False,
    more_logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="LOG", help="Further logs, such as another computer's."),
    ] = None,
) -> None:
    """Write one HTML page that works offline, with minute, hour, day and bout tables beside it.

    Example: `piezosense report piezosense-log.csv --weight 70 --height 175`

    From two computers: `piezosense report desk.csv laptop.csv`

    From a logger's file: `piezosense report monday.csv --model walks.model`
    """
    if model is None:
        reading.of(NoOptions, "a log, only to recordings with --model")
        report = write_report([log, *(more_logs or [])], out, options, wearer, force=force)
    elif more_logs:
        raise InputError(
            "--model takes one recording or one data set. To report several recordings, list them "
            "in an index.csv beside them, and give that folder."
        )
    else:
        read = ReadOptions(**reading.values, encoding=options.encoding, decimal=options.decimal)
        loaded, dataset = load_model(model), open_dataset(log, read)
        report = write_recording_report(
            dataset, loaded, out, options, wearer, force=force, model_name=model.name
        )
    if json:
        print_json(report.to_json())
    else:
        written = (report.page, *report.tables.values(), report.bouts_table)
        show(days_table(report.summary), *(f"Wrote {path}" for path in written))
