"""The C files and constants of a node's step counter and harvest meter."""

from typing import Any

_RHYTHM = ("TICK_LENGTH", "STEP_SMOOTHING", "FLOOR", "FADE_BELOW", "ONE_FOOT", "GATE", "VOTES")
_PEAKS = ("PEAK_HEIGHT", "PEAK_GAP", "PEAK_BIAS_SHIFT", "PEAK_WORTH")
_HARVEST = ("HARVEST_SMOOTHING", "HARVEST_SCALE", "HARVEST_SHIFT")


def counter_code(method: str, arguments: tuple[Any, ...]) -> tuple[list[str], dict[str, Any]]:
    if method == "fixed":
        return ["pz_peak_steps"], {"PEAK_STEPS": True, **dict(zip(_PEAKS, arguments, strict=True))}
    gain, rhythm = arguments if method == "capacitor" else (0, arguments)
    settings = dict(zip(_RHYTHM, rhythm, strict=True))
    return ["pz_rhythm_steps", "pz_cadence"], {"RHYTHM_STEPS": True, "STAIR_GAIN": gain, **settings}


def harvest_constants(arguments: tuple[int, ...]) -> dict[str, int]:
    return dict(zip(_HARVEST, arguments, strict=True))
