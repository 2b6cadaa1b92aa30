"""Adds the journal to a node that knows its label."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from piezonode.radio import packet
from piezosense.board.definition import Board
from piezosense.export.program import Program
from piezosense.learning.model import Model
from piezosense.radio.journal.pages import ENCRYPTED, HAS_CALORIES

_BUFFER_BYTES = 700


class RecordSettings(NamedTuple):
    """How the journal keeps a minute's windows. `flags` are a block's."""

    windows_a_record: int
    hop_ms: int
    flags: int


def with_journal(
    program: Program, constants: Mapping[str, Any], model: Model, board: Board, *, on_air: bool
) -> tuple[Program, dict[str, object]]:
    """The program and its constants. Only a node that is `on_air` gets the radio's service."""
    store, gatt = (f"piezonode.ports.{board.runtime}_{part}" for part in ("journal", "gatt"))
    modules = [program.own_journal or "piezonode.storage.journal", store]
    if on_air:
        modules += ["piezonode.radio.journal_service", gatt]
    program = replace(
        program,
        extra_modules=(*program.extra_modules, *modules),
        buffer_bytes=program.buffer_bytes + _BUFFER_BYTES,
    )
    return program, {
        **constants,
        "PAGES": constants["PAGES"] + bytes([packet.PAGE_JOURNAL, packet.PAGE_ENERGY]),
        "JOURNAL": (store, *record_settings(model.hop_s, constants)),
        "JOURNAL_ON_AIR": gatt if on_air else "",
    }


def record_settings(hop_s: float, beacon: Mapping[str, Any]) -> RecordSettings:
    hop_ms = max(round(hop_s * 1000), 1)
    flags = max(max(beacon["LABEL_CODES"], default=0).bit_length(), 1)
    flags |= ENCRYPTED * beacon["ENCRYPT"] | HAS_CALORIES * (not beacon["HISTORY_FORMAT"])
    return RecordSettings(max(60_000 // hop_ms, 1), hop_ms, flags)
