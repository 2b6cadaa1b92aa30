"""`export`, and the library as its user meets it."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from piezonode.steps import rhythm
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from piezosense.data.writer import write_recording
from piezosense.errors import InputError
from piezosense.export.c.forest import forest_source
from piezosense.export.c.library import export_library
from piezosense.learning.model import load_model
from piezosense.learning.trees import Forest, Tree
from tools.rigs.c_library.firmware import Firmware
from tools.rigs.c_library.machines import STRICT, Host, needs, run, sources
from tools.rigs.c_library.signals import outing

pytestmark = needs("gcc")
FIXTURES = Path(__file__).parents[3] / "fixtures"
CAPACITOR = FIXTURES / "capacitor-v1.model"
MODELS = [
    "starter:insole",
    *(FIXTURES / f"{n}-v1.model" for n in ("activity", "capacitor", "pulse")),
]
each_model = pytest.mark.parametrize("path", MODELS, ids=lambda path: Path(path).stem)


def classifier(library):
    program = library.with_name("classify")
    run("cc", "-std=c99", *STRICT, library / "extras/classify.c", *sources(library), "-o", program)
    return lambda text: subprocess.run(program, input=text.encode(), capture_output=True)


@each_model
def test_classify_prints_the_labels_of_predict(cli, tmp_path, path):
    model = load_model(path)
    library = export_library(model, tmp_path / "library")
    classify = classifier(library.root)
    for inputs in {library.inputs, ("ac_v",) if len(library.inputs) == 3 else library.inputs}:
        samples = outing(inputs, model.rate_hz)
        channels = dict(zip(inputs, samples.T * VOLTS_PER_COUNT, strict=True))
        write_recording(tmp_path / "a.csv", Recording.from_channels(channels, model.rate_hz))
        windows = cli("predict", path, tmp_path / "a.csv", "--json").json()["windows"]
        done = classify("".join(", ".join(map(str, row)) + "\r\n" for row in samples))
        assert done.stdout.decode().splitlines() == [each["label"] for each in windows]
        assert len({each["label"] for each in windows}) > 1


def test_classify_names_a_line_that_is_no_sample(tmp_path):
    classify = classifier(export_library(load_model(CAPACITOR), tmp_path / "library").root)
    for line in ("1.5", "cap_v", "1 2", "3-4", "7" * 300):
        done = classify(f"4000\n\n4000\n{line}\n")
        assert (done.returncode, done.stdout) == (2, b"still\n")
        assert b"Line 4" in done.stderr
    assert classify(f"4000\n{'9' * 30}\n-5").stdout == b"unknown\nunknown\n"


@needs("clang", "g++", "nm")
@each_model
def test_it_compiles_strictly_and_has_no_heap_float_or_variable_of_its_own(tmp_path, path):
    library = export_library(load_model(path), tmp_path / "library").root
    files = library / "extras/classify.c", *sources(library)
    run("clang", "-std=c99", *STRICT, "-fsyntax-only", *files)
    run("g++", "-x", "c++", "-std=c++11", *STRICT, "-fsyntax-only", *files)
    bare = "-O2", "-ffreestanding", "-fno-stack-protector", "-nostdlib", "-r"
    run("gcc", "-std=c99", *STRICT, *bare, *sources(library), "-o", tmp_path / "all.o")
    symbols = run("nm", tmp_path / "all.o").stdout.decode().splitlines()
    assert {line.split()[-2] for line in symbols if "_GLOBAL_OFFSET" not in line} <= set("Ttr")
    text = "".join(file.read_text() for file in (library / "src").iterdir())
    assert set(re.findall(r"#include <(.*)>", text)) == {"stdbool.h", "stdint.h"}
    assert not re.search(r"\b(float|double)\b", text)


def test_labels_stay_text_and_many_of_them_fit_the_adverts_history(tmp_path):
    odd = ['"}; int x; /*', "a\\", "??/ %s  %n", "走る 1", "*/ #error", "\x01" + "7 " * 90]
    labels, model = (*odd, *(f"pace {n}" for n in range(34))), load_model(CAPACITOR)
    ladder = {
        "densities": model.parameters["densities"][:1] * 40,
        "thresholds": list(range(1, 40)),
        "classes": list(range(40)),
    }
    model = replace(model, labels=labels, parameters=dict(model.parameters) | ladder)
    library = export_library(model, tmp_path / "library").root
    gains = [*range(40), 39, 39, 38]
    samples = 1000 + np.cumsum([0, *gains])[:, None]
    printed = classifier(library)("\n".join(map(str, samples[:, 0]))).stdout.decode()
    assert printed.splitlines() == [labels[gain] for gain in gains]
    assert Host(library).trace(samples) == Firmware(model).trace(samples)
    with pytest.raises(InputError, match="zero byte"):
        export_library(replace(model, labels=("a\0b", *labels[1:])), library)


def random_nodes(rng, depth):
    if not depth or rng.random() < 0.2:
        return [int(rng.integers(4))]
    threshold = int(rng.choice([-40_000, -32_768, -2, -1, 0, 0, 1, 32_766, 32_767]))
    return [
        [int(rng.integers(3)), threshold],
        *random_nodes(rng, depth - 1),
        *random_nodes(rng, depth - 1),
    ]


@pytest.mark.parametrize("trees", [1, 2, 6, 7])
def test_a_forest_votes_as_the_hosts_does_with_ties_and_thresholds_out_of_reach(tmp_path, trees):
    rng = np.random.default_rng(trees)
    members = (Tree.of_nodes(random_nodes(rng, 0 if n == 1 else 5)) for n in range(trees))
    forest, rows = Forest(tuple(members), 3, 4), rng.choice([-32768, -2, -1, 0, 1, 32767], (500, 3))
    (tmp_path / "pz_internal.h").write_text("#include <stdint.h>\n#include <stdio.h>\n")
    main = "int main(void) { int16_t f[3]; while (fread(f, 6, 1, stdin)) putchar(pz_forest(f)); }\n"
    (tmp_path / "a.c").write_text(forest_source(forest) + main)
    run("gcc", "-std=c99", *STRICT, tmp_path / "a.c", "-o", tmp_path / "a")
    found = run(tmp_path / "a", input=rows.astype("<i2").tobytes()).stdout
    assert list(found) == forest.predict(rows).tolist()


def test_a_constant_stands_once_in_the_python(tmp_path, monkeypatch):
    monkeypatch.setattr(rhythm, "_ENOUGH", 12345)
    library = export_library(load_model("starter:wrist"), tmp_path / "library").root
    assert "PZ_STEPS_ENOUGH INT32_C(12345)" in (library / "src/piezosense_model.h").read_text()


@needs("cmake", "make")
def test_cmake_builds_it(tmp_path):
    library = export_library(load_model(CAPACITOR), tmp_path / "library").root
    run("cmake", "-S", library, "-B", tmp_path / "build")
    run("cmake", "--build", tmp_path / "build", "--target", "piezosense_classify")
    assert run(tmp_path / "build/piezosense_classify", input=b"4000\n4300\n").stdout == b"running\n"


def test_sizes_are_printed_where_there_is_a_compiler(cli, tmp_path, monkeypatch):
    command = "export", CAPACITOR, "--out", tmp_path / "a library"
    assert all(
        0 < each["ram_bytes"] < each["flash_bytes"]
        for each in cli(*command, "--json").json()["sizes"]
    )
    monkeypatch.setattr("piezosense.export.c.sizes.ARM_TOOLS", "no-such-")
    assert "on this computer" in cli(*command).succeeded().stdout
    monkeypatch.setenv("PATH", str(tmp_path))
    printed = cli(*command).succeeded().stdout
    assert "install arm-none-eabi-gcc" in printed
    assert "bytes" not in printed


def test_an_edited_library_is_kept_and_what_has_no_c_is_refused(cli, tmp_path):
    out = tmp_path / "library"
    export_library(load_model("starter:wrist"), out)
    (out / "src/mine.c").write_text("")
    cli("export", CAPACITOR, "--out", out).refused("--force")
    cli("export", CAPACITOR, "--out", out, "--force").succeeded()
    assert not (out / "src/pz_forest.c").exists()
    cli("export", CAPACITOR, "--out", tmp_path, "--force").refused("holds other files")
    cli("export", CAPACITOR, "--out", out, "--wiring", "bridge").refused("does not apply")
    cli("export", FIXTURES / "gait-v1.model", "--out", out).refused("activity, calories")
    cli("export", FIXTURES / "activity-host-v1/svm.model", "--out", out).refused("svm")
