"""Building and replaying firmware."""

from typing import Any

from piezosense.api._given import given_bundle, given_model
from piezosense.api.recordings import Source, open_dataset
from piezosense.board.definition import Board, load_board
from piezosense.export import build as building
from piezosense.export.bundle import Bundle
from piezosense.learning.model import Model
from piezosense.options import settings_of, take_settings
from piezosense.output import PathLike
from piezosense.physics.channel import ChannelOptions
from piezosense.radio.known_models import remember_model
from piezosense.virtual import replay as replaying
from piezosense.virtual.keeping_up import build_if_it_keeps_up


def build(
    model: Model | PathLike, board: Board | PathLike, out: PathLike, **options: Any
) -> Bundle:
    """Write the firmware for a board into `out`. `listen` then knows the model's labels."""
    model, board = given_model(model), board if isinstance(board, Board) else load_board(board)
    common = take_settings(building.BuildOptions, options)
    bundle = build_if_it_keeps_up(model, board, out, common, **options)
    remember_model(model)
    return bundle


def replay(bundle: Bundle | PathLike, source: Source, **options: Any) -> replaying.Replay:
    """Run a bundle on the virtual board. Options such as `distance_m` add a radio channel."""
    board = take_settings(replaying.ReplayOptions, options)
    channel = settings_of(ChannelOptions, options, "A replay's channel") if options else None
    return replaying.replay(given_bundle(bundle), open_dataset(source), board, channel)
