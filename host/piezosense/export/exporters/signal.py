"""A signal model as firmware."""

from piezosense.board.definition import Board
from piezosense.export.exporters._channels import Buffers, ChannelOptions, channel_program
from piezosense.export.program import Exporter, Program
from piezosense.learning.model import Model
from piezosense.tasks.signal.windows import length_and_hop


def _export(model: Model, board: Board, options: ChannelOptions) -> Program:
    length, hop = length_and_hop(model)
    buffers = Buffers(len(model.inputs), length, length + hop)
    return channel_program(model, board, options, buffers, {})


EXPORTER = Exporter(_export, ChannelOptions)
