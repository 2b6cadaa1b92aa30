"""Prefixes and label constants."""

import random
import re
from dataclasses import replace
from itertools import combinations

import pytest

import piezosense as ps
from piezosense.errors import InputError
from piezosense.export.c.library import export_library
from piezosense.export.c.names import label_constants
from piezosense.learning.model import load_model
from tests.c_library.models import PATHS, model_and_options
from tools.rigs.c_library.machines import STRICT, needs, run, sources

pytestmark = needs("gcc", "g++")
# Each of the later ones is the first, and then the start of one of its names.
PREFIXES = ("piezosense", "wrist", "wrist_model", "wrist_encryption", "wrist_node", "wrist_advert")


def test_a_library_of_every_task_links_into_one_program_with_no_name_in_common(tmp_path):
    roots, lines, names = [], [], []
    for task, prefix in zip(PATHS, PREFIXES, strict=True):
        model, options = model_and_options(task)
        roots.append(export_library(model, tmp_path / prefix, prefix=prefix, **options).root)
        lines.append(f"static {prefix}_node {task}; {prefix}_init(&{task}, 1, 0);")
        lines.append(f"if (!{prefix}_self_test(&{task})) return 1;")
        files = list((roots[-1] / "src").iterdir())
        headers = "".join(file.read_text() for file in files if file.suffix == ".h")
        own = re.findall(r"(?i)\b(?:piezosense|pz|wrist)_\w+\b(?![.-]\w)", headers)
        names.append({*own, *(file.name for file in files)})
    assert not [a & b for a, b in combinations(names, 2) if a & b]
    includes = "".join(f'#include "{prefix}.h"\n' for prefix in PREFIXES)
    (tmp_path / "a.c").write_text(f"{includes}int main(void) {{ {' '.join(lines)} return 0; }}\n")
    every = [each for root in roots for each in sources(root)]
    run("gcc", "-std=c99", *STRICT, tmp_path / "a.c", *every, "-o", tmp_path / "a")
    run(tmp_path / "a")
    folders = [f"-I{root}/src" for root in roots]
    run("g++", "-x", "c++", *STRICT, "-fsyntax-only", *folders, tmp_path / "a.c")
    # Nor could any other prefix clash: no public name ends as another does.
    for kind in (r"\bwrist(_[a-z_]+)\b", r"\bWRIST(_[A-Z_]+)\b"):
        text = "".join(
            (tmp_path / "wrist/src" / x).read_text() for x in ("wrist.h", "wrist-model.h")
        )
        ends = {x for x in re.findall(kind, text) if not re.match("(?i)_pz_|_label_", x)}
        assert not [(a, b) for a in ends for b in ends if a != b and a.endswith(b)]


def test_labels_have_constants_and_stay_text_under_a_prefix(tmp_path):
    labels = ("pz_hum piezosense.h", "Stairs-up", "stairs up", "走る", '*/ "é" | <b>[a](b)')
    constants = ("PZ_HUM_PIEZOSENSE_H", "STAIRS_UP_1", "STAIRS_UP_2", "U8D70_U308B", "E_B_A_B")
    model = replace(load_model(PATHS["capacitor"]), labels=labels)
    library = ps.export(model, tmp_path / "library", prefix="shoe", measure=False).root
    calls = "".join(f"puts(shoe_label_name(SHOE_LABEL_{name}));" for name in constants)
    (tmp_path / "a.c").write_text(f'#include <stdio.h>\n#include "shoe.h"\nint main() {{{calls}}}')
    run("gcc", tmp_path / "a.c", *sources(library), "-o", tmp_path / "a")
    assert tuple(run(tmp_path / "a").stdout.decode().splitlines()) == labels
    row = next(x for x in (library / "README.md").read_text().splitlines() if "_E_B_A_B" in x)
    assert row.count("|") == 4 and not set(row) & set("<[*")


def test_any_labels_get_distinct_names():
    rng, pieces = (
        random.Random(0),
        ["a", "A", "_", " ", "1", "0", "é", "走", "\n", "\ud800", "b" * 39],
    )
    for _ in range(300):
        labels = {"".join(rng.choices(pieces, k=rng.randrange(4))) for _ in range(12)}
        names = label_constants(sorted(labels))
        assert len(set(names)) == len(labels)
        assert all(re.fullmatch("LABEL(_[A-Z0-9]+)+", name) for name in names)


@pytest.mark.parametrize(
    "prefix",
    [
        *("", "9a", "a b", "../a", "a;int b", "a\n", "Wrist", "é", "_a", "a__b", "a_", "a" * 41),
        *("stdint", "signal", "pz", "a_pz", "a_label", "piezosense_model"),
    ],
)
def test_a_prefix_that_is_no_name_or_could_clash_is_refused(tmp_path, prefix):
    with pytest.raises(InputError, match="--prefix"):
        export_library(load_model(PATHS["capacitor"]), tmp_path / "library", prefix=prefix)
    assert not list(tmp_path.iterdir())
