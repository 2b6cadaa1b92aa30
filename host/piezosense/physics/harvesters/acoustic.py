"""Speech pressing on a piezo cantilever, amplified and read at 1 kHz. It is uncalibrated.

An even pressure loads a beam as an acceleration of its base does, so the first mode is that of
the `beam` harvester, and the higher modes follow from it by Euler-Bernoulli theory. Nothing is
filtered before the ADC, as in Khalifa's logger, so what lies above 500 Hz folds down. Breath,
which a microphone's recording does not hold, is left out.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from piezosense.data.recording import Floats, Recording, join
from piezosense.errors import InputError
from piezosense.options import option, require_range
from piezosense.physics.harvesters._harvester import Drive, Harvester
from piezosense.physics.harvesters.beam import BeamOptions
from piezosense.signal.resample import resample

RATE_HZ = 1000.0
CAVEAT = (
    "The acoustic harvester is uncalibrated: no recording of a real one was available to fit it. "
    "Accuracies on its output do not show what a real piezo will reach."
)

_REFERENCE_PA = 20e-6
# About 0.6 mm of piezoceramic and its backing.
_BEAM_KG_M2 = 2.4
_MODES = 24
_LEVEL_FRAME_S = 0.02
_KERNEL_S = 0.4
_KERNEL_LEAD_S = 0.02


@dataclass(frozen=True)
class AcousticOptions:
    """How loud the speech is at the beam, and what amplifies the result."""

    level_db: float = option(
        90.0, "Each recording's speech level at the beam, in dB SPL (90: normal, at 3 cm)."
    )
    pascals_per_unit: float | None = option(
        None, "The scale of the sound column, if you know it. Then --level-db is not used."
    )
    amplifier_gain: float = option(50.0, "Gain between the beam and the ADC.")

    def __post_init__(self) -> None:
        require_range("--level-db", self.level_db, 0, 140)
        require_range("--pascals-per-unit", self.pascals_per_unit, 1e-12, 1e6)
        require_range("--amplifier-gain", self.amplifier_gain, 1e-3, 1e5)


def volts_per_pascal(frequency_hz: ArrayLike) -> NDArray[np.complex128]:
    """The beam's response to an even pressure, before the amplifier."""
    beam = BeamOptions()
    roots = np.array([1.87510, 4.69409, *((np.arange(3, _MODES + 1) - 0.5) * math.pi)])
    w = 2 * math.pi * beam.resonance_hz * (roots / roots[0]) ** 2
    # A mode takes up the load by its mean shape, and gives charge by the slope of its tip.
    shape = (np.cosh(roots) + np.cos(roots)) / (np.sinh(roots) + np.sin(roots))
    coupling = (-1.0) ** np.arange(_MODES) * shape**2
    s = 2j * math.pi * np.asarray(frequency_hz)[:, None]
    modes = coupling / coupling[0] * s * w[0] ** 2 / (s**2 + 2 * beam.damping_ratio * w * s + w**2)
    return beam.gain / _BEAM_KG_M2 * modes.sum(axis=1)


def speech_rms(sound: Floats, rate_hz: float) -> float:
    """The RMS of a recording's loud parts, which pauses of any length leave unchanged."""
    starts = np.arange(0, len(sound), max(1, round(_LEVEL_FRAME_S * rate_hz)))
    power = np.add.reduceat((sound - sound.mean()) ** 2, starts) / (_LEVEL_FRAME_S * rate_hz)
    return math.sqrt(np.average(power, weights=power)) if np.ptp(sound) and power.any() else 0.0


@lru_cache(maxsize=4)
def _impulse_response(rate_hz: float) -> Floats:
    length = round(_KERNEL_S * rate_hz)
    response = np.fft.irfft(volts_per_pascal(np.fft.rfftfreq(length, 1 / rate_hz)), length)
    return np.roll(response, round(_KERNEL_LEAD_S * rate_hz))


def _sampled(segment: Recording, gain: float) -> Recording:
    from scipy.signal import oaconvolve

    sound, lead = segment.channel("sound"), round(_KERNEL_LEAD_S * segment.rate_hz)
    volts = oaconvolve(sound - sound.mean(), _impulse_response(segment.rate_hz))[lead:]
    slow = resample(segment, RATE_HZ)
    instants = np.arange(len(slow)) * segment.rate_hz / RATE_HZ
    read = np.interp(instants, np.arange(len(volts)), volts)
    return replace(slow, channels={"ac_v": gain * read})


def _pascals_per_unit(recording: Recording, options: AcousticOptions) -> float:
    if options.pascals_per_unit is not None:
        return options.pascals_per_unit
    rms = speech_rms(recording.channel("sound"), recording.rate_hz)
    return _REFERENCE_PA * 10 ** (options.level_db / 20) / rms if rms else 0.0


def _respond(drive: Drive, options: AcousticOptions) -> Recording:
    recording = drive.recording
    if recording.rate_hz < 0.99 * RATE_HZ:
        raise InputError(
            f"{recording.name} is sampled at {recording.rate_hz:g} Hz, too low a rate for speech. "
            f"Record sound at {RATE_HZ:g} Hz or more."
        )
    gain = options.amplifier_gain * _pascals_per_unit(recording, options)
    return join(_sampled(segment, gain) for segment in recording.segments())


HARVESTER = Harvester(
    "a piezo cantilever that is spoken at", AcousticOptions, (("sound",),), _respond, CAVEAT
)
