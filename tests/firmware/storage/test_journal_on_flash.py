"""The journal on real LittleFS and FAT, over a flash chip whose supply is cut."""

import pytest

from piezonode.storage import journal_page
from piezosense.radio.beacon.settings import label_codes
from piezosense.radio.journal.boots import Journal
from piezosense.radio.known_models import KnownModels
from tools.benchmarks.journal import WORST, on_flash
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.scripted_node import HOP_S, MODEL, label_at, steps_at

pytestmark = needs_micropython
each_runtime = pytest.mark.parametrize("runtime", ["micropython", "circuitpython"])
CODES = label_codes(MODEL.labels)


@each_runtime
def test_a_cut_supply_costs_two_minutes_at_most_and_leaves_nothing_false(runtime, tmp_path):
    # Every operation of a boot's first writes, then far enough on to turn pages and start files.
    cuts = [*range(60), *range(61, 1500, 37)]
    result = on_flash(runtime, tmp_path, cuts=cuts)
    boots = {b.pages[0].boot: b for b in Journal(result["pages"], KnownModels([MODEL])).boots}
    assert result["other_file"] == 120 * 1024 and max(len(b.pages) for b in boots.values()) > 2
    for number, lived in enumerate(result["lives"], 1):
        minutes = boots[number].minutes if number in boots else []
        kept = b"".join(minute.codes for minute in minutes)
        assert list(kept) == [CODES[label_at(window)] for window in range(len(kept))]
        assert 0 <= (lived - len(kept)) * HOP_S <= 120
        for minute in minutes:
            assert minute.steps == sum(map(steps_at, range(minute.first, minute.end)))
            assert minute.harvested_uj == 96 * minute.steps


@each_runtime
def test_the_ring_holds_30_days_of_the_most_restless_wearer(runtime, tmp_path):
    pages = on_flash(runtime, tmp_path, days=0.2, script=WORST)["pages"]
    assert pages[0].duration_s * (journal_page.PAGES - 8) >= 30 * 86400


def test_a_file_system_that_fills_up_loses_its_oldest_pages(tmp_path):
    result = on_flash("micropython", tmp_path, days=2, script=WORST, other_kb=780)
    assert not result["failing"]
    assert result["pages"][0].number > 0 and result["pages"][-1].end * HOP_S == 2 * 86400


def test_a_drive_with_no_room_for_the_ring_does_not_stop_the_node(tmp_path):
    result = on_flash("circuitpython", tmp_path, days=0.1, other_kb=1500)
    assert result["failing"] and not result["pages"]
