"""Hears a flashed node over its cable, with no Bluetooth on this computer."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from threading import Event, Lock
from typing import Any

from piezosense.connect.flashing.self_test import remedy_for
from piezosense.connect.flashing.versions import versions
from piezosense.connect.link import BoardCodeError, LinkOptions, Session, connect
from piezosense.connect.link.session import SILENCE_LIMIT_S, LinkError
from piezosense.errors import InputError, PiezosenseError
from piezosense.output import PathLike
from piezosense.radio.advert import Advert
from piezosense.radio.listening import Summary, listen
from piezosense.radio.lossless_link import advert_as_sent, lossless_options

_NODE, _SENT = "piezonode tap node ", "piezonode tap sent "
# The node runs as by itself, but for its watchdog and heap lock, and prints what it sends.
_TAP = f"""
def _tap():
    from binascii import hexlify
    module = __import__('piezonode.node', None, None, ('',))
    boot = module.boot
    def tapped():
        node = boot()
        port, send = node.port, node.port.advertise
        def advertise(payload, interval_ms, tx_dbm=0):
            print({_SENT!r} + hexlify(payload).decode(), tx_dbm)
            send(payload, interval_ms, tx_dbm)
        port.advertise, port.start_watchdog = advertise, lambda: None
        node.locks_heap = False
        key = __import__('node_key').KEY if getattr(node.config, 'ENCRYPT', 0) else b''
        print({_NODE!r} + hexlify(port.mac()).decode(), hexlify(key).decode())
        return node
    module.boot = tapped
    module.main()
_tap()
"""


def listen_over_cable(
    log_path: PathLike | None, link: LinkOptions | None = None, **settings: Any
) -> Summary:
    """Restart the board's node, and log what it sends. `settings` are those of `listen`.

    An encrypted node needs no `keys`, since its own is read from the board.
    """
    with connect(link) as session:
        try:
            with session.run(_node_folder(session), _TAP) as lines:
                address, key = _introduction(lines, session.address)
                options = settings.get("options")
                with _handed_over(lines) as heard, lossless_options(options) as options:
                    settings.update(keys=[key] if key else [], macs=(), options=options)
                    return listen(log_path, adverts=_adverts(heard, address), live=True, **settings)
        except BoardCodeError as error:
            raise PiezosenseError(
                f"The firmware stopped ({error}). {remedy_for(str(error))}."
            ) from None


def node_folders(session: Session) -> list[str]:
    """Where the board has a node: copied by hand, and flashed. It starts the last."""
    by_hand = [""] if {"node_config.py", "node_config.mpy"} & {*session.files.names()} else []
    return [*by_hand, *versions(session.files)]


def _node_folder(session: Session) -> str:
    if not (folders := node_folders(session)):
        raise InputError(
            f"The board on {session.address} has not been flashed. "
            "Run `piezosense setup`, or `piezosense flash` with a bundle."
        )
    return folders[-1]


def _introduction(lines: Iterator[str], port: str) -> tuple[str, bytes]:
    """The node's Bluetooth address and its key, which is empty if it has none."""
    deadline = time.monotonic() + SILENCE_LIMIT_S
    for line in takewhile(lambda _line: time.monotonic() < deadline, lines):
        if line.startswith(_NODE):
            mac, _, key = line.removeprefix(_NODE).partition(" ")
            try:
                return bytes.fromhex(mac).hex(":").upper(), bytes.fromhex(key)
            except ValueError:
                break
    raise LinkError(f"The node on {port} did not start. Run `piezosense doctor`.")


@contextmanager
def _handed_over(lines: Iterator[str]) -> Iterator[Iterator[str]]:
    """The lines for another thread, which has let go of the port once the block has ended."""
    reading, ended = Lock(), Event()

    def read() -> str | None:
        with reading:
            return None if ended.is_set() else next(lines, None)

    try:
        yield iter(read, None)
    finally:
        ended.set()
        with reading:
            pass


def _adverts(lines: Iterable[str], address: str) -> Iterator[Advert]:
    for line in lines:
        if line.startswith(_SENT):
            try:
                payload, tx_dbm = line.removeprefix(_SENT).split()
                yield advert_as_sent(bytes.fromhex(payload), int(tx_dbm), address)
            except ValueError:
                # A line that the cable garbled is a lost advert.
                continue
