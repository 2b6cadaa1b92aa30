"""A board on the cable."""

from typing import Any

from piezosense.api._given import given_bundle
from piezosense.connect import flashing
from piezosense.connect.link import LinkOptions
from piezosense.export.bundle import Bundle
from piezosense.options import settings_of
from piezosense.output import PathLike


def flash(
    bundle: Bundle | PathLike, port: str | None = None, *, force: bool = False, **options: Any
) -> flashing.Flashed:
    """Put a bundle on the board at `port` or `drive`, or on the one that is plugged in."""
    link = settings_of(LinkOptions, {"port": port, **options}, "The link")
    return flashing.flash(given_bundle(bundle), link, force=force)
