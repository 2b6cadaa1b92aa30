"""Puts a calorie model on a board, with one wearer's body data in its coefficients."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from piezosense.board.definition import Board
from piezosense.data.wearer import Wearer
from piezosense.export.exporters._totals import TotalsOptions, totals_constants, unused_by_totals
from piezosense.export.line_code import line_module
from piezosense.export.program import Exporter, Program
from piezosense.export.wiring import WiringOptions, harvester_wiring
from piezosense.learning.model import Model
from piezosense.tasks.calories.examples import complete_body
from piezosense.tasks.calories.features import effort_arguments
from piezosense.tasks.calories.training import regression_of


@dataclass(frozen=True)
class Options(TotalsOptions, WiringOptions, Wearer):
    """The wearer, the wiring and the totals."""

    def __post_init__(self) -> None:
        TotalsOptions.__post_init__(self)
        Wearer.__post_init__(self)


class Vector(NamedTuple):
    """A test window, and what the board must make of it."""

    samples: list[int]
    features: list[int]
    value: int


def _export(model: Model, board: Board, options: Options) -> Program:
    regression = regression_of(model)
    wearer = Wearer(options.weight_kg, options.height_cm, options.age)
    line = regression.line_for(complete_body(wearer, regression.mean_body))
    inputs = harvester_wiring(model, board, options.wiring)
    vectors = [
        Vector(
            [int(sample) for sample in vector["samples"]],
            [int(feature) for feature in vector["features"]],
            line.values(np.array([vector["features"]]))[0],
        )
        for vector in model.test_vectors
    ]
    constants = {"EFFORT": effort_arguments(model.rate_hz, model.window_s), "VECTORS": vectors}
    constants |= totals_constants(
        model.rate_hz, [each.column for each in inputs], options, model.placement
    )
    return Program(
        "calories",
        inputs,
        model.rate_hz,
        constants,
        {"node_model": line_module(line)},
        unused_modules=unused_by_totals(constants),
    )


EXPORTER = Exporter(_export, Options)
