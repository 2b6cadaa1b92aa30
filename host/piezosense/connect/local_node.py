"""Runs a bundle on this computer, through Adafruit Blinka, with its adverts for the decoder."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from piezonode.ports.blinka_system import ADVERT_PREFIX, address
from piezosense.connect.capture.stream import RUN_NODE
from piezosense.connect.flashing.self_test import remedy_for
from piezosense.connect.link import BoardCodeError, connect
from piezosense.errors import InputError, PiezosenseError, warn
from piezosense.export.bundle import Bundle
from piezosense.output import PathLike
from piezosense.radio.advert import Advert
from piezosense.radio.keys import read_key
from piezosense.radio.listening import Summary, listen


def run_locally(bundle: Bundle, log_path: PathLike | None, **settings: Any) -> Summary:
    """Run the node and log its windows. `settings` are those of `listen`, such as `duration_s`."""
    with local_adverts(bundle) as adverts:
        keys = [read_key(bundle.root)] if bundle.encrypted else []
        return listen(
            log_path, models=[bundle.model], keys=keys, adverts=adverts, live=True, **settings
        )


@contextmanager
def local_adverts(bundle: Bundle) -> Iterator[Iterator[Advert]]:
    """Each advert as the firmware makes it, for as long as the block lasts."""
    if bundle.board.runtime != "blinka" or bundle.nodes:
        raise InputError(
            f"{bundle.root} is not one node for a Linux computer. "
            "Build it with --board blinka, or put it on its board with `piezosense flash`."
        )
    if changed := bundle.changed_files():
        warn(f"{changed[0]} in {bundle.root} has changed since it was built.")
    folder = str(bundle.root.resolve())
    with connect(board=bundle.board) as session, session.run(folder, RUN_NODE) as lines:
        yield _adverts(lines)


def _adverts(lines: Iterable[str]) -> Iterator[Advert]:
    sender = address().hex(":").upper()
    try:
        for line in lines:
            if line.startswith(ADVERT_PREFIX):
                payload = bytes.fromhex(line.removeprefix(ADVERT_PREFIX))
                yield Advert.from_payload(time.time(), payload, None, sender)
            elif line.endswith("self-test FAILED"):
                raise PiezosenseError("The firmware failed its self-test. Build the bundle again.")
    except BoardCodeError as error:
        raise PiezosenseError(
            f"The firmware stopped ({error}). {remedy_for(str(error))}."
        ) from None
