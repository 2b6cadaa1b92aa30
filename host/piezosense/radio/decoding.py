"""What a decoder provides, and what it is given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from piezosense.options import NoOptions
from piezosense.radio.advert import Advert
from piezosense.radio.heard_counters import HeardCounters
from piezosense.radio.keys import KeyRing
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.row import LogRow
from piezosense.radio.log.writer import LastRows

# A decoder forgets the node that it heard longest ago, rather than follow more than this.
MAX_NODES = 1024


@dataclass(frozen=True)
class JournalOffer:
    """What a node's adverts say of its journal, and the key and address that opened them."""

    page: int
    key: bytes | None = field(default=None, repr=False)
    mac: bytes | None = None


@dataclass(frozen=True)
class Context:
    """`logged` is where the log left off, by node name, so that no window is logged twice.

    Decoders keep `journals` up to date, by node name.
    """

    models: KnownModels = field(default_factory=KnownModels)
    keys: KeyRing | None = None
    logged: Mapping[str, LastRows] = field(default_factory=dict)
    counters: HeardCounters = field(default_factory=HeardCounters)
    journals: dict[str, JournalOffer] = field(default_factory=dict)


class Decoder:
    """Turns adverts into rows: each window once, and each node's in order of time.

    It sees every advert in range, repeats included, and ignores what is not its own or is
    malformed. It takes the time from its arguments alone, and keeps its memory bounded.
    """

    def feed(self, advert: Advert) -> Iterable[LogRow]:
        raise NotImplementedError

    def tick(self, now_s: float) -> Iterable[LogRow]:
        """Called about once a second, for rows that only the passing of time settles."""
        return ()

    def close(self, now_s: float) -> Iterable[LogRow]:
        """What is still held back when listening ends."""
        return ()


@dataclass(frozen=True)
class DecoderKind:
    """The `DECODER` of a kind of packet, in `radio/KIND/decoder.py`.

    `options` is a frozen dataclass of `option` fields, which become flags of `listen`, and
    `start(context, options)` gets an instance. Given a key, `listen` starts only the decoders
    that `authenticate` their packets.
    """

    start: Callable[[Context, Any], Decoder]
    options: type = NoOptions
    authenticates: bool = False


def decoder_kinds() -> dict[str, DecoderKind]:
    names = sorted(file.parent.name for file in Path(__file__).parent.glob("*/decoder.py"))
    return {name: import_module(f"{__package__}.{name}.decoder").DECODER for name in names}
