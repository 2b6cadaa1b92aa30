"""The radio link: path loss and shadowing or recorded fading, noise, a floor and packet loss."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from piezosense.data.recording import Floats
from piezosense.options import option, require_range
from piezosense.physics.fading import Fading, read_fading

REFERENCE_DISTANCE_M = 0.02
_WAVELENGTH_M = 299_792_458 / 2.44e9
# The nRF51822 of Khalifa (2015), section 5.7.
SENSITIVITY_DBM = -93.0
_NOISE_DBM = -105.0


@dataclass(frozen=True)
class ChannelOptions:
    """The link between a node and its receiver. The defaults are Khalifa's (2015, table 5.3)."""

    distance_m: float = option(0.5, "Metres from the node to the receiver.", flag="--distance")
    path_loss_exponent: float = option(4.0, "2 in free space, about 4 around a body.")
    shadowing_db: float = option(1.0, "Standard deviation of the path loss.", flag="--shadowing")
    coherence_s: float = option(
        0.0, "Seconds that shadowing lasts; at 0 it is new for each packet.", flag="--coherence"
    )
    sensitivity_dbm: float | None = option(
        None,
        "The weakest packet that is heard. Default: -93, or a trace's weakest reading.",
        flag="--sensitivity",
    )
    loss: float = option(0.0, "The share of packets lost whatever their strength, 0 to 1.")
    fading: Path | None = option(
        None, "A table of recorded RSSI, played in place of path loss and shadowing."
    )
    seed: int = option(0, "Seed of the shadowing and the loss.")

    def __post_init__(self) -> None:
        require_range("--distance", self.distance_m, REFERENCE_DISTANCE_M, 1000)
        require_range("--path-loss-exponent", self.path_loss_exponent, 1, 8)
        require_range("--shadowing", self.shadowing_db, 0, 30)
        require_range("--coherence", self.coherence_s, 0, 86_400)
        require_range("--sensitivity", self.sensitivity_dbm, -200, 0)
        require_range("--loss", self.loss, 0, 1)
        require_range("--seed", self.seed, 0, 2**32 - 1)


def path_loss_db(distance_m: float, exponent: float = 4.0) -> float:
    """Free space up to 2 cm, and the log-distance law from there."""
    near_db = 20 * math.log10(4 * math.pi * REFERENCE_DISTANCE_M / _WAVELENGTH_M)
    return near_db + 10 * exponent * math.log10(distance_m / REFERENCE_DISTANCE_M)


def with_noise_dbm(signal_dbm: ArrayLike, noise_dbm: ArrayLike) -> Floats:
    """Signal plus noise. Powers add in milliwatts, not in decibels."""
    return 10 * np.log10(10 ** (np.asarray(signal_dbm) / 10) + 10 ** (np.asarray(noise_dbm) / 10))


class Channel:
    """One link. Packets go through it in order of time, and the same seed gives the same fate.

    `fading` plays a trace that is already in memory, as `options.fading` would from its file.
    """

    def __init__(self, options: ChannelOptions | None = None, fading: Fading | None = None) -> None:
        self.options = options = options or ChannelOptions()
        if fading is None and options.fading is not None:
            fading = read_fading(options.fading, options.distance_m)
        self._fading = fading
        self._rng = np.random.default_rng(options.seed)
        self._loss_db = path_loss_db(options.distance_m, options.path_loss_exponent)
        self._shadow = self._rng.normal()
        self._last_s: float | None = None
        self._reading = -1
        usual_dbm = SENSITIVITY_DBM if fading is None else float(fading.rssi_dbm.min())
        given_dbm = options.sensitivity_dbm
        self.sensitivity_dbm = usual_dbm if given_dbm is None else given_dbm

    def rssi_dbm(self, time_s: float, tx_dbm: float = 0.0) -> int | None:
        """What the receiver reads for a packet, or None if it does not hear it."""
        elapsed_s = 0.0 if self._last_s is None else abs(time_s - self._last_s)
        self._last_s = time_s
        signal_dbm = tx_dbm + self._gain_db(elapsed_s)
        if self._rng.random() < self.options.loss or signal_dbm < self.sensitivity_dbm:
            return None
        # A recorded reading has its receiver's noise in it already.
        return round(signal_dbm if self._fading else float(with_noise_dbm(signal_dbm, _NOISE_DBM)))

    def _gain_db(self, elapsed_s: float) -> float:
        if self._fading:
            # No two packets share a reading, which would hide the noise between them.
            self._reading += max(1, round(elapsed_s / self._fading.interval_s))
            return float(self._fading.rssi_dbm[self._reading % len(self._fading.rssi_dbm)])
        coherence_s = self.options.coherence_s
        kept = math.exp(-elapsed_s / coherence_s) if coherence_s else 0.0
        self._shadow = kept * self._shadow + math.sqrt(1 - kept**2) * self._rng.normal()
        return -self._loss_db - self._shadow * self.options.shadowing_db
