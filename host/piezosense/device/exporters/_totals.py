"""The build options and constants of `piezonode.totals`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class TotalsOptions:
    """The base of the options of an exporter whose mode keeps totals."""


def totals_constants(
    rate_hz: float, inputs: Sequence[str], options: TotalsOptions | None = None
) -> dict[str, Any]:
    """The constants for a mode that calls `Totals.sample` at `rate_hz` and reads `inputs`."""
    return {}
