"""A compact gait model as firmware."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from piezonode.gait.strides import FEATURES, RATE_HZ, WINDOW
from piezonode.gait.wearer_match import MAX_WEIGHT
from piezosense.board.definition import Board
from piezosense.errors import InputError
from piezosense.export.exporters._totals import TotalsOptions, totals_constants, unused_by_totals
from piezosense.export.program import Exporter, Program
from piezosense.export.sources import constants_module
from piezosense.export.wiring import WiringOptions, harvester_wiring
from piezosense.learning.model import Model
from piezosense.learning.wearer_template import squared_limit
from piezosense.tasks.gait.compact import decoded
from piezosense.tasks.gait.options import COMPACT

# A ring of two windows, one smoothed window, and the features and their mean.
_BUFFER_BYTES = 2 * (3 * WINDOW + 2 * FEATURES)


@dataclass(frozen=True)
class GaitBuildOptions(WiringOptions, TotalsOptions):
    """The wiring, and how steps and energy are counted."""


class Vector(NamedTuple):
    """A test window, and how far from the wearer the board must find it."""

    samples: bytes
    squared_distance: int


def _export(model: Model, board: Board, options: GaitBuildOptions) -> Program:
    if model.parameters["classifier"] != COMPACT:
        raise InputError(
            "This gait model is too large for a board. Train the compact one, for one wearer: "
            f"piezosense train DATASET --task gait --classifier {COMPACT} --subject NAME "
            "--out MODEL"
        )
    template, votes, threshold = decoded(model)
    inputs = harvester_wiring(model, board, options.wiring)
    weights = (template.rows + MAX_WEIGHT).astype("<u2").tobytes()
    vector = model.test_vectors[0]
    samples = (np.array(vector["samples"]).reshape(WINDOW) + 32768).astype("<u2").tobytes()
    # A module of its own, because a board that compiles source needs heap by the largest.
    modules = {"node_model": constants_module({"WEIGHTS": weights})}
    constants = {
        "CENTRE": tuple(template.centre.tolist()),
        "SHIFT": template.shift,
        "VOTES": votes,
        "MAX_DISTANCE": squared_limit(threshold),
        "TEST_VECTOR": Vector(samples, int(vector["squared_distance"])),
    } | totals_constants(RATE_HZ, [each.column for each in inputs], options, model.placement)
    return Program(
        "gait",
        inputs,
        RATE_HZ,
        constants,
        modules,
        buffer_bytes=_BUFFER_BYTES,
        unused_modules=unused_by_totals(constants),
    )


EXPORTER = Exporter(_export, GaitBuildOptions)
