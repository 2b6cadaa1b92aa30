"""Checks this computer and a board, and says what to do about each finding."""

from piezosense.device.doctor.examination import examine
from piezosense.device.doctor.finding import Finding

__all__ = ["Finding", "examine"]
