"""The C files and constants of a node's step counter and harvest meter."""

from collections.abc import Mapping
from typing import Any

from piezonode.steps.rhythm import product_pairs
from piezosense.fitness.harvest import MeterArguments
from piezosense.fitness.step_settings import PeakArguments, RhythmArguments


def counter_code(method: str, arguments: tuple[Any, ...]) -> tuple[list[str], dict[str, Any]]:
    if method == "fixed":
        peaks = _named("PEAK", PeakArguments(*arguments)._asdict())
        return ["pz_peak_steps"], {"PEAK_STEPS": True, **peaks}
    gain, rhythm = arguments if method == "capacitor" else (0, arguments)
    settings: dict[str, Any] = RhythmArguments(*rhythm)._asdict() | {"pairs": product_pairs()}
    for name in ("gate", "votes"):
        layer = settings.pop(name).unpacked()
        settings |= _named(name, vars(layer) | {"weights": layer.weights.ravel()})
    constants = {"RHYTHM_STEPS": True, "STAIR_GAIN": gain, **_named("RHYTHM", settings)}
    return ["pz_rhythm_steps", "pz_step_features"], constants


def harvest_constants(arguments: tuple[int, ...]) -> dict[str, int]:
    return _named("HARVEST", MeterArguments(*arguments)._asdict())


def _named(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}_{name}".upper(): value for name, value in values.items()}
