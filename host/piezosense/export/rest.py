"""Lets an activity node spare its classifier while the wearer is at rest."""

from dataclasses import replace
from typing import Any

from piezosense.export.program import Program
from piezosense.learning.model import Model

_REST = "still"
# A model that tells these apart has something to say about a quiet signal.
_POSTURES = {"sitting", "standing", "lying", "sleeping"}


def with_sleep_at_rest(program: Program, model: Model) -> Program:
    """It needs a signal with no bias, and the step counter that says when that has settled."""
    constants = program.constants
    if program.mode != "ac" or _REST not in model.labels or _POSTURES & set(model.labels):
        return program
    steps: Any = constants["STEPS"]
    if constants["FILTER"] != "hum" or not steps or steps[0] != "adaptive":
        return program
    return replace(
        program,
        constants={**constants, "REST_LABEL": model.labels.index(_REST)},
        extra_modules=(*program.extra_modules, "piezonode.activity.rest"),
    )
