"""Watch a board's signal, or look through recordings and fix their labels."""

import threading
import webbrowser
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from piezosense.cli.commands.record import Who
from piezosense.cli.console import print_json, show
from piezosense.cli.device_flags import BoardName, given_board
from piezosense.cli.flags import Json, with_options
from piezosense.cli.signals import stop_on_signals
from piezosense.connect.capture import CaptureOptions
from piezosense.connect.link import LinkOptions
from piezosense.data.reading.reader import ReadOptions
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError
from piezosense.learning.model import load_model
from piezosense.options import require_range
from piezosense.viewer import LiveOptions, open_viewer


@with_options("read", ReadOptions, "Reading files")
@with_options("wearer", Wearer, "For the index")
@with_options("who", Who, "For the index")
@with_options("capture", CaptureOptions, "The board")
@with_options("link", LinkOptions, "The board")
def run(
    link: LinkOptions,
    capture: CaptureOptions,
    who: Who,
    wearer: Wearer,
    read: ReadOptions,
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE|DATASET]", help="A recording or a data set. Default: watch the board."
        ),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="MODEL", help="Show its labels, and where they differ from yours."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DATASET", help="The data set for a board's takes. Default: recordings."
        ),
    ] = None,
    board: BoardName = None,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
    http_port: Annotated[int, typer.Option(help="On 127.0.0.1; 0 takes a free one.")] = 0,
    duration: Annotated[
        float | None, typer.Option(help="Stop after this many seconds, rather than at Ctrl-C.")
    ] = None,
    json: Json = False,
) -> None:
    """Open a local page: a board's live signal, or recordings and their labels.

    With a board it saves only the takes that you record. No edit changes a recording's own file.

    Example: `piezosense view walks --model walks.model`
    """
    require_range("--duration", duration, 0, 1e9)
    if source and out:
        raise InputError(f"To add a board's takes to {source}, give it only as --out.")
    live = None
    if source is None or board or link != LinkOptions():
        entry = {key: value for key, value in (asdict(who) | asdict(wearer)).items() if value}
        live = LiveOptions(link, given_board(board), capture, entry)
    loaded = load_model(model) if model else None
    source = source or out or Path("recordings")
    # Ctrl-C still interrupts the opening, and no signal interrupts the saving of a take.
    with (
        ExitStack() as signals,
        open_viewer(source, loaded, live=live, read=read, http_port=http_port) as address,
    ):
        stop = signals.enter_context(stop_on_signals())
        if json:
            print_json({"url": address})
        else:
            show(f"The page is at {address}", "Ctrl-C stops it.")
        if browser:
            # Some browsers keep the call until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        stop.wait(duration)
