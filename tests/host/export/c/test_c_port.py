"""What checks a port, what a node says beside its label, and the folder's papers."""

import re
import struct
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

import piezosense as ps
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from piezosense.data.writer import write_recording
from piezosense.errors import InputError
from piezosense.export.c.library import export_library
from piezosense.export.c.readme import CREDITS
from piezosense.learning.model import load_model, starter_names
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.counts import storage_filter
from piezosense.signal.hum import reject_hum
from piezosense.signal.power import window_power
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.capacitor import charge_rate_mv_s, density_axis
from piezosense.tasks.capacitor.one_number import Classifier
from piezosense.tasks.pulse import Meter
from piezosense.tasks.signal.classifier import board_classifier
from piezosense.tasks.signal.takes import Scale
from tests.c_library.models import FIXTURES, PATHS, lively_counts, model_and_options
from tools.rigs.c_library.firmware import Firmware
from tools.rigs.c_library.machines import UNUSED_LEFT_OUT, Host, avr_trace, needs, run, sources
from tools.rigs.radio_nodes import FakeNode

pytestmark = [
    needs("gcc"),
    pytest.mark.filterwarnings("ignore::piezosense.errors.PiezosenseWarning"),
]
OPTIONAL = "-DOPTIONAL_PARTS"


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    @cache
    def trace(task):
        model, options = model_and_options(task)
        library = export_library(model, tmp_path_factory.mktemp(task) / "library", **options)
        samples = lively_counts(model, library.inputs)
        return library, samples, Host(library.root, OPTIONAL).trace(samples)

    return trace


def labels_and_readings(windows):
    """Each window's label, confidence and cadence. The first starts with the self-test's result."""
    return np.array(
        [struct.unpack("<3h", x[not n :][:2] + x[-4:]) for n, x in enumerate(windows)]
    ).T


@pytest.mark.parametrize("task", PATHS)
def test_the_self_test_passes_and_leaves_the_node_as_new(traced, task):
    library, samples, windows = traced(task)
    assert windows[0][0] == 1
    if task in ("calories", "capacitor", "pulse"):
        plain = Firmware(library.model, **model_and_options(task)[1]).trace(samples)
        pairs = zip([windows[0][1:], *windows[1:]], plain, strict=True)
        assert all(found.startswith(expected) for found, expected in pairs)


@needs("avr-gcc", "simavr")
@pytest.mark.parametrize("task", ["activity", "capacitor", "calories"])
def test_the_optional_parts_are_the_same_where_int_has_16_bits(traced, task):
    library, samples, windows = traced(task)
    found = avr_trace(library.root, samples[:800], OPTIONAL)
    assert found and found == windows[: len(found)]


@pytest.mark.parametrize(
    ("task", "file", "right", "wrong"),
    [
        ("activity", "pz_decision.c", "*large++", "*large"),
        ("calories", "pz_calories_node.c", "[1] << 10", "[1] << 9"),
        ("capacitor", "pz_internal.h", "value >= thresholds", "value > thresholds"),
        ("pulse", "pz_pulse_node.c", "swing * swing /", "(int16_t)(swing * swing) /"),
        ("signal", "pz_channel_features.c", "[0]] - values", "[0]] + values"),
    ],
)
def test_the_self_test_finds_wrong_arithmetic_and_the_node_says_so(
    tmp_path, task, file, right, wrong
):
    model, options = model_and_options(task)
    library = export_library(model, tmp_path / "library", **options)
    source = library.root / "src" / file
    source.write_text(source.read_text().replace(right, wrong))
    first, second, *_ = Host(library.root, OPTIONAL).trace(lively_counts(model, library.inputs))
    assert first[0] == 0
    if task == "pulse":
        assert len(second) == 2 + 4
    elif task == "signal":
        twin = FakeNode(model)
        twin.self_test_passed = False
        assert second[2:][20:23] == twin.payloads(model.labels[:2])[1][20:23]


def chances(model, samples, labels):
    """What the host's classifier gives to these labels."""
    length, hop = (round(each * model.rate_hz) for each in (model.window_s, model.hop_s))
    if model.task == "activity":
        classifier, signal = load_classifier(model), storage_filter(*samples.T)
        signal = reject_hum(signal, model.rate_hz) if classifier.rejects_hum else signal
        margins = classifier.decide(sliding_window_view(signal, length)[::hop])[1]
        shares = softmax(margins.clip(max=0) / 16, axis=1)
    elif model.task == "signal":
        found, windows = (
            board_classifier(model),
            sliding_window_view(samples, length, axis=0)[::hop],
        )
        shares = found.forest.votes(found.features(list(windows))) / len(found.forest.trees)
    elif model.task == "capacitor":
        axis = density_axis(charge_rate_mv_s(np.diff(samples[:, 0]), model.window_s))
        shares = Classifier.from_model(model).bayes.posterior(axis)
    else:
        axis = Meter.from_model(model).dbm(window_power(samples.reshape(-1, length)))
        shares = Classifier.from_model(model).bayes.posterior(axis)
    return 100 * shares[np.arange(len(labels)), labels]


@pytest.mark.parametrize(
    ("task", "within"), [("activity", 1), ("signal", 0.5), ("capacitor", 3), ("pulse", 5)]
)
def test_confidence_is_the_chance_that_the_host_gives_to_the_label(traced, task, within):
    library, samples, windows = traced(task)
    if task == "capacitor":
        samples = 1000 + np.cumsum(np.arange(80))[:, None]
        windows = Host(library.root, OPTIONAL).trace(samples)
    labels, confidence, _ = labels_and_readings(windows)
    assert confidence == pytest.approx(chances(library.model, samples, labels), abs=within)
    assert len(set(confidence)) > 1


@pytest.mark.parametrize("method", ["adaptive", "fixed"])
def test_cadence_is_the_wearers_and_a_lone_tree_claims_no_confidence(tmp_path, method):
    model = load_model(FIXTURES / "activity-v3-tree.model")
    library = export_library(model, tmp_path / "library", step_method=method).root
    if method == "fixed":
        signal, pace = 2000 * np.sin(2 * np.pi * np.arange(1500) / 30), 100
    else:
        walk = SyntheticWearer.from_seed(1).perform([("walking", 30)]).recording
        beam = add_harvester(walk, "beam")
        signal = beam.channel("ac_v")[:: round(beam.rate_hz / 50)] / VOLTS_PER_COUNT
        pace = 2 * ps.count_steps(beam).steps
    samples = np.concatenate([np.zeros(500), signal, np.zeros(750)]).round()[:, None]
    _, confidence, cadence = labels_and_readings(Host(library, OPTIONAL).trace(samples))
    assert cadence[0] == cadence[-1] == 0
    assert cadence[7:14] == pytest.approx(pace, rel=0.08)
    assert set(confidence) == {-1}


def classified(library):
    program = library.with_name("classify")
    run("cc", library / "extras/classify.c", *sources(library), "-o", program)
    printed = run(program, input=(library / "extras/counts.txt").read_bytes()).stdout.decode()
    assert printed == (library / "extras/expected.txt").read_text()
    assert len(set(printed.split())) > 1
    return printed.splitlines()


@cache
def outing(harvester):
    plan = [("still", 12), ("walking", 25), ("running", 15), ("still", 25), ("walking", 25)]
    return add_harvester(SyntheticWearer.from_seed(1).perform(plan).recording, harvester)


@pytest.mark.parametrize(
    ("task", "harvester", "options"),
    [
        ("activity", "insole", {}),
        ("activity", "beam", {}),
        ("activity", "beam", {"wiring": "biased-cap"}),
        ("calories", "beam", {}),
        ("capacitor", "insole", {}),
        ("capacitor", "insole", {"governor": True, "governor_v": 3.6}),
        ("pulse", "beam", {}),
        ("signal", "", {}),
        ("event", "", {}),
    ],
)
def test_a_recording_becomes_the_input_and_output_of_classify(tmp_path, task, harvester, options):
    model, wearer = model_and_options(task)
    if harvester:
        recording = outing(harvester)
    else:
        volts = Scale.of_model(model).volts(lively_counts(model, model.inputs).T)
        recording = Recording.from_channels(
            dict(zip(model.inputs, volts, strict=True)), model.rate_hz
        )
    given = {"recording": recording, "measure": False} | wearer | options
    printed = classified(ps.export(model, tmp_path / "library", **given).root)
    if task != "calories" and "governor" not in options:
        assert printed == [window.label for window in ps.predict(model, recording)]


def test_the_command_reads_a_loggers_file_and_writes_the_folders_papers(cli, tmp_path):
    np.savetxt(tmp_path / "a.txt", 1000 * outing("beam").channel("ac_v"), "%.1f")
    out, read = tmp_path / "wrist", ("--rate", outing("beam").rate_hz, "--unit", "mV")
    command = "export", "starter:wrist", "--out", out, "--prefix", "wrist"
    report = cli(*command, "--recording", tmp_path / "a.txt", *read, "--json").json()
    assert "running" in classified(out)
    assert (out / "LICENSE").read_text() == (Path(__file__).parents[4] / "LICENSE").read_text()
    page = (out / "README.md").read_text()
    sizes = (f"| {each['flash_bytes']} | {each['ram_bytes']} |" for each in report["sizes"])
    for fact in ("| ac_v |", "50 Hz", "`WRIST_LABEL_WALKING`", "Malekzadeh", "Hausdorff", *sizes):
        assert fact in page
    assert report["prefix"] == "wrist" and "README.md" in report["files"]
    write_recording(tmp_path / "short.csv", outing("beam").rows(0, 100))
    cli(*command, "--recording", tmp_path / "short.csv").refused("shorter than one window")
    with pytest.raises(InputError, match="cap_v"):
        ps.export(PATHS["capacitor"], out, recording=tmp_path / "short.csv")


def test_each_set_behind_a_starter_has_its_credit():
    assert {x for name in starter_names() for x in load_model(name).public_sets} <= CREDITS.keys()


@needs("arm-none-eabi-gcc")
def test_what_is_not_called_is_not_in_the_program(tmp_path):
    library = export_library(load_model("starter:wrist"), tmp_path / "library").root
    kept = "-Wl,-epiezosense_push,-upiezosense_init"
    flags = "-Os", "-mcpu=cortex-m4", "-mthumb", "-nostdlib", "-ffreestanding", *UNUSED_LEFT_OUT
    run("arm-none-eabi-gcc", *flags, kept, *sources(library), "-lgcc", "-o", tmp_path / "all")
    unused = re.compile("self_test|encryption|confidence")
    fewer = [each for each in sources(library) if not unused.search(Path(each).name)]
    assert len(fewer) == len(sources(library)) - 3
    run("arm-none-eabi-gcc", *flags, kept, *fewer, "-lgcc", "-o", tmp_path / "few")
    rows = run("arm-none-eabi-size", tmp_path / "all", tmp_path / "few").stdout.splitlines()
    assert rows[1].split()[:3] == rows[2].split()[:3]
