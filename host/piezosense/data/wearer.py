"""The wearer's body data, which calorie estimates need."""

from dataclasses import dataclass

from piezosense.data.dataset import Entry
from piezosense.errors import InputError
from piezosense.options import option, require_range

# Wide enough for anyone who walks; narrow enough to catch metres or grams.
LIMITS = {"weight_kg": (10, 350), "height_cm": (70, 260), "age": (2, 120)}
FLAGS = {"weight_kg": "--weight", "height_cm": "--height", "age": "--age"}


@dataclass(frozen=True)
class Wearer:
    """None means "not given"."""

    weight_kg: float | None = option(None, "The wearer's weight in kg.", flag="--weight")
    height_cm: float | None = option(None, "The wearer's height in cm.", flag="--height")
    age: float | None = option(None, "The wearer's age in years.")

    def __post_init__(self) -> None:
        for name, limits in LIMITS.items():
            require_range(FLAGS[name], getattr(self, name), *limits)

    @property
    def given(self) -> bool:
        """Whether anything is known."""
        return any(getattr(self, name) is not None for name in LIMITS)

    def filled_from(self, entry: Entry) -> "Wearer":
        """These values, and the index's where these have none."""
        values = {}
        for name, limits in LIMITS.items():
            if (value := getattr(self, name)) is None:
                value = getattr(entry, name)
                require_range(f"In index.csv, the {name} of {entry.file}", value, *limits)
            values[name] = value
        return Wearer(**values)

    def require(self, name: str, purpose: str) -> float:
        """One value, or an error that says what `purpose` ("Calories") needs."""
        if (value := getattr(self, name)) is None:
            raise InputError(f"{purpose} need the wearer's {name}. Pass {FLAGS[name]}.")
        return float(value)
