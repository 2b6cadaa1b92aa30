"""A body network: one program for each node, and off-body one for the coordinator."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from piezosense.board.definition import Board
from piezosense.errors import InputError
from piezosense.export.body_inputs import AccelerometerOptions, site_inputs
from piezosense.export.exporters._body_classifier import layer_width, model_modules
from piezosense.export.exporters._body_timing import timing_constants
from piezosense.export.node_files import WEIGHTS
from piezosense.export.program import Exporter, Program
from piezosense.export.sources import constants_module
from piezosense.learning.model import Model
from piezosense.options import option, require_choice, require_range
from piezosense.radio.beacon.settings import beacon_constants
from piezosense.signal.body_features import entropy_table
from piezosense.tasks.body.recogniser import Recogniser

_ROLES = {"on-body": "piezonode.body.on_body", "off-body": "piezonode.body.off_body"}
_SCANNING_RUNTIMES = ("micropython", "circuitpython")
_BLUETOOTH_4_INTERVAL_MS = 100
_INBOX_BYTES = 2000
# The master's objects and tables, as measured on the virtual board.
_MASTER_BYTES = 6000


@dataclass(frozen=True)
class BodyBuildOptions(AccelerometerOptions):
    """How a body network works."""

    processing: str = option(
        "on-body",
        "on-body: a master classifies the nodes' features. off-body: `listen` classifies their "
        "samples, and one more board, beside the computer, keeps the time.",
    )
    power_control: bool = option(True, "Turn the power down as far as the link allows.")
    rssi_low_dbm: int = option(-75, "The bottom of power control's band.", flag="--rssi-low")
    rssi_high_dbm: int = option(-65, "The top of power control's band.", flag="--rssi-high")
    slot_interval_ms: int = option(
        100,
        "How often a packet repeats within its slot: at 100 ms it is sent once. "
        "Bluetooth 5 controllers go down to 20.",
        flag="--slot-interval",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("--processing", self.processing, _ROLES)
        require_range("--rssi-low", self.rssi_low_dbm, -100, -30)
        require_range("--rssi-high", self.rssi_high_dbm, self.rssi_low_dbm + 6, -10)
        require_range("--slot-interval", self.slot_interval_ms, 20, 100)


def export(model: Model, board: Board, options: BodyBuildOptions) -> list[Program]:
    if board.runtime not in _SCANNING_RUNTIMES:
        raise InputError(
            f"A body node has to advertise and scan, and {board.name} cannot. "
            "Choose a MicroPython or CircuitPython board."
        )
    if board.chip == "esp32" and options.slot_interval_ms < _BLUETOOTH_4_INTERVAL_MS:
        raise InputError(
            f"{board.name} has Bluetooth 4, which repeats an advert no sooner than every "
            f"{_BLUETOOTH_4_INTERVAL_MS} ms. Leave out --slot-interval, or use esp32-c3."
        )
    recogniser = Recogniser.of_model(model)
    shared = _network_constants(recogniser, board, options)
    classifiers = model_modules(recogniser, board) if shared["ON_BODY"] else {}
    nodes = []
    for rank, site in enumerate(recogniser.layout.sites, 1):
        own = {"RANK": rank, "ROLE": _ROLES[options.processing], "AXES": len(site.axes)}
        role = _on_body_constants if shared["ON_BODY"] else _off_body_constants
        buffer_bytes, modules = _INBOX_BYTES, {}
        if shared["ON_BODY"]:
            modules = classifiers | {f"{WEIGHTS}_test": _test_module(model, recogniser, rank)}
            window_bytes = 4 * recogniser.layout.window_samples * len(site.channels)
            buffer_bytes += _MASTER_BYTES + window_bytes + 10 * layer_width(recogniser)
        unused = _unused_modules(shared, bridge=len(site.harvester_columns) > 1)
        nodes.append(
            Program(
                mode="body",
                inputs=site_inputs(model, site, board, options),
                rate_hz=model.rate_hz,
                constants=shared | own | role(model, recogniser, rank, shared),
                modules=modules,
                extra_modules=(shared["SCANNER"], _ROLES[options.processing]),
                buffer_bytes=buffer_bytes,
                beacon=False,
                unused_modules=unused,
                own_journal="piezonode.body.journal" if shared["ON_BODY"] else "",
                name=f"{rank}-{re.sub('[^A-Za-z0-9_]+', '_', site.name)[:40] or 'node'}",
            )
        )
    return nodes if shared["ON_BODY"] else [_coordinator(model, shared), *nodes]


def _coordinator(model: Model, shared: dict[str, Any]) -> Program:
    return Program(
        mode="body",
        inputs=(),
        rate_hz=model.rate_hz,
        constants=shared | {"RANK": 0, "ROLE": ""},
        extra_modules=(shared["SCANNER"],),
        buffer_bytes=_INBOX_BYTES,
        beacon=False,
        name="0-coordinator",
        unused_modules=_unused_modules(shared, bridge=False),
    )


def _unused_modules(shared: dict[str, Any], *, bridge: bool) -> tuple[str, ...]:
    needed = {
        "piezonode.body.power": len(shared["TX_LEVELS_DBM"]) > 1,
        "piezonode.capacitor.storage_filter": bridge,
    }
    return tuple(module for module, is_needed in needed.items() if not is_needed)


def _network_constants(
    recogniser: Recogniser, board: Board, options: BodyBuildOptions
) -> dict[str, Any]:
    on_body, levels = options.processing == "on-body", sorted(board.tx_levels_dbm) or [0]
    return timing_constants(recogniser.layout, on_body=on_body) | {
        "ON_BODY": on_body,
        "SCANNER": f"piezonode.ports.{board.runtime}_scanner",
        "TX_LEVELS_DBM": levels if options.power_control else levels[-1:],
        "RSSI_BAND_DBM": (options.rssi_low_dbm, options.rssi_high_dbm),
        "DATA_INTERVAL_MS": options.slot_interval_ms,
    }


def _test_module(model: Model, recogniser: Recogniser, rank: int) -> str:
    """It is loaded as a stage is, so that the board lets it go after the self-test."""
    rows = recogniser.layout.channel_slices[rank - 1]
    vectors = [
        (
            _interleaved(np.array(each["counts"])[rows], "<i2"),
            bytes(each["features"]),
            each["label"],
        )
        for each in model.test_vectors
    ]
    return constants_module({"STAGE": vectors})


def _on_body_constants(
    model: Model, recogniser: Recogniser, rank: int, shared: dict[str, Any]
) -> dict[str, object]:
    layout = recogniser.layout
    beacon = {name: value for name, value in beacon_constants(model).items() if name != "NODE_ID"}
    return beacon | {
        "ADVERT_INTERVAL_MS": shared["DATA_INTERVAL_MS"],
        "WINDOW_SAMPLES": layout.window_samples,
        "EXTENDED": layout.extended,
        "PRODUCTS": bytes(chain(*layout.products(layout.sites[rank - 1]))),
        "ENTROPY_TABLE": entropy_table(layout.window_samples).tolist(),
        "FEATURE_COUNTS": layout.feature_counts,
    }


def _off_body_constants(
    model: Model, recogniser: Recogniser, rank: int, shared: dict[str, Any]
) -> dict[str, object]:
    layout = recogniser.layout
    rows, kept = layout.channel_slices[rank - 1], 3 * shared["FRAME_SAMPLES"]
    windows = [
        np.array(each["counts"]).take(range(kept), 1, mode="wrap") for each in model.test_vectors
    ]
    vectors = [
        (_interleaved(counts[rows], "<i2"), _interleaved(layout.codes(counts[None])[0, rows], "i1"))
        for counts in windows
    ]
    return {"TEST_VECTORS": vectors}


def _interleaved(channels: Any, dtype: str) -> bytes:
    return bytes(channels.T.astype(dtype).tobytes())


EXPORTER = Exporter(export, BodyBuildOptions)
