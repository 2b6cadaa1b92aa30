"""Named sets of features: the board's own, and those of Khalifa (2015)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.signal.board_features import CURRENT_FEATURES, feature_plan
from piezosense.signal.counts import to_counts
from piezosense.signal.power import LOAD_OHM
from piezosense.signal.sensors import AXES, Sensors
from piezosense.signal.window_statistics import (
    AXES_STATISTICS,
    axes_statistics,
    require_samples,
    window_statistics,
)

# Table 4.3.
ORIGINAL = (
    *("mean", "variance", "std", "min", "max", "range", "abs_mean", "variation_percent"),
    *("skewness", "kurtosis", "lower_quartile", "median", "upper_quartile", "iqr"),
    *("mean_crossings_hz", "abs_area"),
    *("dominant_frequency_ratio", "spectral_energy", "spectral_entropy"),
)
# Table 4.4.
VIBRATION = (
    *("rms", "peak_height_range", "peak_gap_range_s"),
    *("mean_peak_height_change", "mean_peak_gap_change_s"),
    *("max_peak_height_change", "max_peak_gap_change_s"),
)
# Table 3.2.
POWER = (
    *("mean", "std", "max", "iqr", "rms", "mean_abs_deviation", "skewness", "kurtosis"),
    *("autocorrelation", "dominant_frequency_hz", "spectrum_mean", "normalised_spectral_entropy"),
)


@dataclass(frozen=True)
class FeatureSet:
    """Statistics of the harvester's `voltage`, of its `power`, and of each axis of `acceleration`.

    A `device` set is what a board computes from the harvester's voltage, in its `version`.
    """

    summary: str
    voltage: tuple[str, ...] = ()
    power: tuple[str, ...] = ()
    acceleration: tuple[str, ...] = ()
    device: bool = False
    version: str = CURRENT_FEATURES

    @property
    def sensors(self) -> Sensors:
        return Sensors(bool(self.voltage or self.power or self.device), bool(self.acceleration))

    def names(self, rate_hz: float, length: int) -> tuple[str, ...]:
        """The features of windows of `length` samples. Unfit windows are refused."""
        if self.device:
            return feature_plan(rate_hz, length, self.version).names
        require_samples(length)
        return (
            *self.voltage,
            *(f"power_{name}" for name in self.power),
            *(f"{axis}_{name}" for axis in AXES for name in self.acceleration),
            *(f"acc_{name}" for name in AXES_STATISTICS if self.acceleration),
        )

    def compute(self, windows: NDArray[Any], rate_hz: float) -> Floats:
        """(window, feature), from windows in volts and m/s² that are laid out as `Sensors` says."""
        channels = self._by_channel(windows)
        if self.device:
            plan = feature_plan(rate_hz, channels.shape[-1], self.version)
            return plan.compute(to_counts(channels[:, 0])).astype(float)
        tables = []
        if self.sensors.harvester:
            volts = without_bias(channels[:, 0])
            tables.append(window_statistics(volts, rate_hz, self.voltage))
            if self.power:
                tables.append(window_statistics(volts**2 / LOAD_OHM * 1e6, rate_hz, self.power))
        if self.acceleration:
            axes = channels[:, -len(AXES) :]
            tables += [
                window_statistics(axis, rate_hz, self.acceleration) for axis in axes.swapaxes(0, 1)
            ]
            tables.append(axes_statistics(axes))
        return np.hstack(tables)

    def _by_channel(self, windows: NDArray[Any]) -> NDArray[Any]:
        channels = windows[:, None] if windows.ndim == 2 else windows
        if channels.ndim != 3 or channels.shape[1] != self.sensors.channels:
            raise InputError(
                f"These features need windows of the shape (window, {self.sensors.channels}, "
                f"sample), not {windows.shape}."
            )
        return channels


def without_bias(volts: NDArray[Any]) -> Floats:
    """Each window less its resting level, which is the board's doing and not the wearer's.

    That level is the mean of the middle half of the samples. Taking out the mean or the median
    would leave nothing of the features of those names.
    """
    quarter = volts.shape[1] // 4
    shifted = volts - volts[:, :1].astype(float)
    middle = np.sort(shifted, axis=1)[:, quarter : volts.shape[1] - quarter]
    return shifted - middle.mean(axis=1, keepdims=True)


FEATURE_SETS = {
    "device": FeatureSet("the integers that a board computes", device=True),
    "original": FeatureSet("19 statistical and spectral features", voltage=ORIGINAL),
    "vibration": FeatureSet("7 features of the level and the peaks", voltage=VIBRATION),
    "thesis": FeatureSet("those 19 and 7 together", voltage=ORIGINAL + VIBRATION),
    "power": FeatureSet("12 features of the harvested power", power=POWER),
    "max-power": FeatureSet("the highest power alone", power=("max",)),
    "accelerometer": FeatureSet(
        "the 26 on each axis of an accelerometer, and 5 across its axes",
        acceleration=ORIGINAL + VIBRATION,
    ),
    "both": FeatureSet(
        "the harvester's 26 and the accelerometer's 83",
        voltage=ORIGINAL + VIBRATION,
        acceleration=ORIGINAL + VIBRATION,
    ),
}
