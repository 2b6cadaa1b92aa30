"""Record a board's signal into a data set."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.live import Live

from piezosense.board.definition import Board
from piezosense.cli.console import console, print_json, show
from piezosense.cli.device_flags import BoardName, given_board
from piezosense.cli.flags import Json, with_options
from piezosense.cli.keyboard import ask, drop_typed_ahead, has_keyboard, keyboard
from piezosense.cli.signals import stop_on_signals
from piezosense.connect import capture
from piezosense.connect.capture.guides import USUAL_PAUSE_S, USUAL_PROTOCOL, Cue, Guide, task_guide
from piezosense.connect.capture.recorder import OnFrame
from piezosense.connect.capture.saving import existing_entries
from piezosense.connect.link import LinkOptions
from piezosense.data.twin_labels import twin_labels
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError, PiezosenseError, warn
from piezosense.options import option, require_choice
from piezosense.report.capture_view import LiveSignal, saved_table
from piezosense.report.shell import command_line
from piezosense.tasks import OWN_SCALE_TASKS

_USUAL_STEP_S = 60


@dataclass(frozen=True)
class Plan:
    """What to record, and in which way."""

    label: tuple[str, ...] = option(
        (), "A label, which gets a number key. May be repeated. One alone starts at once."
    )
    duration: float | None = option(None, "Stop after this many seconds, rather than at q.")
    guided: bool = option(
        False, "Be told what to do: still, walking and running, 60 s each, twice; or see --task."
    )
    protocol: str | None = option(None, "Your own guided steps, as walking:60,stairs_up:30.")
    pause: float | None = option(
        None, "Seconds to get ready before each guided step. Default: 5, or 1.5 for an event."
    )
    untethered: bool = option(
        False, "Make the board log to its flash between button presses. This replaces its model."
    )
    download: bool = option(
        False, "Fetch the board's takes. Give --label once for all, or once for each."
    )
    keep: bool = option(False, "With --download, leave the takes on the board too.")
    task: str | None = option(
        None,
        "With --guided, prompt for each --label in turn: one gesture at a time for event, or 20 s "
        "for signal.",
    )
    repeats: int | None = option(
        None, "With --task, takes of each label. Default: 10 for event, and 3 for signal."
    )

    def __post_init__(self) -> None:
        ways = ("guided", "protocol", "untethered", "download", "duration")
        given = [f"--{name}" for name in ways if getattr(self, name) not in (None, False)]
        require_choice("--task", self.task, OWN_SCALE_TASKS)
        if (self.task or self.repeats is not None) and not (
            self.task and self.guided and self.label
        ):
            raise InputError(
                "--task and --repeats guide you through your own labels, as in "
                "--guided --task event --label tap --label knock."
            )
        if self.guided and self.label and not self.task:
            raise InputError(
                "--guided and --label do not go together, unless --task event or signal says what "
                "to collect."
            )
        if self.label and given and given[0] not in ("--download", "--duration", "--guided"):
            given.append("--label")
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} do not go together. Leave one out.")
        if self.keep and not self.download:
            raise InputError("--keep is for takes on the board. Add --download.")


@dataclass(frozen=True)
class Who:
    """Columns of the index."""

    subject: str = option("", "Who wears it.")
    placement: str = option("", "Where it is worn, such as foot or wrist.")
    trial: str = option("", "Default: the next number for this subject and label.")


@with_options("wearer", Wearer, "For the index")
@with_options("who", Who, "For the index")
@with_options("options", capture.CaptureOptions, "The board")
@with_options("link", LinkOptions, "The board")
@with_options("plan", Plan)
def run(
    plan: Plan,
    link: LinkOptions,
    options: capture.CaptureOptions,
    who: Who,
    wearer: Wearer,
    out: Annotated[
        Path, typer.Option(metavar="DATASET", help="The data set to make, or to add to.")
    ] = Path("recordings"),
    board: BoardName = None,
    json: Json = False,
) -> None:
    """Record from a board, with a live view and a key for each label, or guided, or untethered.

    Each labelled stretch becomes one recording. Nothing in the data set is overwritten.

    Example: `piezosense record --guided --subject me --out walks`
    """
    entry = {key: value for key, value in (asdict(who) | asdict(wearer)).items() if value}
    chosen = given_board(board)
    _warn_of_twins(plan, out)
    if plan.untethered:
        _show_logger(*capture.install_logger(link, chosen, options, entry=entry), json)
        return
    if plan.download:
        ask_label = _ask_label if has_keyboard() else None
        saved = capture.download(
            out, link, labels=plan.label, ask_label=ask_label, entry=entry, keep=plan.keep
        )
    else:
        with keyboard() as pressed, stop_on_signals() as stop:
            guide = _guide(plan, pressed)
            with _live_view(guide) as on_frame:
                saved = capture.record(
                    out, guide, link, chosen, options, entry=entry, stop=stop, on_frame=on_frame
                )
    usual = "capacitor" if options.wiring == "capacitor" else None
    _show_saved(saved, out, plan.task or ("signal" if options.channels else usual), json)


def _warn_of_twins(plan: Plan, out: Path) -> None:
    steps = capture.parse_protocol(plan.protocol) if plan.protocol is not None else []
    if new := [*plan.label, *(label for label, _ in steps)]:
        for label, twin in twin_labels([*(each.label for each in existing_entries(out)), *new]):
            if label in new:
                warn(f'The label "{label}" looks like "{twin}", and will be a class of its own.')


def _guide(plan: Plan, pressed: Callable[[], str]) -> Guide:
    if plan.task:
        return task_guide(plan.task, plan.label, plan.repeats, plan.pause)
    pause_s = USUAL_PAUSE_S if plan.pause is None else plan.pause
    if plan.protocol is not None:
        return capture.ProtocolGuide(capture.parse_protocol(plan.protocol), pause_s)
    if plan.guided or not (has_keyboard() or plan.label or plan.duration is not None):
        return capture.ProtocolGuide(USUAL_PROTOCOL, pause_s)
    if len(plan.label) > 1 and not has_keyboard():
        seconds = _USUAL_STEP_S if plan.duration is None else plan.duration
        return capture.ProtocolGuide([(label, seconds) for label in plan.label], pause_s)
    return capture.KeyGuide(plan.label, pressed, plan.duration)


@contextmanager
def _live_view(guide: Guide) -> Iterator[OnFrame]:
    """On stderr. Where that is not a terminal, only each new prompt is printed."""
    screen = console(stderr=True)
    view = LiveSignal(guide.labels if isinstance(guide, capture.KeyGuide) else {})
    live = Live(
        get_renderable=lambda: view.draw(screen.width, ascii_only=screen.options.ascii_only),
        console=screen,
        refresh_per_second=8,
        transient=True,
    )
    shown: Cue | None = None

    def on_frame(frame: Any, layout: Any, cue: Cue) -> None:
        nonlocal shown
        if screen.is_terminal:
            view.add(frame, layout, cue)
            # Only now, so as not to fight the progress bar of the copy to the board.
            live.start()
            if cue != shown and isinstance(guide, capture.ProtocolGuide):
                screen.bell()
        elif cue != shown:
            show(cue.prompt, stderr=True)
        shown = cue

    try:
        yield on_frame
    finally:
        live.stop()


def _ask_label(number: int, seconds: float) -> str:
    question = f"Label for take {number} ({seconds:.0f} s), or Enter for none"
    drop_typed_ahead()
    return ask(question)


def _show_logger(board: Board, room_s: float, json: bool) -> None:
    if json:
        print_json({"board": board.name, "button": board.controls.button, "room_s": round(room_s)})
        return
    show(
        f"The board now logs to its flash, which has room for about {room_s / 60:.0f} minutes.",
        f"Put it on a battery. The button on pin {board.controls.button} starts and ends a take.",
        f"Next: {command_line('record', '--download')}",
    )


def _show_saved(saved: list[capture.Saved], out: Path, task: str | None, json: bool) -> None:
    if not saved:
        raise PiezosenseError("Nothing was recorded. Let it run past the first pause.")
    if json:
        recordings = [{**asdict(each.entry), **asdict(each)} for each in saved]
        flat = [{key: value for key, value in r.items() if key != "entry"} for r in recordings]
        print_json({"dataset": str(out), "recordings": flat})
    else:
        model = f"{out.resolve().name}.model"
        flags = ["--task", task] if task else []
        show(saved_table(saved), f"Next: {command_line('train', out, *flags, '--out', model)}")
