"""A C program and a library of release 0.2.0, with today's `export`."""

import hashlib
import json
import zipfile

import piezosense as ps
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from tests.c_library.models import FIXTURES
from tools.rigs.c_library.machines import STRICT, needs, run, sources
from tools.rigs.c_library.signals import outing

CLASSIFY = "extras/classify.c"


def released_program():
    with zipfile.ZipFile(FIXTURES / "release-0.2.0" / "bundles.zip") as archive:
        return archive.read(f"c-library/{CLASSIFY}")


@needs("gcc")
def test_its_program_compiles_unchanged_and_prints_the_labels_of_predict(tmp_path):
    (tmp_path / "old.c").write_bytes(released_program())
    for path in ("starter:insole", *(FIXTURES / f"{x}-v1.model" for x in ("capacitor", "pulse"))):
        library = ps.export(path, tmp_path / "library", measure=False)
        files = tmp_path / "old.c", *sources(library.root)
        run("gcc", "-std=c99", *STRICT, *files, "-o", tmp_path / "old")
        counts = outing(library.inputs, library.model.rate_hz)
        text = "".join(",".join(map(str, row)) + "\n" for row in counts)
        volts = dict(zip(library.inputs, counts.T * VOLTS_PER_COUNT, strict=True))
        windows = ps.predict(path, Recording.from_channels(volts, library.model.rate_hz))
        printed = run(tmp_path / "old", input=text.encode()).stdout.decode().splitlines()
        assert printed == [each.label for each in windows]


def test_a_folder_with_its_manifest_is_replaced_without_force(tmp_path):
    files = {CLASSIFY: hashlib.sha256(released_program()).hexdigest()}
    manifest = {"format": "piezosense-c-library", "format_version": 1, "files": files}
    (tmp_path / "old/extras").mkdir(parents=True)
    (tmp_path / "old" / CLASSIFY).write_bytes(released_program())
    (tmp_path / "old/extras/manifest.json").write_text(json.dumps(manifest))
    library = ps.export(FIXTURES / "capacitor-v1.model", tmp_path / "old", measure=False)
    assert library.manifest()["format_version"] == 1
    assert (tmp_path / "old/README.md").is_file()
