"""Two films under a foot, into a resistor: a pulse as they meet, and the opposite as they part.

Charge flows only while the gap changes, so the signal tells when the foot lands and lifts, and
hardly how hard. The constants are typical, and are fitted to no recording.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from piezosense.data.recording import Floats, Recording
from piezosense.options import option, require_range
from piezosense.physics.harvesters._harvester import Drive, Harvester

# The films part at this share of the force that closed them, so that they do not chatter.
_PARTING_SHARE = 0.6
# Less of a swing in force than this is a foot at rest.
_LEAST_SWING_N = 60.0
# The share of a pulse's unevenness that its release has in common with the contact.
_SHARED = 0.8
_WIDTHS_TO_DEVIATION = 2.355


@dataclass(frozen=True)
class TriboelectricOptions:
    """The films, as the ADC sees them through their divider."""

    contact_v: float = option(
        -1.0, "The usual height of a contact's pulse; its sign is the wiring's."
    )
    release_share: float = option(0.5, "A release's height, as a share of a contact's.")
    pulse_ms: float = option(25.0, "A pulse's width at half of its height, in ms.")
    unevenness: float = option(0.35, "The spread of the pulses' heights, in natural logarithms.")
    contact_share: float = option(0.3, "The share of a step's force at which the films meet.")

    def __post_init__(self) -> None:
        require_range("--contact-v", self.contact_v, -1000, 1000)
        require_range("--release-share", self.release_share, 0, 5)
        require_range("--pulse-ms", self.pulse_ms, 1, 300)
        require_range("--unevenness", self.unevenness, 0, 2)
        require_range("--contact-share", self.contact_share, 0.05, 0.9)


def triboelectric_voltage(
    force_n: Floats, rate_hz: float, films: TriboelectricOptions, rng: Generator
) -> Floats:
    """The voltage under a force with no gap in it. A sample is the mean over its period."""
    from scipy.special import ndtr

    edges, signs = _contacts(force_n, films.contact_share)
    shared = rng.standard_normal(len(edges) + 1)[np.cumsum(signs > 0)]
    chance = _SHARED * shared + np.sqrt(1 - _SHARED**2) * rng.standard_normal(len(edges))
    heights_v = np.where(signs > 0, 1, -films.release_share) * np.exp(films.unevenness * chance)
    deviation = films.pulse_ms / 1000 * rate_hz / _WIDTHS_TO_DEVIATION
    reach = int(4 * deviation) + 1
    at = edges.astype(int)[:, None] + np.arange(-reach, reach + 2)
    late = at - edges[:, None]
    shapes = ndtr((late + 0.5) / deviation) - ndtr((late - 0.5) / deviation)
    pulses = heights_v[:, None] * shapes * deviation * np.sqrt(2 * np.pi) * films.contact_v
    inside = (at >= 0) & (at < len(force_n))
    return np.bincount(at[inside], pulses[inside], len(force_n)).astype(float)


def _contacts(force_n: Floats, contact_share: float) -> tuple[Floats, Floats]:
    """When the films meet (+1) and part (-1), in samples and fractions of one."""
    least_n, most_n = np.quantile(force_n, (0.01, 0.99))
    load = (force_n - least_n) / max(contact_share * (most_n - least_n), _LEAST_SWING_N)
    decided = np.flatnonzero((load > 1) | (load < _PARTING_SHARE))
    after = decided[1:][np.diff(load[decided] > 1)]
    meets = load[after] > 1
    past = (load[after] - np.where(meets, 1, _PARTING_SHARE)) / (load[after] - load[after - 1])
    return after - past, np.where(meets, 1.0, -1.0)


def _respond(drive: Drive, films: TriboelectricOptions) -> Recording:
    def voltage(part: Recording) -> dict[str, Floats]:
        force_n = part.channel("force_n")
        return {"ac_v": triboelectric_voltage(force_n, part.rate_hz, films, drive.rng)}

    return drive.between_gaps(voltage)


HARVESTER = Harvester("a triboelectric insole", TriboelectricOptions, (("force_n",),), _respond)
