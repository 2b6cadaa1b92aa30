"""Summarise a log as a page, and as tables by minute, hour and day."""

from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.console import print_json, show
from piezosense.cli.flags import Force, Json, with_options
from piezosense.data.wearer import Wearer
from piezosense.report.daily import ReportOptions, write_report
from piezosense.report.daily.tables import days_json, days_table


@with_options("wearer", Wearer, "For kcal")
@with_options("options", ReportOptions, "What to report")
def run(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log written by `listen`.")],
    options: ReportOptions,
    wearer: Wearer,
    out: Annotated[
        Path | None,
        typer.Option(help="The page (.html), or a folder for it. Default: beside the log."),
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write one HTML page that works offline, with minute, hour and day tables as CSV beside it.

    Example: `piezosense report piezosense-log.csv --weight 70 --height 175`
    """
    report = write_report(log, out, options, wearer, force=force)
    tables = {period: str(path) for period, path in report.tables.items()}
    if json:
        files = {"page": str(report.page), "tables": tables}
        print_json(
            files | {"time_zone": str(report.summary.zone), "days": days_json(report.summary)}
        )
    else:
        show(
            days_table(report.summary),
            *(f"Wrote {path}" for path in (report.page, *tables.values())),
        )
