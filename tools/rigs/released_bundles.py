"""The first release's bundles, for tests and benchmarks that compare with them."""

import json
import zipfile
from pathlib import Path

import piezosense as ps
from piezosense.export.bundle import open_bundle

ARCHIVE = Path(__file__).parents[2] / "tests" / "fixtures" / "release-0.1.0" / "bundles.zip"


def released_bundle(name, folder):
    """A bundle by the name of its mode, unpacked into `folder`, and a recording for it."""
    if not (folder / "answers.json").exists():
        with zipfile.ZipFile(ARCHIVE) as archive:
            archive.extractall(folder)
    recording = json.loads((folder / "answers.json").read_text())[name]["recording"]
    return open_bundle(folder / name), ps.read_recording(folder / recording)
