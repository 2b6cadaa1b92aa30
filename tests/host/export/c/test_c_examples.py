"""The Arduino sketches and the Zephyr sample, on mocks of their platforms."""

import re
from functools import cache

import numpy as np
import pytest

import piezosense as ps
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from piezosense.export.c.library import SOURCES, export_library
from piezosense.learning.model import load_model
from tests.c_library.board import Board, build_example
from tests.c_library.models import PATHS
from tools.rigs.c_library.machines import needs, run
from tools.rigs.c_library.signals import outing
from tools.rigs.radio_nodes import KEY, START_S, hear

pytestmark = [
    needs("g++"),
    pytest.mark.filterwarnings("ignore::piezosense.errors.PiezosenseWarning"),
]
SKETCH, SAMPLE = "examples/ActivityNode/ActivityNode.ino", "zephyr/sample/src/main.c"
CAPACITOR_SKETCH = "examples/CapacitorNode/CapacitorNode.ino"
# From the hardware guide: each input's pin, bias and divider.
CIRCUITS = {
    "ac_v": (0, 1.65, 1.22),
    "a_v": (0, 0, 3.136),
    "b_v": (1, 0, 3.136),
    "cap_v": (2, 0, 3.136),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @cache
    def build(path, example, key):
        folder = tmp_path_factory.mktemp("example") / "library"
        library = export_library(load_model(path), folder, prefix="worn")
        return library, build_example(folder, example, key)

    return build


def worn_board(inputs):
    volts = dict(zip(inputs, outing(inputs).T * VOLTS_PER_COUNT, strict=True))
    pins = {CIRCUITS[k][0]: CIRCUITS[k][1] + v / CIRCUITS[k][2] for k, v in volts.items()}
    return Board(lambda pin, time_s: pins[pin][round(50 * time_s)]), volts


@pytest.mark.parametrize("example", [SKETCH, SAMPLE])
@pytest.mark.parametrize(
    ("path", "key"), [("starter:wrist", KEY), ("starter:insole", b"")], ids=["encrypted", "plain"]
)
def test_an_example_samples_on_time_and_listen_hears_the_labels_of_predict(
    built, example, path, key
):
    library, program = built(path, example, key)
    board, volts = worn_board(library.inputs)
    adverts = board.boot(program, 39)
    times_s = [each.time_s - START_S for each in adverts]
    assert times_s == pytest.approx(4.98 + 2.5 * np.arange(14), abs=0.005)
    rows = hear(adverts, library.model, key=key or None)
    predicted = [x.label for x in ps.predict(path, Recording.from_channels(volts, 50))][:14]
    # The ADC rounds the signal once more, which may move a change of label by a window.
    assert sum(row.label != label for row, label in zip(rows, predicted, strict=True)) <= 1
    assert {"still", "running"} <= {row.label for row in rows}


@pytest.mark.parametrize("example", [SKETCH, SAMPLE])
def test_an_example_counts_on_across_resets_and_is_silent_without_its_flash(built, example):
    library, program = built("starter:wrist", example, KEY)
    board, _ = worn_board(library.inputs)
    adverts = board.boot(program, 11) + board.boot(program, 11)
    # The random start of 0xFFFF is halved, and each boot takes the next block.
    assert board.flash == (0x7FFF + 2).to_bytes(2, "little")
    heard = [row for row in hear(adverts, library.model, key=KEY) if row.source == "heard"]
    assert len(heard) == len(adverts) == 6
    board.flash_fails = True
    assert not board.boot(program, 11)
    board.flash, board.flash_fails = b"\1", False
    assert not board.boot(program, 11)


def test_the_capacitor_sketch_reads_once_a_window_and_drains_on_the_guides_pin(tmp_path):
    model = load_model(PATHS["capacitor"])
    library = export_library(model, tmp_path / "library").root
    sketch = library / CAPACITOR_SKETCH
    sketch.write_text(sketch.read_text().replace("SWITCH = false", "SWITCH = true"))
    program = build_example(library, CAPACITOR_SKETCH)
    # 55 mV in a window are 68 counts, which this model calls stairs_down.
    board = Board(lambda pin, time_s: (pin == 2) * (2.8 + 0.011 * time_s) / 3.136)
    adverts = board.boot(program, 20)
    assert [each.time_s - START_S for each in adverts] == [5, 10, 15]
    rows = hear(adverts, model)
    assert [(row.node, row.label) for row in rows] == [("nc0de", "stairs_down")] * 3
    assert rows[-1].cap_mv == pytest.approx(2965, abs=4)
    assert not board.raised_pins
    full = Board(lambda _pin, _time_s: 4.1 / 3.136)
    full.boot(program, 1)
    assert full.raised_pins == [6]


def test_the_examples_use_public_names_only():
    files = [x for name in ("examples", "zephyr") for x in (SOURCES / name).rglob("*.[chi]*")]
    assert len(files) > 3
    assert not [x for x in files if re.search(r"(?i)\bpz_|[.>]state\b", x.read_text())]


@needs("cmake", "make")
def test_two_zephyr_modules_build_side_by_side_with_stand_ins_for_its_commands(tmp_path):
    for name in ("left", "right"):
        export_library(load_model(PATHS["capacitor"]), tmp_path / name, prefix=name)
        assert f"config {name.upper()}_MODEL" in (tmp_path / name / "zephyr/Kconfig").read_text()
    (tmp_path / "a.c").write_text(
        "#include <left.h>\n#include <right.h>\n"
        "int main(void) { return left_counts(9) != right_counts(9); }"
    )
    (tmp_path / "CMakeLists.txt").write_text(
        """cmake_minimum_required(VERSION 3.20)
        project(app C)
        add_executable(app a.c)
        macro(zephyr_include_directories folder)
          target_include_directories(app PRIVATE ${folder})
        endmacro()
        macro(zephyr_library_named name)
          add_library(${name} STATIC)
          target_link_libraries(app ${name})
          set(current ${name})
        endmacro()
        macro(zephyr_library_sources)
          target_sources(${current} PRIVATE ${ARGV})
        endmacro()
        add_subdirectory(left/zephyr)
        add_subdirectory(right/zephyr)"""
    )
    enabled = "-DCONFIG_LEFT_MODEL=y", "-DCONFIG_RIGHT_MODEL=y"
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", *enabled)
    run("cmake", "--build", tmp_path / "build")
    run(tmp_path / "build/app")
