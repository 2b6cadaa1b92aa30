"""One module for each kind of packet, each with a `DECODER`."""

from piezosense.radio.decoders._decoder import Context, Decoder, DecoderKind
from piezosense.registry import load_member, member_names

__all__ = ["Context", "Decoder", "DecoderKind", "decoder_kinds"]


def decoder_kinds() -> dict[str, DecoderKind]:
    names = member_names(__name__)
    return {name: load_member(__name__, name, "DECODER", "decoder") for name in names}
