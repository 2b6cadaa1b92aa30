"""Keeps programs that were written for a released version working, by an import hook."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, resolve_name
from pkgutil import resolve_name as resolve_member
from types import ModuleType
from typing import Any

from piezosense.old_names.table import LOST_ATTRIBUTES, MOVED, SPLIT, THINNED

_full = partial(resolve_name, package="piezosense")
_NEW_NAMES = {
    f"{_full(old)}.{pair.partition('>')[0]}": f"{_full(new)}.{pair.rpartition('>')[2]}"
    for (old, new), pairs in MOVED.items()
    for pair in pairs.split()
}
_SPLIT, _THINNED = (
    {_full(old): new.split() for old, new in each.items()} for each in (SPLIT, THINNED)
)


def _new_name(name: str) -> str:
    package, dot, module = name.rpartition(".")
    return _NEW_NAMES.get(name) or (_new_name(package) + dot + module if dot else name)


def _look_up(module: ModuleType, homes: Sequence[str], name: str) -> Any:
    # `from package import module` asks here first, perhaps while a home is being imported.
    is_package = "__path__" in vars(module)
    if not name.startswith("_") and not (is_package and find_spec(f"{module.__name__}.{name}")):
        for home in map(import_module, map(_full, homes)):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        if (homes := (_SPLIT | _THINNED).get(self.name)) is None:
            # The very module, so that patching it by either name has the same effect.
            sys.modules[self.name] = import_module(_new_name(self.name))
        else:
            vars(module)["__getattr__"] = partial(_look_up, module, homes)
        if lost := LOST_ATTRIBUTES.get(self.name.removeprefix("piezosense")):
            owner, giver = getattr(module, lost[0]), _full(lost[1])
            owner.__getattr__ = lambda *asked: resolve_member(giver)(*asked)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, _target: Any = None) -> ModuleSpec | None:
        if name in _THINNED and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _Loader(name, str(spec.origin))
            return spec
        if name in _SPLIT or (_new_name(name) != name and find_spec(_new_name(name))):
            return ModuleSpec(name, _Loader(name, ""), is_package=True)
        return None


sys.meta_path.insert(0, _Finder)  # type: ignore[arg-type]
