"""Which flags each command takes from piezosense.toml.

A flag comes first, then what a model or a data set's index says of itself, and then the file.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.wearer import FLAGS
from piezosense.errors import InputError, warn
from piezosense.export.program import load_exporter
from piezosense.export.wiring import WIRINGS
from piezosense.learning.model import load_model
from piezosense.options import flag_of
from piezosense.setup.project import PLACES, PROJECT_FILE, Project, load_project
from piezosense.tasks import ACTIVITY_TASKS, load_task

# Values by flag, and an argument's by its name.
Flags = Mapping[str, Any]


def project_defaults(command: str, given: Flags) -> dict[str, Any]:
    """The flags that the working folder's project adds to those that were `given`."""
    if command not in _RULES or not (project := load_project()):
        return {}
    offered = _RULES[command](project, given)
    return {flag: value for flag, value in offered.items() if value and flag not in given}


def _board(project: Project, given: Flags) -> Flags:
    return {"--board": project.board}


def _battery_board(project: Project, given: Flags) -> Flags:
    """A Linux computer has neither power figures nor a serial port."""
    return {} if project.board == "blinka" or "--profile" in given else _board(project, given)


def _circuit(project: Project, given: Flags) -> Flags:
    return {"--board": project.board, "--wiring": project.wiring}


def _virtual_board(project: Project, given: Flags) -> Flags:
    wiring = "" if "--signal" in given else project.wiring
    return {**_battery_board(project, given), "--wiring": wiring}


def _wearer(project: Project, given: Flags, source: str | None = None) -> Flags:
    entries = _index(source)
    return {
        flag: getattr(project.wearer, name)
        for name, flag in FLAGS.items()
        if all(getattr(entry, name) is None for entry in entries)
    }


def _record(project: Project, given: Flags) -> Flags:
    # Takes on a board carry what was known when they were made.
    if "--download" in given:
        return {}
    # The body data are those of whoever ran `setup`, and not of each person in a study.
    body = {} if "--subject" in given else _wearer(project, given)
    return {**_circuit(project, given), "--placement": project.placement, **body}


def _view(project: Project, given: Flags) -> Flags:
    is_live = "source" not in given or given.keys() & {"--board", "--port", "--drive"}
    return _record(project, given) if is_live else {}


def _listen(project: Project, given: Flags) -> Flags:
    names_a_node = given.keys() & {"--key", "--model", "--port", "--drive"}
    has_bundle = project.bundle and Path(project.bundle).is_dir() and not names_a_node
    return {"--bundle": has_bundle and [project.bundle], **_wearer(project, given)}


def _steps(project: Project, given: Flags) -> Flags:
    is_known = any(entry.placement for entry in _index(given.get("source")))
    return {} if is_known else {"--placement": _step_placement(project.placement)}


def _report(project: Project, given: Flags) -> Flags:
    if "--model" not in given:
        return _wearer(project, given)
    source = given.get("log")
    return {**_wearer(project, given, source), **_steps(project, {"source": source})}


def _predict(project: Project, given: Flags) -> Flags:
    if "model" not in given:
        return {}
    task = load_model(given["model"]).task
    body = _wearer(project, given, given.get("source"))
    if task in ACTIVITY_TASKS:
        # The rest is refused without a weight.
        return body if project.wearer.weight_kg or "--weight" in given else {}
    return _only(body, load_task(task).predict_options)


def _build(project: Project, given: Flags) -> Flags:
    if "model" not in given:
        return _board(project, given)
    model, counted_as = load_model(given["model"]), _step_placement(project.placement)
    made_for = PLACES.get(model.placement)
    if made_for and project.placement and made_for != PLACES[project.placement]:
        warn(
            f'The model was made for the placement "{model.placement}", and {PROJECT_FILE} says '
            f'"{project.placement}". Its labels and steps may be wrong there.'
        )
    offered = {
        "--wiring": project.wiring if project.wiring in WIRINGS else "",
        "--placement": "" if model.placement else counted_as,
        **_wearer(project, given),
    }
    return {"--board": project.board, **_only(offered, load_exporter(model.task).options)}


def _step_placement(place: str) -> str:
    return place and ("insole" if PLACES[place] == "insole" else "body")


def _only(offered: Flags, options: type) -> Flags:
    known = set(map(flag_of, fields(options)))
    return {flag: value for flag, value in offered.items() if flag in known}


def _index(source: str | None) -> tuple[Entry, ...]:
    """Whatever is wrong with it is for the command itself to say."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return open_dataset(source).entries if source else ()
    except InputError:
        return ()


_RULES: dict[str, Callable[[Project, Flags], Flags]] = {
    "budget": _battery_board,
    "build": _build,
    "doctor": _circuit,
    "export": _build,
    "listen": _listen,
    "predict": _predict,
    "record": _record,
    "replay": lambda project, given: _wearer(project, given) if "--log" in given else {},
    "report": _report,
    "run": _wearer,
    "steps": _steps,
    "study": _battery_board,
    "sync": _wearer,
    "view": _view,
    "virtual-board": _virtual_board,
}
