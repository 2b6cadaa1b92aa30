"""One module or package for each task, each with a `TASK`."""

from piezosense.tasks._run import (
    cross_validate,
    fingerprints,
    load_task,
    predict,
    report_unused,
    score,
    task_names,
    train,
    windows,
)
from piezosense.tasks._task import ACTIVITY_TASKS, OWN_SCALE_TASKS, UNKNOWN, Task, Window

__all__ = [
    "ACTIVITY_TASKS",
    "OWN_SCALE_TASKS",
    "UNKNOWN",
    "Task",
    "Window",
    "cross_validate",
    "fingerprints",
    "load_task",
    "predict",
    "report_unused",
    "score",
    "task_names",
    "train",
    "windows",
]
