"""An event model as firmware."""

from piezosense.board.definition import Board
from piezosense.export.exporters._channels import Buffers, ChannelOptions, channel_program
from piezosense.export.program import Exporter, Program
from piezosense.learning.model import Model
from piezosense.radio.beacon.settings import label_codes
from piezosense.tasks.event.prediction import gate_of

BETWEEN_EVENTS = "still"
# An event waits in the rings for up to this many reports, while the one before it is sent.
_REPORTS_OF_SLACK = 2


def _export(model: Model, board: Board, options: ChannelOptions) -> Program:
    gate, hop = gate_of(model), round(model.hop_s * model.rate_hz)
    longest = gate.longest * gate.frame
    ring = longest + (gate.hold + 2) * gate.frame + max(_REPORTS_OF_SLACK * hop, gate.lag)
    codes = label_codes(model.labels) + label_codes([BETWEEN_EVENTS])
    constants = {"GATE": gate, "LABEL_CODES": bytes(codes)}
    buffers = Buffers(len(model.inputs), longest, ring)
    return channel_program(model, board, options, buffers, constants)


EXPORTER = Exporter(_export, ChannelOptions)
