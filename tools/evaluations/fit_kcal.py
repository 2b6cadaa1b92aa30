"""Fits metabolic power to the calorimetry trials, and tests it with one person left out.

It prints the entries of `FITTED` and `FITTED_WITHOUT_CADENCE` in piezosense/fitness/kcal.py.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from piezosense.fitness.kcal import TYPICAL_HEIGHT_CM, TYPICAL_WEIGHT_KG, PowerLaw
from tools.evaluations.public_sets import downloads

# A stair machine and an ergometer set the load themselves, so their cadence says little.
WITH_CADENCE = ("walking", "running")
BODY, PACE = ("weight_kg",), ("weight_kg", "height_cm", "cadence_spm")


def read_trials() -> pd.DataFrame:
    trials = pd.read_csv(downloads() / "calorimetry" / "trials.csv")
    return trials.assign(cadence_spm=120 / trials["stride_s"])


def _logarithms(trials: pd.DataFrame, inputs: Sequence[str]) -> np.ndarray:
    typical = {"weight_kg": TYPICAL_WEIGHT_KG, "height_cm": TYPICAL_HEIGHT_CM, "cadence_spm": 100}
    return np.column_stack([np.log(trials[name] / typical[name]) for name in inputs])


def fit(trials: pd.DataFrame, inputs: Sequence[str]) -> PowerLaw:
    """Least squares on logarithms, since errors are judged in proportion."""
    line = LinearRegression().fit(_logarithms(trials, inputs), np.log(trials["metabolic_w"]))
    watts, powers = round(float(np.exp(line.intercept_)), 1), line.coef_.round(3).tolist()
    if "cadence_spm" not in inputs:
        return PowerLaw(watts, *powers)
    low, high = trials["cadence_spm"].agg(["min", "max"])
    return PowerLaw(watts, *powers, cadence_limits_spm=(round(low), round(high)))


def left_out_error(trials: pd.DataFrame, inputs: Sequence[str]) -> float:
    """The mean absolute percentage error of each trial, fitted to the other people."""
    logarithms = cross_val_predict(
        LinearRegression(),
        _logarithms(trials, inputs),
        np.log(trials["metabolic_w"]),
        groups=trials["subject"],
        cv=LeaveOneGroupOut(),
    )
    return float(100 * np.abs(np.exp(logarithms) / trials["metabolic_w"] - 1).mean())


def main() -> None:
    trials = read_trials()
    for inputs in (PACE, BODY):
        print("FITTED" if inputs == PACE else "FITTED_WITHOUT_CADENCE")
        for activity, rows in trials.groupby("activity"):
            if inputs == BODY or activity in WITH_CADENCE:
                error = left_out_error(rows, inputs)
                people = rows["subject"].nunique()
                print(f'    "{activity}": {fit(rows, inputs)},  # {error:.1f}%, {people} people')


if __name__ == "__main__":
    main()
