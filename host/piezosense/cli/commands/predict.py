"""Run a model on recordings, on this computer."""

from piezosense import tasks
from piezosense.cli.console import print_json, show
from piezosense.cli.flags import (
    FileOrDataset,
    GivenOptions,
    Json,
    ModelPath,
    with_options,
    with_options_of_any,
)
from piezosense.data.dataset import open_dataset
from piezosense.data.reader import ReadOptions
from piezosense.learning.model import load_model
from piezosense.report.window_view import window_table

_OPTIONS = {name: tasks.load_task(name).predict_options for name in tasks.task_names()}


@with_options("read", ReadOptions, "Reading files")
@with_options_of_any("options", _OPTIONS, "By task")
def run(
    model: ModelPath,
    source: FileOrDataset,
    options: GivenOptions,
    read: ReadOptions,
    json: Json = False,
) -> None:
    """Label each window of a recording or a data set, as the board would.

    Example: `piezosense predict walks.model monday.csv`
    """
    loaded = load_model(model)
    settings = options.of(tasks.load_task(loaded.task).predict_options, f"a {loaded.task} model")
    windows = list(tasks.predict(loaded, open_dataset(source, read), **settings))
    if json:
        print_json({"windows": [window.to_json() for window in windows]})
    else:
        show(window_table(windows))
