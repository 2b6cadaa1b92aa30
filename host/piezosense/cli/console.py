"""Results go to stdout; errors, warnings and progress go to stderr."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from piezosense.errors import PiezosenseWarning
from piezosense.progress import Advance
from piezosense.report.terminal import printable

_PIPE_COLUMNS = 1000
_running: list[Progress] = []


def console(*, stderr: bool = False) -> Console:
    """A console that takes nothing in a string for markup, and folds no cell for a pipe."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty() and "COLUMNS" not in os.environ
    width = _PIPE_COLUMNS if piped else None
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def show(*parts: Any, stderr: bool = False) -> None:
    """Print each line of text, unwrapped, or each rich table."""
    for part in parts or ("",):
        if isinstance(part, str):
            lines = "\n".join(map(printable, part.split("\n")))
            print(lines, file=sys.stderr if stderr else sys.stdout, flush=True)
        else:
            console(stderr=stderr).print(part)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def print_error(message: str) -> None:
    show(f"error: {message}", stderr=True)


def print_warning(
    message: Warning | str, category: type[Warning], *_where: Any, **_named: Any
) -> None:
    """Stands in for `warnings.showwarning`. Libraries' warnings are for developers alone."""
    if issubclass(category, PiezosenseWarning) or os.environ.get("PIEZOSENSE_DEBUG"):
        show(f"warning: {message}", stderr=True)


@contextmanager
def draw_progress(description: str, total: float | None) -> Iterator[Advance]:
    """A bar on stderr that goes when the work ends. Bars nest."""
    if not _running:
        _running.append(
            Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        )
        _running[0].start()
    bars = _running[0]
    bar = bars.add_task(escape(printable(description)), total=total)
    try:
        yield lambda amount: bars.advance(bar, amount)
    finally:
        bars.remove_task(bar)
        if not bars.tasks:
            _running.pop().stop()
