"""Finds tasks, importers, harvesters and commands by file name, so that none needs registering."""

import importlib
import pkgutil
from typing import Any

from piezosense.errors import InputError


def member_names(package: str) -> list[str]:
    """A package's members as users type them (`keh_gait.py` is `keh-gait`), none imported.

    Modules that start with an underscore are the members' helpers.
    """
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    names = (module.name for module in found if not module.name.startswith("_"))
    return sorted(name.rstrip("_").replace("_", "-") for name in names)


def load_member(package: str, name: str, attribute: str, noun: str) -> Any:
    """Import one member and return its `attribute`. `noun` is for the error: "task"."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        # A trailing underscore keeps a member such as `import_` clear of Python's own names.
        if not module.name.startswith("_") and module.name.rstrip("_").replace("_", "-") == name:
            return getattr(importlib.import_module(f"{package}.{module.name}"), attribute)
    choices = ", ".join(member_names(package))
    raise InputError(f'There is no {noun} called "{name}". Choose one of: {choices}.')
