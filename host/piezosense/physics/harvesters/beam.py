"""A piezo cantilever into a resistor: V(s)/A(s) = g·s·w² / (s² + 2·z·w·s + w²).

The defaults are fitted to Weitao Xu's recordings of a real harvester beside an accelerometer.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from piezosense.data.recording import Floats, Recording
from piezosense.options import option, require_choice, require_range
from piezosense.physics.harvesters._harvester import (
    ACCELERATION,
    Drive,
    Harvester,
    acceleration,
    mean_direction,
)
from piezosense.physics.mounting import upright

_AXES = ("mean", "wearer", "x", "y", "z")
_STEPS_PER_CYCLE = 64
# The ringing is followed until it has fallen by this many factors of e.
_RING_DOWN = 14
# How far `resample_poly` spreads a sample to either side.
_LEAD_SAMPLES = 10


@dataclass(frozen=True)
class BeamOptions:
    """The beam, and how it is worn."""

    axis: str = option(
        "mean",
        "What bends it: x, y or z; mean, the direction of gravity in each recording; or wearer, "
        "that of gravity while the subject walks, as for a beam that is strapped on.",
    )
    gain: float = option(-4.1e-4, "Volts for each m/s³ of jerk; the sign is the wiring's.")
    resonance_hz: float = option(27.0, "Resonant frequency in Hz.", flag="--resonance")
    damping_ratio: float = option(0.3, "Damping ratio.")

    def __post_init__(self) -> None:
        require_choice("--axis", self.axis, _AXES)
        require_range("--gain", self.gain, -1, 1)
        require_range("--resonance", self.resonance_hz, 1, 2000)
        require_range("--damping-ratio", self.damping_ratio, 0.01, 1)


def beam_voltage(along_m_s2: Floats, rate_hz: float, beam: BeamOptions | None = None) -> Floats:
    """The voltage for an acceleration along the beam's axis, with no gap in it."""
    from scipy.signal import oaconvolve

    kernel = _sample_response(rate_hz, beam or BeamOptions())
    # Held at both ends, so that the start of a recording is not a blow to the beam.
    held = np.pad(along_m_s2, (len(kernel) - 1 - _LEAD_SAMPLES, _LEAD_SAMPLES), mode="edge")
    return oaconvolve(held - along_m_s2.mean(), kernel, mode="valid")


@lru_cache(maxsize=8)
def _sample_response(rate_hz: float, beam: BeamOptions) -> Floats:
    """The response to one sample, integrated at a high rate. The beam is linear: that is all."""
    from scipy.signal import bilinear, lfilter, resample_poly

    w, z = 2 * math.pi * beam.resonance_hz, beam.damping_ratio
    steps = max(8, math.ceil(_STEPS_PER_CYCLE * beam.resonance_hz / rate_hz))
    sample = np.zeros(2 * _LEAD_SAMPLES + 1 + math.ceil(_RING_DOWN / (z * w) * rate_hz))
    sample[_LEAD_SAMPLES] = 1
    system = bilinear([w * w, 0], [1, 2 * z * w, w * w], rate_hz * steps)
    return beam.gain * lfilter(*system, resample_poly(sample, steps, 1))[::steps]


def _respond(drive: Drive, beam: BeamOptions) -> Recording:
    if beam.axis == "mean":
        axis = mean_direction(drive.recording)
    elif beam.axis == "wearer":
        axis = drive.upright() if drive.upright else upright([drive.recording])
    else:
        axis = np.eye(3)["xyz".index(beam.axis)]
    return drive.between_gaps(
        lambda part: {"ac_v": beam_voltage(acceleration(part) @ axis, part.rate_hz, beam)}
    )


HARVESTER = Harvester("a piezo cantilever", BeamOptions, (ACCELERATION,), _respond)
