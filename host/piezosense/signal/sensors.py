"""The harvester, an accelerometer or both, as the channels of a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import AXES, Floats, Recording
from piezosense.errors import InputError
from piezosense.signal.counts import (
    VOLTS_PER_COUNT,
    harvester_counts,
    harvester_inputs,
    harvester_sites,
)


@dataclass(frozen=True)
class Sensors:
    """Windows of the harvester alone are (window, sample). Others are (window, channel, sample),
    with the harvester first if it is there, and then x, y and z.
    """

    harvester: bool = True
    accelerometer: bool = False

    @property
    def channels(self) -> int:
        return self.harvester + len(AXES) * self.accelerometer

    def inputs(self, recording: Recording, site: str | None = None) -> tuple[str, ...]:
        """The columns that are read."""
        voltages = harvester_inputs(recording, site) if self.harvester else ()
        return voltages + (accelerometer_inputs(recording, site) if self.accelerometer else ())

    def signal(self, recording: Recording, site: str | None = None) -> NDArray[Any]:
        """For `stream_windows`: the harvester in counts, and acceleration in m/s²."""
        if not self.accelerometer:
            return harvester_counts(recording, site).astype(np.int16)
        counts = [harvester_counts(recording, site)] if self.harvester else []
        axes = [recording.channel(name) for name in accelerometer_inputs(recording, site)]
        return np.column_stack([*counts, *axes]).astype(np.float32)

    def in_units(self, windows: NDArray[Any]) -> Floats:
        """Windows of `signal`, with the harvester's counts as volts."""
        if not self.accelerometer:
            return windows * VOLTS_PER_COUNT
        return windows * np.array([VOLTS_PER_COUNT] * self.harvester + [1.0] * len(AXES))[:, None]


HARVESTER = Sensors()


def accelerometer_sites(recording: Recording) -> list[str]:
    """The sites that have all three axes; "" is the one with no prefix."""
    sites = dict.fromkeys(name.rpartition(".")[0] for name in recording.channels)
    return [site for site in sites if set(_axes_at(site)) <= recording.channels.keys()]


def known_site(inputs: Sequence[str], recording: Recording) -> str | None:
    """The site of a model's `inputs`, if the recording has it. None stands for its only one."""
    site = inputs[0].rpartition(".")[0] if inputs else ""
    accelerometer = inputs and inputs[0].endswith(AXES)
    sites = accelerometer_sites(recording) if accelerometer else harvester_sites(recording)
    return site if site in sites else None


def accelerometer_inputs(recording: Recording, site: str | None = None) -> tuple[str, ...]:
    """The axes at `site`, or beside the only harvester; else those with no prefix, or the only."""
    sites, harvesters = accelerometer_sites(recording), harvester_sites(recording)
    if site is None and len(harvesters) == 1:
        site = harvesters[0]
    if site in harvesters and site not in sites:
        site = None
    if not sites:
        raise InputError(
            f"{recording.name} has no acc_x, acc_y and acc_z, which these features need. "
            "Name the columns with --columns, or use the harvester's features."
        )
    if site is None and ("" in sites or len(sites) == 1):
        return _axes_at(min(sites))
    if site is None or site not in sites:
        listed = ", ".join(name or "one with no name" for name in sites)
        raise InputError(f"{recording.name} has accelerometers at: {listed}. Choose with --site.")
    return _axes_at(site)


def _axes_at(site: str) -> tuple[str, ...]:
    return tuple(f"{site}.{axis}" if site else axis for axis in AXES)
