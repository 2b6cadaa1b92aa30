"""Where the firmware, the board files and the starter models are, in a wheel and in a checkout."""

from pathlib import Path

import piezonode

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]

BOARDS = _ROOT / "boards"
ENTRY_POINTS = _ROOT / "firmware"
LICENSE = _ROOT / "LICENSE"
PIEZONODE = Path(piezonode.__file__).parent
STARTERS = _PACKAGE / "starters"
STEP_GATE = STARTERS / "step-gate.json"
