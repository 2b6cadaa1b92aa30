"""What a harvester model provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from piezosense.data.dataset import Entry
from piezosense.data.recording import Floats, Recording

ACCELERATION = ("acc_x", "acc_y", "acc_z")
GRAVITY_M_S2 = 9.81


@dataclass(frozen=True, eq=False)
class Drive:
    """What acts on one harvester: a site's source columns without their prefix, gaps included.

    `upright` gives the direction of gravity while this wearer walks.
    """

    recording: Recording
    site: str
    entry: Entry
    rng: np.random.Generator
    upright: Callable[[], Floats] | None = None

    def between_gaps(self, respond: Callable[[Recording], Mapping[str, Floats]]) -> Recording:
        """A recording of `respond` to each stretch between gaps, sample for sample."""
        parts = [respond(segment) for segment in self.recording.segments()]
        channels = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return replace(self.recording, channels=channels)


@dataclass(frozen=True)
class Harvester:
    """The `HARVESTER` of a module in this package. Importing it must load no more than numpy.

    `options` is a frozen dataclass of `option` fields, which become flags of `simulate`.
    `sources` lists the sets of columns that can drive it, the best first. `respond` gives the
    voltages at one site (`ac_v` about zero, or `a_v`, `b_v` and `cap_v`) before the ADC. If they
    have another rate than the source, their times must be those that `resample` gives.
    `caveat` is shown wherever the model is used.
    """

    summary: str
    options: type
    sources: tuple[tuple[str, ...], ...]
    respond: Callable[[Drive, Any], Recording]
    caveat: str = ""


def acceleration(recording: Recording) -> Floats:
    """(sample, axis), in m/s²."""
    return np.column_stack([recording.channel(name) for name in ACCELERATION])


def mean_direction(recording: Recording) -> Floats:
    """The unit vector of the mean acceleration: upward, for a sensor that keeps its tilt."""
    mean = acceleration(recording).mean(axis=0)
    length = float(np.linalg.norm(mean))
    return mean / length if length else np.array([0.0, 0.0, 1.0])
