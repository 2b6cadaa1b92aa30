"""The pulses of Khalifa (2015), chapter 5, as it analyses them: one pulse, at any power."""

import math

import numpy as np

from piezosense.learning.bayes import Bayes, Density
from piezosense.physics.channel import path_loss_db, with_noise_dbm

# Table 5.2: harvested power in dBm over 10 s windows, one person, the harvester in the hand.
THESIS_POWERS = Bayes.of(
    {
        "still": Density((-56.39,), 2.37),
        "walking": Density((-45.53,), 1.47),
        "stairs_up": Density((-43.51,), 1.10),
        "stairs_down": Density((-39.22,), 1.02),
        "running": Density((-33.30,), 1.38),
    }
)
NOISE_DBM = -90.0
# The thesis gives no spread for the noise. This is assumed.
_NOISE_SPREAD_DB = 1.0
_NORMAL_POINTS = np.linspace(-4.5, 4.5, 91)
_BIN_DB = 0.2


def amplification(gathering_s: float = 1.0, packet_bytes: int = 39, bits_s: float = 1e6) -> float:
    """K: the time over which energy is gathered, over the time in which it is sent."""
    return gathering_s / (8 * packet_bytes / bits_s)


def accuracy_by_rssi(
    powers: Bayes, k: float, distance_m: float, shadowing_db: float = 1.0
) -> float:
    """The Bayes accuracy of one pulse's RSSI, calibrated at that distance, by integration."""
    from scipy.special import ndtr

    means_dbm = np.array([density.middle for density in powers.densities])
    means_dbm += 10 * math.log10(k) - path_loss_db(distance_m)
    spreads_db = np.hypot([density.width for density in powers.densities], shadowing_db)
    noises_dbm = NOISE_DBM + _NOISE_SPREAD_DB * _NORMAL_POINTS
    top_dbm = float(with_noise_dbm((means_dbm + 5 * spreads_db).max(), noises_dbm[-1]))
    # An edge right on a value of the noise would tell apart signals however faint they are.
    edges_dbm = np.arange(noises_dbm[:2].mean(), top_dbm + _BIN_DB, _BIN_DB)
    # (edge, noise): the signal that brings the reading up to that edge. Powers add in milliwatts.
    signals_mw = np.maximum(10 ** (edges_dbm[:, None] / 10) - 10 ** (noises_dbm / 10), 1e-300)
    below = ndtr((10 * np.log10(signals_mw)[..., None] - means_dbm) / spreads_db)
    below = np.average(below, axis=1, weights=np.exp(-0.5 * _NORMAL_POINTS**2))
    shares = np.diff(below, axis=0, prepend=0, append=1)
    return float((shares * powers.priors).max(axis=1).sum())
