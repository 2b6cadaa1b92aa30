"""Settings as dataclass fields, from which the command line makes its flags."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any, TypeVar

from piezosense.errors import InputError

T = TypeVar("T")


def option(default: T, description: str, *, flag: str | None = None) -> T:
    """A field that is also a flag, named `--field-name` unless `flag` says otherwise.

    Its type may be bool, int, float, str, Path or tuple[str, ...] (a repeated flag), or any of
    these with `| None`.
    """
    return dataclasses.field(default=default, metadata={"help": description, "flag": flag})


def flag_of(field: dataclasses.Field[Any]) -> str:
    """The flag that sets a field."""
    return field.metadata.get("flag") or "--" + field.name.replace("_", "-")


def require_range(flag: str, value: float | None, low: float, high: float) -> None:
    """Refuse a number outside `low..high`, or NaN. None means "not given" and passes."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{flag} is {value:g}, but must be between {low:g} and {high:g}.")


def require_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    """Refuse a name that is not among `choices`. None means "not given" and passes."""
    if value is not None and value not in choices:
        raise InputError(f'{flag} cannot be "{value}". Choose one of: {", ".join(choices)}.')


@dataclasses.dataclass(frozen=True)
class NoOptions:
    """The settings of something that has none."""
