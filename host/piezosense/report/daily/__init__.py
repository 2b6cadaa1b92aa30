"""The report of a log: one page that works offline, and tables by minute, hour and day."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from piezosense.data.spreadsheet import csv_line, write_csv
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError
from piezosense.output import PathLike, refuse_overwrite, whole_file, write_text
from piezosense.report.colours import label_colours
from piezosense.report.daily.charts import LANE_HEIGHT, TIMELINE_COLUMNS
from piezosense.report.daily.options import ReportOptions
from piezosense.report.daily.summary import LogSummary, summarise_log
from piezosense.report.daily.tables import HEADER, PERIODS, table_header, table_rows
from piezosense.report.daily.view import day_views
from piezosense.report.evaluation_view import ORIGIN_MEANINGS
from piezosense.report.page import is_page, render_page

__all__ = ["Report", "ReportOptions", "report_page", "summarise_log", "write_report"]


@dataclass(frozen=True)
class Report:
    """What was written. `tables` has the files of "minutes", "hours" and "days"."""

    page: Path
    tables: dict[str, Path]
    summary: LogSummary


def write_report(
    log: PathLike,
    out: PathLike | None = None,
    options: ReportOptions | None = None,
    wearer: Wearer | None = None,
    *,
    force: bool = False,
) -> Report:
    """Write the page to `out` (an .html file, or a folder; by default beside the log), with the
    tables beside it. They replace an earlier report, and any other file only with `force`.
    """
    log = Path(log)
    page = _page_path(log, out)
    tables = {period: page.with_name(f"{page.stem}-{period}.csv") for period in PERIODS}
    for path in (page, *tables.values()):
        ours = is_page if path == page else _is_table
        refuse_overwrite(path, force=force, replaceable=ours, inputs=[log])
    summary = summarise_log(log, options, wearer)
    # None takes its place until all are written.
    with ExitStack() as files:
        write_text(files.enter_context(whole_file(page)), report_page(summary, log.name))
        for period, path in tables.items():
            scratch = files.enter_context(whole_file(path))
            write_csv(scratch, table_header(summary), table_rows(summary, period))
    return Report(page, tables, summary)


def report_page(summary: LogSummary, log_name: str) -> str:
    """The page's HTML."""
    return render_page(
        "report.html",
        title="Activity report",
        log_name=log_name,
        summary=summary,
        nodes=[(node, day_views(summary, node)) for node in summary.nodes],
        colours=label_colours(summary.labels),
        origin_meanings=ORIGIN_MEANINGS,
        lane_box=f"0 0 {TIMELINE_COLUMNS} {LANE_HEIGHT}",
    )


def _page_path(log: Path, out: PathLike | None) -> Path:
    if out is None:
        return log.parent / f"{log.stem}-report.html"
    out = Path(out)
    if out.is_dir() or not out.suffix:
        return out / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write a page to {out}. End its name in .html, or give a folder.")
    return out


def _is_table(path: Path) -> bool:
    opening = csv_line(HEADER).rstrip().encode()
    with path.open("rb") as file:
        return file.read(len(opening)) == opening
