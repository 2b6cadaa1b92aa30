"""What the page may ask for. It names takes, never paths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from importlib.resources import files
from typing import Any

from flask import Flask, Response, request
from plotly.offline import get_plotlyjs

from piezosense.data.index import INDEX
from piezosense.data.recording import BUILT_IN_LABELS
from piezosense.errors import InputError, PiezosenseError
from piezosense.report.colours import label_colours
from piezosense.viewer.editor import Editor
from piezosense.viewer.live import LiveBoard
from piezosense.viewer.outline import outline
from piezosense.viewer.second_opinion import SecondOpinion
from piezosense.viewer.take import Take

Json = dict[str, Any]

_MAX_REQUEST_BYTES = 10_000
_LISTED_DISAGREEMENTS = 100
_EVERY_HARVESTER = "*"


def page_app(
    editor: Editor,
    opinion: SecondOpinion | None,
    board: LiveBoard | None,
    notices: Sequence[str] = (),
) -> Flask:
    """`notices` are shown at the top of the page."""
    app = Flask(__name__, static_folder="page", static_url_path="")
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES

    def revision() -> list[int]:
        # With a board, the data set may be still to come.
        if board is None or editor.takes or (editor.source / INDEX).is_file():
            editor.refresh()
        return [editor.revision, opinion.revision if opinion else 0]

    def state() -> Json:
        facts = {"revision": revision(), "live": board is not None}
        return facts | _state(editor, opinion) | {"notices": [*notices, *editor.problems]}

    @app.get("/api/status")
    def status() -> Json:
        return {"revision": revision(), "board": board and board.status()}

    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    app.add_url_rule("/api/state", "state", state)

    @app.get("/plotly.js")
    def plotly() -> Response:
        return Response(get_plotlyjs(), mimetype="text/javascript")

    @app.get("/page.css")
    def common_style() -> Response:
        style = files("piezosense.report") / "templates" / "page.css"
        return Response(style.read_bytes(), mimetype="text/css")

    @app.get("/api/samples")
    def samples() -> Json:
        take = editor.take(_text(request.args, "take"))
        recording = editor.samples(take)
        channel = _text(request.args, "channel")
        if channel == _EVERY_HARVESTER:
            names = (name for name in take.channels if name.endswith("ac_v"))
            return {"lanes": [outline(recording, name, *_stretch(request.args)) for name in names]}
        return outline(recording, channel, *_stretch(request.args))

    @app.get("/api/predicted")
    def predicted() -> Json:
        take = editor.take(_text(request.args, "take"))
        return {"spans": [astuple(span) for span in opinion.spans(take)] if opinion else []}

    @app.post("/api/edit/<action>")
    def edit(action: str) -> Json:
        said = _edit(editor, action, _body())
        return state() | {"said": said}

    if board:
        app.add_url_rule("/api/live", "live", lambda: board.show(_number(request.args, "seconds")))

        @app.post("/api/board/<any(record, stop, connect):action>")
        def command(action: str) -> Json:
            given = _body()
            if action == "connect":
                board.connect()
            else:
                board.record(_text(given, "label") if action == "record" else None)
            return state()

    @app.errorhandler(InputError)
    @app.errorhandler(PiezosenseError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> tuple[Json, int]:
        return {"error": str(error)}, 400 if isinstance(error, InputError) else 500

    return app


def _edit(editor: Editor, action: str, given: Json) -> str | None:
    """Returns what was undone or done again."""
    client = _client()
    match action:
        case "label":
            editor.label(_text(given, "take"), *_stretch(given), _text(given, "label"), client)
        case "cut" | "keep":
            editor.trim(
                _text(given, "take"), *_stretch(given), keep=action == "keep", client=client
            )
        case "leave-out" | "put-back":
            editor.leave_out(_text(given, "take"), action == "leave-out", client)
        case "revert":
            editor.revert(_text(given, "take"), client)
        case "rename":
            editor.rename(_text(given, "label"), _text(given, "to"), client)
        case "undo":
            return editor.undo(client)
        case "redo":
            return editor.redo(client)
        case _:
            raise InputError(f"There is no edit called {action!r:.40}.")
    return None


def _client() -> str:
    """The name that a tab gives itself, so that it undoes only its own edits."""
    return request.headers.get("X-Tab", "")[:64]


def _state(editor: Editor, opinion: SecondOpinion | None) -> Json:
    takes = editor.takes
    labels = [*BUILT_IN_LABELS, *(opinion.model.labels if opinion else ()), *editor.labels_seen]
    return {
        "source": str(editor.source),
        "takes": [_take(take) for take in takes],
        "seconds": editor.seconds_by_person(),
        "colours": list(label_colours(labels).items()),
        **dict(zip(("undo", "redo"), editor.steps(_client()), strict=True)),
        "model": opinion
        and {
            "summary": opinion.model.summary,
            "waiting": sum(not opinion.has_seen(take) for take in takes),
            "problems": opinion.problems,
            "disagreements": opinion.disagreements(takes)[:_LISTED_DISAGREEMENTS],
        },
    }


def _take(take: Take) -> Json:
    return {
        "name": take.name,
        "subject": take.entry.subject,
        "origin": take.entry.origin,
        "channels": take.channels,
        "rate_hz": take.rate_hz,
        "whole": take.whole,
        "warnings": take.warnings,
        "spans": [astuple(span) for span in take.edit.labels],
        "cuts": take.edit.cuts,
        "seconds": list(take.seconds_by_label().items()),
        "left_out": take.edit.left_out,
        "edited": take.edit != take.unedited,
        "copy": take.copy_name if take.needs_copy else None,
    }


def _body() -> Json:
    # Another site's form cannot send JSON.
    given = request.get_json(silent=True)
    if not isinstance(given, dict):
        raise InputError("The request is not a JSON object. Reload the page.")
    return given


def _text(given: Mapping[str, Any], key: str) -> str:
    if not isinstance(text := given.get(key), str):
        raise InputError(f"The request has no text for {key}. Reload the page.")
    return text


def _number(given: Mapping[str, Any], key: str) -> float:
    try:
        if math.isfinite(number := float(given[key])):
            return number
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"The request has no number for {key}. Reload the page.")


def _stretch(given: Mapping[str, Any]) -> tuple[float, float]:
    start_s, end_s = _number(given, "start_s"), _number(given, "end_s")
    if not 0 < end_s - start_s < math.inf:
        raise InputError("The stretch ends before it starts. Select it again.")
    return start_s, end_s
