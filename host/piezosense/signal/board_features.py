"""The versions of the features that a board computes. `features_v3.py` holds "v3", and so on."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from piezosense.registry import load_member, member_names

# What new models read. A version that was released never changes.
CURRENT_FEATURES = "v3"
_PACKAGE, _PREFIX = "piezosense.signal", "features-"


class Plan(Protocol):
    """One version's features for windows of one rate and length.

    The firmware computes them in `piezonode.activity.MODULE`, and the C in `pz_MODULE.c`.
    """

    @property
    def version(self) -> str: ...
    @property
    def module(self) -> str: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def length(self) -> int: ...
    @property
    def step(self) -> int: ...
    @property
    def trace_length(self) -> int: ...
    @property
    def trace_cells(self) -> int: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def loop_turns(self) -> int: ...
    def compute(self, windows: NDArray[np.integer]) -> NDArray[np.int32]: ...
    def for_firmware(self) -> tuple[Any, ...]: ...
    def for_c(self) -> dict[str, Any]: ...


def feature_versions() -> list[str]:
    names = member_names(_PACKAGE)
    return [name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX)]


def feature_plan(rate_hz: float, length: int, version: str = CURRENT_FEATURES) -> Plan:
    """A rate or a length that a board cannot take is refused."""
    if version not in feature_versions():
        raise ValueError("its features are not known to this version")
    return load_member(_PACKAGE, _PREFIX + version, "PLAN", "set of features")(rate_hz, length)
