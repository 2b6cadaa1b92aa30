import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.errors import InputError
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.model import Model, load_model, save_model

MODEL = Model(
    task="activity",
    labels=("läuft", 'say "hi"\n'),
    rate_hz=50,
    window_s=5,
    hop_s=2.5,
    features=("rms",),
    origin="synthetic",
    parameters={"trees": [[1, 2, 3]]},
    scores=Evaluation.of_labels("ab", "aa", "synthetic", "by hand"),
)
TEXT = json.dumps(MODEL.to_json())
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)


def test_a_model_comes_back_whole_with_the_same_id(tmp_path):
    save_model(MODEL, tmp_path / "m")
    loaded = load_model(tmp_path / "m")
    assert (loaded.to_json(), loaded.model_id) == (MODEL.to_json(), MODEL.model_id)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (TEXT[:-20], "cut short"),
        ("time_s,ac_v\n0,1\n", "not a piezosense model"),
        ("[1, 2]", "not a piezosense model"),
        (TEXT.replace('"format_version": 3', '"format_version": 4'), "newer piezosense"),
        (TEXT.replace('"rate_hz": 50', '"rate_hz": NaN'), "damaged"),
        (TEXT.replace("[[1, 2, 3]]", "[" * 40 + "]" * 40), "nested"),
        ("[" * 100_000, "nested"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "m").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "m")


@given(st.sampled_from(sorted(MODEL.to_json())), JSON_VALUES)
def test_any_value_in_any_field_loads_or_is_refused(tmp_path, key, value):
    (tmp_path / "m").write_text(json.dumps(MODEL.to_json() | {key: value}))
    try:
        loaded = load_model(tmp_path / "m")
    except InputError as error:
        assert str(tmp_path / "m") in str(error)
    else:
        assert loaded.rate_hz > 0 and 0 <= loaded.model_id < 2**16


def test_a_model_replaces_a_model_but_not_a_recording(tmp_path):
    save_model(MODEL, tmp_path / "m")
    save_model(MODEL, tmp_path / "m")
    (tmp_path / "walk.csv").write_text("time_s,ac_v\n")
    with pytest.raises(InputError, match="--force"):
        save_model(MODEL, tmp_path / "walk.csv")
    assert (tmp_path / "walk.csv").read_text() == "time_s,ac_v\n"


def test_a_file_that_only_mentions_the_format_is_not_replaced(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("Train a piezosense-model on Monday.")
    with pytest.raises(InputError, match="--force"):
        save_model(MODEL, notes)
    assert notes.read_text() == "Train a piezosense-model on Monday."
