import inspect
import subprocess
import sys

import pytest

import piezosense as ps
from piezosense.physics.wearer import write_synthetic_dataset


@pytest.fixture(scope="module")
def volts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api") / "motion"
    write_synthetic_dataset(folder, people=2, trials=1, labels=["still", "running"])
    return ps.simulate(folder)


@pytest.fixture(scope="module")
def model(volts):
    return ps.train(volts)


def test_importing_the_package_loads_no_library():
    code = "import sys, piezosense; assert not {'numpy', 'rich', 'bleak'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("names", "unneeded"),
    [
        ("InputError", "data tasks"),
        ("read_recording open_dataset Dataset", "tasks physics radio export report"),
        ("train evaluate load_model", "radio export connect virtual report"),
        ("predict count_steps export", "connect virtual report"),
    ],
)
def test_a_name_loads_only_the_packages_that_it_needs(names, unneeded):
    code = f"import sys, piezosense; [getattr(piezosense, x) for x in {names.split()}]"
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; print(*sys.modules)"])
    assert not {f"piezosense.{x}" for x in unneeded.split()} & set(loaded.decode().split())


def test_export_is_a_function_and_still_a_package(model, tmp_path):
    library = ps.export(model, tmp_path / "c", step_method="fixed")
    assert "src/pz_peak_steps.c" in library.files
    assert ps.export.c.library.Library is type(library)


def test_every_public_function_is_typed_and_documented():
    for name in ps.__all__:
        assert name in dir(ps)
        value = getattr(ps, name)
        assert value.__doc__
        if inspect.isfunction(value):
            assert {*inspect.signature(value).parameters, "return"} == set(value.__annotations__)


def test_paths_and_objects_give_the_same_answers(volts, model, tmp_path):
    recording = volts.load(next(entry for entry in volts.entries if entry.label == "running"))
    ps.save_model(model, tmp_path / "m.model")
    ps.build(str(tmp_path / "m.model"), "pico-w", tmp_path / "node")
    predicted = [window.label for window in ps.predict(tmp_path / "m.model", recording)]
    assert set(predicted) == {"running"}
    assert [window.label for window in ps.replay(tmp_path / "node", recording).windows] == predicted
    assert all(window.values["kcal"] > 0 for window in ps.predict(model, recording, weight_kg=70))


def test_recordings_in_memory_are_not_both_trained_and_tested_on(volts):
    recordings = [volts.load(entry) for entry in volts.entries]
    model = ps.train(recordings[:2])
    assert "2 recordings left out" in ps.evaluate(recordings, model).protocol


def test_a_model_and_an_evaluation_print_briefly(model):
    assert repr(model).splitlines() == [
        "Model: activity, 50 Hz, 5 s windows; labels: running, still",
        f"Balanced accuracy 1.000 (synthetic; {model.scores.protocol})",
    ]
    assert repr(model.scores).splitlines()[1].startswith("  running  recall 1.000")


def test_a_mistyped_option_is_named(volts, model, tmp_path):
    for call in (
        lambda: ps.train(volts, windw_s=4),
        lambda: ps.build(model, "pico-w", tmp_path / "node", windw_s=4),
        lambda: ps.read_recording("walk.csv", windw_s=4),
        lambda: ps.write_report("log.csv", windw_s=4),
    ):
        with pytest.raises(ps.InputError, match="no option windw_s"):
            call()
