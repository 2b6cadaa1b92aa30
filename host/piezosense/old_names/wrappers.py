"""Released functions and classes whose work is now done in another way."""

from dataclasses import dataclass

from piezosense.export import program
from piezosense.learning.evaluation import Evaluation
from piezosense.virtual.replay import Replayer, load_replayer


def headline(evaluation: Evaluation) -> str:
    return evaluation.headline


@dataclass(frozen=True)
class Exporter(Replayer, program.Exporter):
    """An exporter together with its task's replayer."""


def load_exporter(task: str) -> Exporter:
    return Exporter(**vars(program.load_exporter(task)), **vars(load_replayer(task)))
