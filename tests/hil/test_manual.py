"""Each page's commands and examples, as it prints them and in its order."""

import re
import shutil
import wave
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import piezosense as ps
from piezosense.data.writer import write_dataset, write_recording
from piezosense.export.bundle import open_bundle
from piezosense.physics.limbs import write_limb_dataset
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset
from piezosense.radio.log.reader import read_log
from tests import made_up_channels as channels
from tests.doc_pages import Reader, blocks
from tests.synthetic_speech import clips
from tools.rigs.real_micropython import needs_micropython

pytestmark = needs_micropython

ROOT = Path(__file__).parents[2]
TUTORIALS = {"wristband": "biased", "insole": "bridge"}
PAGES = {
    page.stem: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}
GUIDES = [name for name, text in PAGES.items() if name not in TUTORIALS and any(blocks(text))]
LABELS = ("still", "walking", "running")


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    """What the guides take it that the reader has."""
    folder = tmp_path_factory.mktemp("own")
    motion = write_synthetic_dataset(folder / "motion", people=2, trials=1, labels=LABELS)
    volts = ps.simulate(motion)
    entries = [replace(e, subject=e.subject.replace("wearer-0", "me")) for e in volts.entries]
    write_dataset(folder / "walks", zip(entries, map(volts.load, volts.entries), strict=True))
    write_limb_dataset(folder / "sports", people=2, duration_s=15)
    write_dataset(folder / "words", clips(["low", "high"]))
    outing = SyntheticWearer.from_seed(0).perform([(label, 60) for label in LABELS])
    monday = add_harvester(outing.recording, "beam")
    write_recording(folder / "monday.csv", monday)
    volts_at_50_hz = monday.channel("ac_v")[::2]
    np.savetxt(folder / "counts.txt", (volts_at_50_hz - 1.65) / 0.000806, "%d")
    lines = (f"{n / 50:.2f} {round(v * 1023 / 5)}\n" for n, v in enumerate(volts_at_50_hz))
    (folder / "piezo.txt").write_text("".join(lines))
    (folder / "files" / "me").mkdir(parents=True)
    shutil.copy(folder / "monday.csv", folder / "files" / "me" / "walking_1.csv")
    shutil.make_archive(str(folder / "study"), "zip", folder / "files")
    (folder / "clips" / "go").mkdir(parents=True)
    with wave.open(str(folder / "clips" / "go" / "1.wav"), "wb") as clip:
        clip.setparams((1, 2, 8000, 0, "NONE", ""))
        clip.writeframes((9000 * np.sin(np.arange(4000) / 5)).astype("<i2").tobytes())
    (folder / "scope").mkdir()
    for number, (label, signs) in enumerate(channels.takes(channels.sign, channels.SIGNS, 2)):
        rows = np.column_stack([np.arange(signs.shape[1]) / channels.RATE_HZ, signs.T])
        file, header = f"{label}_{1 + number // 3}.csv", "Time (s),CH1 (V),CH2 (V),CH3 (V)"
        np.savetxt(folder / "scope" / file, rows, "%.4f", ",", header=header, comments="")
    taps = channels.dataset(channels.takes(channels.gesture, ("double", "tap"), 3))
    write_dataset(folder / "taps", [(entry, taps.load(entry)) for entry in taps.entries])
    shutil.copy(ROOT / "tests" / "fixtures" / "log-v2.csv", folder / "piezosense-log.csv")
    return folder


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_can_be_followed(name, own_files, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(code for _, code in blocks(PAGES[name]))
    needed = {"monday.csv", *re.findall(r"[\w.-]+", code)}
    made = {"README": "walks", "recording": "walks", "api": "motion", "datasets": "words"}
    if re.search("piezosense (listen|sync)", code):
        needed.discard("piezosense-log.csv")
    for path in own_files.iterdir():
        if path.name in needed and path.name != made.get(name):
            (shutil.copytree if path.is_dir() else shutil.copy)(path, path.name)
    if "Gait-dataset" in needed:
        Path("Gait-dataset").symlink_to(request.getfixturevalue("public_data") / "keh-gait")
    Reader(monkeypatch).follow(PAGES[name])


@pytest.mark.parametrize(("name", "wiring"), TUTORIALS.items())
def test_a_tutorial_leads_to_a_report_and_a_model_of_ones_own(name, wiring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Reader(monkeypatch, bridge=wiring == "bridge").follow(PAGES[name])
    assert f'wiring = "{wiring}"' in Path("piezosense.toml").read_text()
    rows = list(read_log("piezosense-log.csv"))
    assert {"still", "walking"} <= {row.label for row in rows}
    assert sum(row.new_steps or 0 for row in rows) > 60
    assert "piezosense-log-report.html" in PAGES[name]
    assert "for 70 kg and 175 cm" in Path("piezosense-log-report.html").read_text("utf-8")
    bundle = open_bundle("node")
    assert bundle.encrypted
    assert bundle.model.trained_on
    assert bundle.constants.get("DRAIN_PIN") == (22 if wiring == "bridge" else None)


@pytest.mark.parametrize("name", PAGES)
def test_no_command_stands_outside_a_block_that_is_run(name):
    outside = re.sub(r"^```sh\n.*?^```", "", PAGES[name], flags=re.DOTALL | re.MULTILINE)
    assert not re.findall(
        r"^(?: {4}|\$ )piezosense .*|`piezosense [\w-]+ [^`]*`", outside, re.MULTILINE
    )
