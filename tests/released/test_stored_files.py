"""What a released version wrote gives the answers that it gave then."""

import json
import zipfile
from pathlib import Path

import pytest

import piezosense as ps
from piezosense.radio.advert import Advert
from piezosense.radio.playback import playback_backend

FIXTURES = Path(__file__).parents[1] / "fixtures"
BUNDLES = {
    "0.1.0": ["ac", "ac-encrypted", "body", "calories", "capacitor", "gait", "hotword", "pulse"],
    "0.2.0": ["ac", "ac-encrypted", "body", "capacitor"],
}


def each_bundle(but=()):
    pairs = [(version, name) for version in BUNDLES for name in BUNDLES[version] if name not in but]
    return pytest.mark.parametrize(("stored", "name"), pairs, indirect=["stored"])


@pytest.fixture
def stored(request, tmp_path_factory):
    """A release's bundles, a recording for each, and what the release made of them."""
    folder = tmp_path_factory.getbasetemp() / f"release-{request.param}"
    if not folder.exists():
        with zipfile.ZipFile(FIXTURES / folder.name / "bundles.zip") as archive:
            archive.extractall(folder)
    return folder


def answers(stored, name):
    return json.loads((stored / "answers.json").read_text())[name]


def assert_still_holds(new_rows, old_rows):
    assert len(new_rows) == len(old_rows) > 0
    for new, old in zip(new_rows, old_rows, strict=True):
        assert {key: new[key] for key in old} == old


@each_bundle()
def test_a_released_model_predicts_the_same(cli, stored, name):
    then = answers(stored, name)
    now = cli("predict", stored / name / "model.json", stored / then["recording"], "--json").json()
    assert_still_holds(now["windows"], then["predict"])


@each_bundle()
def test_a_released_bundle_replays_the_same(cli, stored, name):
    then = answers(stored, name)
    now = cli("replay", stored / name, stored / then["recording"], "--json").json()
    assert_still_holds(now["windows"], then["replay"])


@each_bundle(but=("body", "hotword"))
def test_a_board_with_released_firmware_is_heard(stored, name, tmp_path, monkeypatch):
    monkeypatch.setenv("PIEZOSENSE_HOME", str(tmp_path))
    then, rows = answers(stored, name), []
    adverts = [
        Advert.from_payload(
            1.8e9 + a["time_s"], bytes.fromhex(a["hex"]), a["rssi_dbm"], a["address"]
        )
        for a in then["adverts"]
    ]
    ps.listen(None, bundles=stored / name, backend=playback_backend(adverts), on_rows=rows.extend)
    heard = [row.label for row in rows if row.window is not None]
    assert heard == [window["label"] for window in then["replay"]]


@pytest.mark.parametrize(
    ("stored", "log"), [("0.1.0", "log-v1.csv"), ("0.2.0", "log-v2.csv")], indirect=["stored"]
)
def test_a_released_log_gives_the_same_report(cli, stored, log, tmp_path):
    now = cli("report", FIXTURES / log, "--out", tmp_path, "--time-zone", "UTC", "--json").json()
    assert_still_holds(now["days"], json.loads((stored / "report.json").read_text()))
