import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.recording import Recording, Span
from piezosense.data.writer import write_dataset
from piezosense.errors import PiezosenseWarning
from piezosense.physics.adc import AdcOptions
from piezosense.physics.harvesters.beam import beam_voltage
from piezosense.physics.harvesters.inertial import InertialOptions, inertial_voltage
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import write_synthetic_dataset

COUNT_V = 3.3 / 4095


def upright(vertical, rate_hz, site=""):
    zeros = np.zeros(len(vertical))
    channels = {f"{site}acc_x": zeros, f"{site}acc_y": zeros, f"{site}acc_z": 9.81 + vertical}
    return Recording.from_channels(channels, rate_hz)


def sine(hz, rate_hz, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz)


@pytest.fixture(scope="module")
def motion(tmp_path_factory):
    folder = tmp_path_factory.mktemp("motion") / "set"
    return write_synthetic_dataset(folder, people=1, trials=1, duration_s=6, rate_hz=50)


@pytest.mark.parametrize(("hz", "rate_hz"), [(2, 25), (2, 50), (12, 50), (27, 128), (200, 1000)])
def test_the_beam_follows_its_transfer_function_in_size_and_phase(hz, rate_hz):
    s, w = 2j * np.pi * hz, 2 * np.pi * 27
    response = -4.1e-4 * s * w**2 / (s**2 + 2 * 0.3 * w * s + w**2)
    time_s = np.arange(4 * rate_hz) / rate_hz
    expected = (response * np.exp(s * time_s)).imag
    error = (beam_voltage(sine(hz, rate_hz, 4), rate_hz) - expected)[rate_hz:-rate_hz]
    assert np.abs(error).max() < 0.01 * abs(response)


@pytest.mark.parametrize("axis", ["mean", "z"])
def test_the_beam_follows_a_real_harvester_below_15_hz(public_set, axis):
    dataset, correlations, ratios = open_dataset(public_set("keh-gait")), [], []
    for entry in dataset.entries:
        real = dataset.load(entry)
        with pytest.warns(PiezosenseWarning, match="already has harvester voltage"):
            modelled = add_harvester(real, "beam", entry, axis=axis)
        low_pass = butter(4, 15, fs=real.rate_hz, output="sos")
        a, b = (sosfiltfilt(low_pass, each.channels["ac_v"]) for each in (real, modelled))
        correlations.append(abs(np.corrcoef(a, b)[0, 1]))
        ratios.append(b.std() / a.std())
    assert np.median(correlations) >= 0.9
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_the_beam_does_not_depend_on_how_the_sensor_is_turned():
    straight = upright(sine(2, 50), 50)
    z = straight.channels["acc_z"]
    turned = Recording.from_channels({"acc_x": -0.6 * z, "acc_y": 0.8 * z, "acc_z": 0 * z}, 50)
    a, b = (add_harvester(each, "beam").channels["ac_v"] for each in (straight, turned))
    assert np.abs(a - b).max() <= 1.01 * COUNT_V


def test_at_rest_there_is_only_bias_and_two_counts_of_noise_in_whole_steps():
    counts = add_harvester(upright(np.zeros(20_000), 50), "beam").channels["ac_v"] / COUNT_V
    assert np.allclose(counts, np.round(counts))
    assert counts.mean() == pytest.approx(2047.5, abs=0.1)
    assert counts.std() == pytest.approx(2, rel=0.03)


def test_a_signal_beyond_the_adc_clips():
    volts = add_harvester(upright(500 * sine(5, 50), 50), "beam").channels["ac_v"]
    assert (volts.min(), volts.max()) == (0, pytest.approx(3.3))


def test_a_jump_across_a_gap_is_no_blow_to_the_beam():
    whole = upright(np.repeat([0.0, 50.0], 100), 50)
    time_s = whole.time_s + np.repeat([0, 10], 100)
    result = add_harvester(Recording(time_s, whole.channels, 50), "beam", adc=AdcOptions(0, 1.0))
    assert np.ptp(result.channels["ac_v"]) == 0
    assert np.array_equal(result.time_s, time_s)


def test_each_site_gets_its_own_voltage_and_noise_and_keeps_its_columns():
    sites = [upright(np.zeros(200), 50, site).channels for site in ("wrist.", "ankle.")]
    source = Recording.from_channels(sites[0] | sites[1], 50, label="still")
    result = add_harvester(source, "beam")
    assert list(result.channels) == [*source.channels, "wrist.ac_v", "ankle.ac_v"]
    assert not np.array_equal(result.channels["wrist.ac_v"], result.channels["ankle.ac_v"])
    assert (result.origin, result.labels) == ("modelled", (Span(0, 4, "still"),))


@pytest.mark.parametrize("rate_hz", [50, 1000])
def test_the_inertial_harvester_within_its_travel_gives_the_textbook_power(rate_hz):
    m, k, b, w, size = 1e-3, 0.17, 5e-4, 2 * np.pi * 3, 0.5
    speed = size * w / abs(k / m - w**2 + 1j * w * b / m)
    volts = inertial_voltage(
        np.outer(9.81 + size * sine(3, rate_hz, 60), [0, 0.6, 0.8]), rate_hz, InertialOptions()
    )
    assert np.mean(volts[30 * rate_hz :] ** 2) / 500 == pytest.approx(b * speed**2 / 2, rel=0.04)


def test_the_travel_limit_holds_back_an_inertial_harvester_at_resonance():
    acc = np.outer(9.81 + 3 * sine(2.07, 50, 60), [0, 0, 1])
    limited, free = (inertial_voltage(acc, 50, InertialOptions(travel_mm=mm)) for mm in (10, 1e4))
    assert np.mean(limited**2) < np.mean(free**2) / 20


@pytest.mark.parametrize(
    ("harvester", "added"),
    [("beam", ["ac_v"]), ("inertial", ["ac_v"]), ("insole", ["a_v", "b_v", "cap_v"])],
)
def test_simulate_keeps_the_index_and_the_source_columns(cli, motion, tmp_path, harvester, added):
    facts = cli(
        "simulate", motion.root, "--harvester", harvester, "--out", tmp_path / "o", "--json"
    )
    assert facts.json()["origin"] == "synthetic"
    made = open_dataset(tmp_path / "o")
    assert made.entries == motion.entries
    source = motion.load(motion.entries[1]).channels
    assert list(made.load(made.entries[1]).channels) == [*source, *added]


def test_noise_follows_from_the_seed_and_the_file_alone(cli, motion, tmp_path):
    last = motion.entries[-1]
    write_dataset(tmp_path / "one", [(last, motion.load(last))])

    def simulated(source, name, *flags):
        cli("simulate", source, "--out", tmp_path / name, *flags).succeeded()
        return (tmp_path / name / last.file).read_bytes()

    whole = simulated(motion.root, "a")
    assert whole == simulated(tmp_path / "one", "b")
    assert whole != simulated(tmp_path / "one", "c", "--seed", 1)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--harvester", "steam"], "beam"),
        (["--harvester", "beam", "--preset", "sehs"], "does not apply"),
        (["--axis", "w"], "--axis"),
        (["--noise", "nan"], "--noise"),
        (["--harvester", "insole", "--full-v", 2], "--drained-v"),
        (["--harvester", "acoustic"], "sound"),
    ],
)
def test_bad_settings_leave_nothing_behind(cli, motion, tmp_path, flags, phrase):
    cli("simulate", motion.root, "--out", tmp_path / "out", *flags).refused(phrase)
    assert not list(tmp_path.iterdir())


def test_simulate_never_replaces_its_own_source(cli, tmp_path):
    write_dataset(tmp_path / "set", [(Entry("a.csv"), upright(np.zeros(100), 50))])
    cli("simulate", tmp_path / "set", "--out", tmp_path / "set", "--force").refused("being read")
