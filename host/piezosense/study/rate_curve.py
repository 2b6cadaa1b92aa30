"""Accuracy against sampling rate as a·(1 − exp(−λ·rate)) (Khalifa, 2015, section 3.3.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from piezosense.data.recording import Floats

# The thesis reads the critical rate off a plot. Here the curve has reached this share of its limit.
CRITICAL_SHARE = 0.99
_MIN_RATES = 3


@dataclass(frozen=True)
class RateCurve:
    """`limit` is a, and `growth_per_hz` is λ. The rates tested ran from `low_hz` to `high_hz`."""

    limit: float
    growth_per_hz: float
    rms_error: float
    low_hz: float
    high_hz: float

    def accuracy(self, rate_hz: ArrayLike) -> Floats:
        return self.limit * -np.expm1(-self.growth_per_hz * np.asarray(rate_hz))

    @property
    def critical_hz(self) -> float:
        return -math.log(1 - CRITICAL_SHARE) / self.growth_per_hz

    @property
    def extrapolated(self) -> bool:
        """Whether the critical rate lies outside those tested, where the data cannot place it."""
        return not self.low_hz <= self.critical_hz <= self.high_hz


def fit_rate_curve(rates_hz: Sequence[float], accuracies: Sequence[float]) -> RateCurve | None:
    """By least squares, with a limit of at most 1. None if there are too few rates to tell."""
    if len(set(rates_hz)) < _MIN_RATES:
        return None
    low_hz, high_hz = min(rates_hz), max(rates_hz)
    # For each λ the best limit has a closed form, and a search over one number cannot go astray.
    growths = np.geomspace(0.01 / high_hz, 20 / low_hz, 20_000)
    shapes = -np.expm1(-np.outer(growths, rates_hz))
    limits = np.minimum(shapes @ accuracies / np.square(shapes).sum(axis=1), 1)
    errors = np.sqrt(np.square(limits[:, None] * shapes - accuracies).mean(axis=1))
    best = errors.argmin()
    return RateCurve(
        float(limits[best]), float(growths[best]), float(errors[best]), low_hz, high_hz
    )
