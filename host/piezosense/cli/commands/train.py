"""Train a model on a data set."""

from pathlib import Path
from typing import Annotated

import typer

from piezosense import tasks
from piezosense.cli.console import print_json, show
from piezosense.cli.flags import (
    DatasetPath,
    Force,
    GivenOptions,
    Json,
    with_options,
    with_options_of_any,
)
from piezosense.data.dataset import open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.errors import warn
from piezosense.fitness.step_settings import MIN_RATE_HZ
from piezosense.learning.model import is_model_file, save_model
from piezosense.output import refuse_overwrite
from piezosense.report.evaluation_view import headline, worst_files_view

TASK_OPTIONS = {name: tasks.load_task(name).options for name in tasks.task_names()}


@with_options("read", ReadOptions, "Reading files")
@with_options_of_any("options", TASK_OPTIONS, "By task")
def run(
    dataset: DatasetPath,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
    options: GivenOptions,
    read: ReadOptions,
    task: Annotated[str, typer.Option(help=f"One of: {', '.join(TASK_OPTIONS)}.")] = "activity",
    force: Force = False,
    json: Json = False,
) -> None:
    """Train a model on a data set, and cross-validate it.

    Example: `piezosense train my-walks --out walks.model`
    """
    settings = options.of(tasks.load_task(task).options, f"the {task} task")
    opened = open_dataset(dataset, read)
    refuse_overwrite(out, force=force, replaceable=is_model_file, inputs=opened.files)
    model = tasks.train(opened, task, **settings)
    save_model(model, out, force=force)
    if task == "activity" and model.rate_hz < MIN_RATE_HZ:
        warn(
            f"At {model.rate_hz:g} Hz a node counts no steps. "
            f"For steps, train with a --sample-rate of {MIN_RATE_HZ:g} or more."
        )
    reasons = model.parameters.get("reasons", [])
    if json:
        summary = ("task", "labels", "rate_hz", "window_s", "hop_s", "origin", "scores")
        rows = model.scores.worst_files if model.scores else []
        worst = [{"file": file, "wrong": wrong, "tested": tested} for file, wrong, tested in rows]
        print_json(
            {"model": str(out), "worst_files": worst, "reasons": reasons}
            | {key: model.to_json()[key] for key in summary}
        )
        return
    show(f"Wrote {out}: {model.summary}", *(f"  {reason}" for reason in reasons))
    if model.scores:
        show(headline(model.scores), *worst_files_view(model.scores))
