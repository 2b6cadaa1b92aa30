"""A board on a cable, for as long as the page is open. Nothing is saved but the takes asked for."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from piezosense.board.definition import Board
from piezosense.connect.capture import CaptureOptions, Saved
from piezosense.connect.capture.guides import check_label
from piezosense.connect.capture.saving import existing_entries
from piezosense.connect.capture.setup import capture_inputs, capture_layout
from piezosense.connect.capture.spool import Spool, open_spool
from piezosense.connect.capture.stream import stream_frames
from piezosense.connect.link import LinkOptions, choose_board, connect
from piezosense.errors import InputError, PiezosenseError, PiezosenseWarning, warn
from piezosense.learning.model import Model
from piezosense.viewer.readout import Readout
from piezosense.viewer.scope import Scope

_READOUT_EVERY_S = 0.5


@dataclass(frozen=True)
class LiveOptions:
    """The board, what it samples, and the index's fields for its takes, such as `subject`."""

    link: LinkOptions = field(default_factory=LinkOptions)
    board: Board | None = None
    capture: CaptureOptions = field(default_factory=CaptureOptions)
    entry: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class _OpenTake:
    label: str
    start_s: float
    spool: Spool
    resources: ExitStack


class LiveBoard:
    """Use it in a `with` block. A take that is under way is saved however the block ends."""

    def __init__(self, out: Path, options: LiveOptions, model: Model | None) -> None:
        self._out, self._options, self._model = out, options, model
        self.saved: list[Saved] = []
        self._take: _OpenTake | None = None
        self._lost: str | None = None
        self._doubts: list[str] = []
        self._heard: list[str] = []
        self._closing = threading.Event()
        # The first is held for a frame, and the second for a command, which may take a while.
        self._frame_lock, self._command_lock = threading.Lock(), threading.RLock()
        self._reader: threading.Thread | None = None
        self._analyst = threading.Thread(target=self._analyse, daemon=True)

    def __enter__(self) -> Self:
        with ExitStack() as running:
            running.callback(self._close)
            self.connect()
            running.enter_context(_warnings_of(self._analyst, self._heard.append))
            self._analyst.start()
            running.callback(self._analyst.join)
            running.callback(self._closing.set)
            self._running = running.pop_all()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._running.close()

    def connect(self) -> None:
        """Start the board's stream, unless it is running."""
        with self._command_lock:
            if self._reader is None or self._lost:
                self.record(None)
                started: Future[None] = Future()
                self._reader = threading.Thread(target=self._read, args=[started], daemon=True)
                self._reader.start()
                started.result()

    def record(self, label: str | None) -> None:
        """Save the take that is under way, and with a `label` start the next."""
        label = label if label is None else check_label(label)
        with self._command_lock:
            with self._frame_lock:
                take, self._take = self._take, None
            if take:
                with take.resources:
                    self.saved += take.spool.save()
            if label is not None:
                self._begin(label)

    def show(self, seconds: float) -> dict[str, Any]:
        readout = self._readout
        return (
            self._scope.show(seconds)
            | self.status()
            | {
                "board": self._title,
                "label": readout.label,
                "steps": readout.steps,
                "cadence_spm": readout.cadence_spm,
                "step_s": readout.step_s,
                "doubts": self._doubts,
            }
        )

    def status(self) -> dict[str, Any]:
        """Why the board is lost, the take under way, and the last one that was saved."""
        take = self._take
        return {
            "lost": self._lost,
            "take": take and {"label": take.label, "seconds": self._scope.now_s - take.start_s},
            "saved": [(each.entry.file, each.duration_s) for each in self.saved[-1:]],
        }

    def _begin(self, label: str) -> None:
        if self._lost:
            raise InputError("The board is not connected. Connect again first.")
        existing_entries(self._out)
        with ExitStack() as resources:
            spool = resources.enter_context(open_spool(self._out))
            for saved in spool.save():
                warn(f"Recovered {saved.entry.file} from a run that was cut short.")
            spool.begin(self._scope.layout, {**self._entry, "label": label})
            self._take = _OpenTake(label, self._scope.now_s, spool, resources.pop_all())

    def _read(self, started: Future[None]) -> None:
        options = self._options
        try:
            with connect(options.link, options.board) as session:
                board = choose_board(session, options.board)
                self._entry = {**options.entry, "origin": session.identity.origin}
                with stream_frames(session, board, options.capture) as frames:
                    self._start_scope(board, session.address)
                    started.set_result(None)
                    for frame in frames:
                        if self._closing.is_set():
                            return
                        if frame is not None:
                            self._scope.add(frame)
                            with self._frame_lock:
                                if self._take:
                                    self._take.spool.add(frame)
        except Exception as error:
            if not started.done():
                started.set_exception(error)
                return
            self._lost = str(error)
            if not isinstance(error, PiezosenseError | OSError):
                raise
            warn(self._lost)

    def _start_scope(self, board: Board, address: str) -> None:
        capture, placement = self._options.capture, self._entry.get("placement", "")
        ranges_v = {each.column: each.range_v(board.adc) for each in capture_inputs(board, capture)}
        self._scope = Scope(capture_layout(board, capture), ranges_v)
        self._readout = Readout(self._scope, self._model, placement)
        self._title, self._lost = f"{board.name} on {address}", None

    def _analyse(self) -> None:
        while not self._closing.wait(_READOUT_EVERY_S):
            if self._lost:
                self._save_what_came()
            else:
                self._heard.clear()
                self._readout.update()
                self._doubts = list(dict.fromkeys([*self._readout.problems, *self._heard]))

    def _save_what_came(self) -> None:
        with self._command_lock:
            try:
                if self._lost:
                    self.record(None)
            except (InputError, OSError) as error:
                self._lost = f"{self._lost} The take is still to be saved: {error}"

    def _close(self) -> None:
        self._closing.set()
        try:
            self.record(None)
        finally:
            if self._reader:
                self._reader.join()


@contextmanager
def _warnings_of(thread: threading.Thread, note: Callable[[str], None]) -> Iterator[None]:
    """Divert one thread's warnings, which would otherwise repeat in the terminal twice a second."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def divert(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if threading.current_thread() is thread and issubclass(category, PiezosenseWarning):
                note(str(message))
            else:
                show(message, category, *rest)

        warnings.simplefilter("always", PiezosenseWarning)
        warnings.showwarning = divert  # type: ignore[assignment]
        yield
