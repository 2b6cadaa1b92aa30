"""The generated modules that hold a body network's classifiers."""

from piezonode.body import classifier as device
from piezosense.board.definition import Board
from piezosense.export.node_files import WEIGHTS
from piezosense.export.sources import constants_module
from piezosense.export.tree_code import SOURCE_SPLITS_PER_MODULE, classifier_modules
from piezosense.learning.byte_classifiers import ByteClassifier
from piezosense.tasks.body.recogniser import Recogniser

# A module is let go once its stage is taken from it, so that the next can use the room.
_LOADER = """import gc
import sys


def load(name):
    stage = __import__(name).STAGE
    del sys.modules[name]
    gc.collect()
    return stage

"""


def model_modules(recogniser: Recogniser, board: Board) -> dict[str, str]:
    """`node_model` has the CHOICES and WIDTH of `piezonode.body.classifier`.

    Each stage has a module of its own, so that a board holds little at once while it loads.
    """
    modules: dict[str, str] = {}
    choices = []
    for choice in recogniser.choices:
        names = [
            f"{'node_stage' if stage.forest else WEIGHTS}_{choice.nodes}_{index}"
            for index, stage in enumerate(choice.stages)
        ]
        for name, stage in zip(names, choice.stages, strict=True):
            modules |= _stage_modules(name, stage, board)
        choices.append(f"    ({choice.nodes}, {', '.join(f'load({n!r})' for n in names)}),")
    head = constants_module({"WIDTH": layer_width(recogniser)})
    return modules | {"node_model": "\n".join([head, _LOADER, "CHOICES = (", *choices, ")\n"])}


def layer_width(recogniser: Recogniser) -> int:
    stages = [stage for choice in recogniser.choices for stage in choice.stages]
    outputs = [len(layer.biases) for stage in stages for layer in stage.layers]
    return max([*outputs, *(len(stage.picks) for stage in stages)])


def _stage_modules(name: str, stage: ByteClassifier, board: Board) -> dict[str, str]:
    head = bytes(stage.picks), bytes(stage.classes)
    if stage.forest:
        splits = SOURCE_SPLITS_PER_MODULE if board.runtime == "circuitpython" else None
        modules = classifier_modules(stage.forest, name, splits)
        modules[name] += f"STAGE = ({device.TREE}, {head[0]!r}, {head[1]!r}, classify)\n"
        return modules
    kind, offset = (device.GAUSSIAN, 0) if stage.kind == "bayes" else (device.DENSE, 128)
    layers = [
        (bytes((layer.weights + offset).ravel().tolist()), layer.biases.tolist(), layer.shift)
        for layer in stage.layers
    ]
    return {name: constants_module({"STAGE": (kind, *head, layers)})}
