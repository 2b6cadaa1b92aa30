"""The short form of tools/evaluations/soak.py."""

import pytest

from tools.evaluations.soak import CASES, soak
from tools.rigs.real_micropython import needs_micropython

# Two boots, at least one of them long enough for a look at the heap after the settled one.
DURATION_S = 1470


@needs_micropython
@pytest.mark.filterwarnings("ignore::piezosense.errors.PiezosenseWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_node_keeps_going_through_wraps_radio_errors_resets_and_loss(name, tmp_path):
    # At 1 kHz a minute is as much work as twenty of any other mode.
    duration_s = DURATION_S / 10 if name == "hotword" else DURATION_S
    outcome = soak(CASES[name], duration_s, 2, tmp_path)
    assert outcome.radio_errors > 0
    # The collector takes stale words on the stack for pointers, so a few blocks come and go.
    assert outcome.heap_growth_bytes <= 256
    assert outcome.drift_samples <= 1
    assert outcome.logged_twice == 0
    # What is unsent when the supply goes is lost. A hotword node holds back four quiet windows.
    unsent = 2 * (5 if name == "hotword" else 1)
    assert outcome.windows >= outcome.logged >= 0.995 * outcome.windows - unsent
