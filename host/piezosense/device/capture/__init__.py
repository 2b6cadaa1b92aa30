"""Recording from a board: over its cable, or to its flash and fetched later."""

from piezosense.device.capture.guides import KeyGuide, ProtocolGuide, parse_protocol
from piezosense.device.capture.recorder import record
from piezosense.device.capture.saving import Saved
from piezosense.device.capture.setup import CaptureOptions
from piezosense.device.capture.untethered import download, install_logger

__all__ = [
    "CaptureOptions",
    "KeyGuide",
    "ProtocolGuide",
    "Saved",
    "download",
    "install_logger",
    "parse_protocol",
    "record",
]
