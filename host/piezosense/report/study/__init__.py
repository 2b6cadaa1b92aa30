"""The report of a study: one page that works offline, CSV tables, and the command to run next."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from piezosense.data.dataset import open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.spreadsheet import csv_line, write_csv
from piezosense.errors import InputError
from piezosense.learning.float_classifiers import CLASSIFIERS
from piezosense.options import flag_of
from piezosense.output import PathLike, refuse_overwrite, whole_file, write_text
from piezosense.report.evaluation_view import ORIGIN_MEANINGS
from piezosense.report.page import is_page, render_page
from piezosense.report.shell import command_line
from piezosense.report.study.plots import study_plots
from piezosense.report.study.tables import TABLES, Table
from piezosense.signal.feature_sets import FEATURE_SETS
from piezosense.study import Study, StudyOptions, run_study
from piezosense.study.rate_curve import CRITICAL_SHARE
from piezosense.tasks.activity.options import ActivityOptions

__all__ = ["StudyReport", "study_page", "write_study"]


@dataclass(frozen=True)
class StudyReport:
    """What was written, and the `train` command that the page ends in."""

    page: Path
    tables: dict[str, Path]
    command: str
    study: Study

    def to_json(self) -> dict[str, Any]:
        results = {name: table.to_json(self.study) for name, table in TABLES.items()}
        return {
            "page": str(self.page),
            "tables": {name: str(path) for name, path in self.tables.items()},
            "origin": self.study.origin,
            "protocol": self.study.cohort.protocol,
            "experiments": len(self.study.scores),
            "from_cache": self.study.reused,
            "recommended": next((row for row in results["front"] if row["recommended"]), None),
            "board": self.study.options.profile,
            "notes": self.study.notes,
            "command": None if self.study.near_chance else self.command,
            "results": results,
        }


def write_study(
    dataset: PathLike,
    out: PathLike | None = None,
    options: StudyOptions | None = None,
    read: ReadOptions | None = None,
    *,
    force: bool = False,
) -> StudyReport:
    """Study a data set, and write the page to `out`: an .html file, or a folder (NAME-study).

    The tables and the cache go beside the page. They replace an earlier study's, and any other
    file only with `force`.
    """
    recordings, source = open_dataset(dataset, read), Path(dataset).resolve()
    page = _page_path(Path(out or f"{source.stem}-study"))
    tables = {name: page.with_name(f"{page.stem}-{name}.csv") for name in TABLES}
    refuse_overwrite(page, force=force, replaceable=is_page, inputs=recordings.files)
    for name, path in tables.items():
        ours = partial(_is_table, TABLES[name])
        refuse_overwrite(path, force=force, replaceable=ours, inputs=recordings.files)
    study = run_study(recordings, options, cache=page.with_name(f"{page.stem}-cache"))
    command = command_line(
        *("train", source),
        *_flags(ActivityOptions, study.train_settings),
        *_flags(ReadOptions, _changed(recordings.read_options)),
        *("--out", page.resolve().with_suffix(".model")),
    )
    # None takes its place until all are written.
    with ExitStack() as files:
        write_text(files.enter_context(whole_file(page)), study_page(study, source.name, command))
        for name, path in tables.items():
            table = TABLES[name]
            write_csv(files.enter_context(whole_file(path)), table.header, table.rows(study))
    return StudyReport(page, tables, command, study)


def study_page(study: Study, name: str, command: str) -> str:
    """The page's HTML."""
    grid: dict[str, dict[str, Any]] = {}
    for experiment, score in study.results(study.plan.classifiers):
        design = experiment.design
        grid.setdefault(design.feature_title, {})[design.classifier] = design, score
    return render_page(
        "study.html",
        title=f"Study of {name}",
        study=study,
        grid=grid,
        plots=study_plots(study),
        command=command,
        origin=ORIGIN_MEANINGS[study.origin],
        classifiers=CLASSIFIERS | ({"network": "a neural network"} if "device" in grid else {}),
        feature_sets=FEATURE_SETS,
        critical_share=CRITICAL_SHARE,
    )


def _page_path(out: Path) -> Path:
    page = out if out.suffix.lower() in (".html", ".htm") else out / "study.html"
    if page.is_dir() or any(folder.is_file() for folder in page.parents):
        raise InputError(
            f"Cannot write a study to {out}. Give a folder, or a file ending in .html."
        )
    return page


def _is_table(table: Table, path: Path) -> bool:
    opening = csv_line(table.header).encode()
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(opening)) == opening


def _changed(read: ReadOptions) -> dict[str, Any]:
    values = {each: getattr(read, each.name) for each in fields(read)}
    return {each.name: value for each, value in values.items() if value != each.default}


def _flags(kind: type, settings: Mapping[str, Any]) -> list[str]:
    words = []
    for each in (each for each in fields(kind) if each.name in settings):
        value = settings[each.name]
        text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
        words += [flag_of(each)] if value is True else [flag_of(each), text]
    return words
