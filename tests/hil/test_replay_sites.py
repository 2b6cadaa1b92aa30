"""`replay` takes the same harvester of a recording as `predict` does."""

import pytest

from piezosense.physics.wearer import write_synthetic_dataset


@pytest.mark.parametrize("harvester", ["beam", "insole"])
def test_a_model_of_a_named_site_runs_on_a_boards_own_recording(
    cli, tmp_path, monkeypatch, harvester
):
    monkeypatch.chdir(tmp_path)
    size = {"people": 2, "trials": 1, "duration_s": 15}
    walks = write_synthetic_dataset("set", labels=("still", "walking"), harvester=harvester, **size)
    for file in map(walks.path, walks.entries):
        (tmp_path / "own.csv").write_bytes(data := file.read_bytes())
        header, rows = data.split(b"\n", 1)
        file.write_bytes(header.replace(b",", b",rear.") + b"\n" + rows)
    cli("train", "set", "--out", "model").succeeded()
    inputs = cli("build", "model", "--board", "pico-w", "--out", "node", "--json").json()["inputs"]
    assert inputs[0]["column"].startswith("rear.")

    for command in (("predict", "model"), ("replay", "node")):
        windows = cli(*command, "own.csv", "--json").json()["windows"]
        assert [window["label"] for window in windows] == ["walking"] * 5
