"""Finished experiments, a JSON file each, so that a stopped study carries on."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from piezosense import __version__
from piezosense.output import write_text
from piezosense.study.design import Experiment, Score

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ScoreCache:
    """`context` is all that a score depends on, besides its experiment. No folder keeps nothing."""

    folder: Path | None
    context: str

    def get(self, experiment: Experiment) -> Score | None:
        return read_score(self.folder / self._name(experiment)) if self.folder else None

    def put(self, experiment: Experiment, score: Score) -> None:
        if self.folder:
            stored = {"format_version": FORMAT_VERSION} | score.to_json()
            write_text(self.folder / self._name(experiment), json.dumps(stored))

    def _name(self, experiment: Experiment) -> str:
        settings = asdict(experiment) | asdict(experiment.design.options)
        key = json.dumps([FORMAT_VERSION, __version__, self.context, settings], sort_keys=True)
        return f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def read_score(path: Path) -> Score | None:
    """None for a file that is absent, damaged or of another version: its work is done again."""
    try:
        stored = json.loads(path.read_bytes())
        return Score.from_json(stored) if stored["format_version"] == FORMAT_VERSION else None
    except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return None
