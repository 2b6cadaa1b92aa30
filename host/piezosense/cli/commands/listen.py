"""Receive nodes' adverts over Bluetooth, and log them."""

import dataclasses
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import RenderableType
from rich.live import Live

from piezosense.cli.console import command_line, console, print_json, show
from piezosense.cli.flags import GivenOptions, with_options, with_options_of_any
from piezosense.data.wearer import Wearer
from piezosense.device.bundle import open_bundle
from piezosense.learning.model import load_model
from piezosense.radio.decoders import decoder_kinds
from piezosense.radio.keys import read_key
from piezosense.radio.listening import Summary, listen
from piezosense.radio.log import DEFAULT_LOG
from piezosense.radio.row import HEARD, RECOVERED, LogRow
from piezosense.report.node_view import NodeTable, window_line

_OPTIONS = {name: kind.options for name, kind in decoder_kinds().items()}
Paths = list[Path] | None


def _repeated(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{description} May be repeated.")


@with_options("wearer", Wearer, "For kcal")
@with_options_of_any("options", _OPTIONS, "By kind of node")
def run(
    options: GivenOptions,
    wearer: Wearer,
    log: Annotated[
        Path, typer.Option("--log", "--out", metavar="LOG", help="The log to write or carry on.")
    ] = DEFAULT_LOG,
    model: Annotated[Paths, _repeated("FILE", "A model not built on this computer.")] = None,
    bundle: Annotated[Paths, _repeated("FOLDER", "A bundle, for its model and its key.")] = None,
    key: Annotated[
        Paths, _repeated("FILE", "A key file or a bundle. Only encrypted adverts are then taken.")
    ] = None,
    mac: Annotated[
        list[str] | None, _repeated("ADDRESS", "An encrypted node's, where macOS hides it.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(help="Stop after this many seconds, rather than at Ctrl-C.")
    ] = None,
    adapter: Annotated[str | None, typer.Option(help="On Linux, an adapter such as hci1.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print a JSON object for each row.")] = False,
) -> None:
    """Show what each node in range is doing, and append every window to a log.

    Example: `piezosense listen --log monday.csv --weight 70 --height 175`
    """
    bundles = [open_bundle(path) for path in bundle or ()]
    models = [*map(load_model, model or ()), *(each.model for each in bundles)]
    keys = [*map(read_key, key or ()), *(read_key(b.root) for b in bundles if b.encrypted)]
    settings = {name: _settings(kind, options) for name, kind in _OPTIONS.items()}
    with _stop_on_signals() as stop, _display(json, log) as on_rows:
        summary = listen(
            log,
            models=models,
            keys=keys,
            macs=mac or (),
            wearer=wearer,
            options=settings,
            duration_s=duration,
            stop=stop,
            adapter=adapter,
            on_rows=on_rows,
            on_status=lambda message: show(message, stderr=True),
        )
    show(_closing_words(summary, log), stderr=json)


def _settings(kind: type, given: GivenOptions) -> object:
    names = {field.name for field in dataclasses.fields(kind)}
    return kind(**{name: value for name, value in given.values.items() if name in names})


@contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C or a service manager sets, so that the run ends between two rows."""
    stop = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _display(json: bool, log: Path) -> Iterator[Callable[[list[LogRow]], object]]:
    if json:
        yield _print_json_rows
        return
    nodes = NodeTable()

    def draw() -> RenderableType:
        return nodes.table(time.time()) if nodes else f"Listening, into {log}. Ctrl-C stops."

    def print_rows(rows: list[LogRow]) -> None:
        nodes.add(rows)
        show(*(window_line(row, time.strftime("%X", time.localtime(row.end_s))) for row in rows))

    if sys.stdout.isatty():
        with Live(get_renderable=draw, console=console(), refresh_per_second=2, transient=True):
            yield nodes.add
    else:
        yield print_rows
    if nodes:
        show(draw())


def _print_json_rows(rows: list[LogRow]) -> None:
    for row in rows:
        print_json(row.to_json())


def _closing_words(summary: Summary, log: Path) -> str:
    if not summary.rows:
        return "No node was heard. Check that one is on and in range; `piezosense doctor` can help."
    heard, recovered = summary.rows[HEARD], summary.rows[RECOVERED]
    return (
        f"Logged {heard + recovered} windows, {recovered} of them filled in from later adverts.\n"
        f"Next: {command_line('report', log)}"
    )
