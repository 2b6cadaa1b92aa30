"""Starts the page's parts, and stops them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from piezosense.connect.capture.saving import existing_entries
from piezosense.connect.capture.spool import open_spool
from piezosense.data.reading.reader import ReadOptions
from piezosense.errors import InputError, warn
from piezosense.learning.model import Model
from piezosense.options import require_range
from piezosense.output import PathLike
from piezosense.tasks import ACTIVITY_TASKS
from piezosense.viewer.editor import Editor
from piezosense.viewer.live import LiveBoard, LiveOptions
from piezosense.viewer.routes import page_app
from piezosense.viewer.second_opinion import SecondOpinion
from piezosense.viewer.server import serve


@contextmanager
def open_viewer(
    source: PathLike,
    model: Model | None = None,
    *,
    live: LiveOptions | None = None,
    read: ReadOptions | None = None,
    http_port: int = 0,
) -> Iterator[str]:
    """Serve the page on 127.0.0.1 for the length of the block, and yield its address.

    `source` is a recording or a data set. With `live` the page also shows a board, and `source` is
    the data set that its takes go to, which need not exist yet.
    """
    require_range("--http-port", http_port, 0, 65535)
    if model and model.task not in (*ACTIVITY_TASKS, "signal", "event"):
        raise InputError(
            f"This is a {model.task} model, and the page compares labels over time. "
            "Leave out --model, or use `piezosense predict`."
        )
    notices = _recover_takes(Path(source))
    editor = Editor(Path(source), read or ReadOptions())
    if live is None or existing_entries(Path(source)):
        editor.refresh()
    with ExitStack() as running:
        running.callback(editor.wait)
        opinion = running.enter_context(SecondOpinion(model, editor)) if model else None
        board = running.enter_context(LiveBoard(Path(source), live, model)) if live else None
        yield running.enter_context(serve(page_app(editor, opinion, board, notices), http_port))


def _recover_takes(source: Path) -> list[str]:
    """Save what a run that was killed had recorded, and say so."""
    notices = []
    place = source.resolve()
    if place.name and any(place.with_name(f"{place.name}.unsaved").glob("*.take")):
        with ExitStack() as held:
            spool = None
            # It is refused while another command is recording.
            with suppress(InputError):
                spool = held.enter_context(open_spool(source))
            for saved in spool.save() if spool else ():
                notices.append(f"Recovered {saved.entry.file} from a run that was cut short.")
                warn(notices[-1])
    return notices
