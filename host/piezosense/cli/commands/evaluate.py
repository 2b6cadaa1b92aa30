"""Cross-validate a task, or score a model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from piezosense import tasks
from piezosense.cli.commands.train import TASK_OPTIONS
from piezosense.cli.console import print_json, show
from piezosense.cli.flags import DatasetPath, GivenOptions, Json, with_options, with_options_of_any
from piezosense.data.dataset import open_dataset
from piezosense.data.reading.reader import ReadOptions
from piezosense.errors import InputError
from piezosense.learning.model import load_model
from piezosense.report.evaluation_view import evaluation_view


@dataclass(frozen=True)
class _ScoreOptions:
    site: str | None = None


@with_options("read", ReadOptions, "Reading files")
@with_options_of_any("options", TASK_OPTIONS, "By task")
def run(
    dataset: DatasetPath,
    options: GivenOptions,
    read: ReadOptions,
    task: Annotated[
        str | None, typer.Option(help=f"Cross-validate one of: {', '.join(TASK_OPTIONS)}.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="Score this model instead.")] = None,
    rename: Annotated[
        str | None,
        typer.Option(help="With --model, its names for your labels: walk=walking,stand=still."),
    ] = None,
    json: Json = False,
) -> None:
    """Cross-validate a task (activity by default), or score a model on people it has not seen.

    Example: `piezosense evaluate my-walks --task activity`
    """
    if model is None:
        if rename is not None:
            raise InputError("--rename matches labels to a model's. Add --model, or leave it out.")
        task = task or "activity"
        settings = options.of(tasks.load_task(task).options, f"the {task} task")
        evaluation = tasks.cross_validate(open_dataset(dataset, read), task, **settings)
    else:
        settings = options.of(_ScoreOptions, "a model that is already trained")
        loaded = load_model(model)
        if task not in (None, loaded.task):
            raise InputError(f"{model} is for the {loaded.task} task. Give --task or --model.")
        evaluation = tasks.score(loaded, open_dataset(dataset, read), rename=rename, **settings)
    if json:
        verdict = {"near_chance": evaluation.near_chance, "cause": evaluation.cause}
        print_json(evaluation.to_json() | verdict)
    else:
        show(*evaluation_view(evaluation))
