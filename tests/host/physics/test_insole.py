from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.recording import Recording
from piezosense.errors import InputError, PiezosenseWarning
from piezosense.physics.harvesters.insole import CAPSENSE, SEHS
from piezosense.physics.simulate import add_harvester
from piezosense.physics.storage import charge
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.counts import harvester_counts

WEARER = replace(SyntheticWearer.from_seed(0), weight_kg=70)


def moving(label, seconds, rate_hz=100, **options):
    return WEARER.perform([(label, seconds)], rate_hz, **options).recording


def seconds_a_charge(recording):
    """The time to gain the 0.92 V between two discharges."""
    steps_v = np.diff(recording.channels["cap_v"])
    return 0.92 * recording.duration_s / (steps_v.sum() + 0.92 * np.sum(steps_v < -0.5))


def strides(recording, samples):
    force_n = (recording.channels["front.force_n"] + recording.channels["rear.force_n"])[:samples]
    loaded = force_n > 0.3 * np.percentile(force_n, 95)
    return np.count_nonzero(loaded[1:] & ~loaded[:-1])


@pytest.fixture(scope="module")
def real_walks(public_set):
    dataset = open_dataset(public_set("gaitpdb"))
    return [dataset.load(entry) for entry in dataset.entries if entry.trial == "2"]


def test_capsense_charges_in_20_s_of_running_and_stays_between_its_thresholds():
    result = add_harvester(moving("running", 90), "insole")
    assert seconds_a_charge(result) == pytest.approx(20, rel=0.25)
    assert result.channels["cap_v"].min() == pytest.approx(3.08, abs=0.02)
    assert result.channels["cap_v"].max() == pytest.approx(4, abs=0.02)


def test_capsense_charges_in_20_s_from_real_runners_acceleration(public_set):
    dataset = open_dataset(public_set("motionsense", "insole"))
    times_s = [seconds_a_charge(dataset.load(e)) for e in dataset.entries if e.trial == "16"]
    assert np.median(times_s) == pytest.approx(20, rel=0.25)


def test_capsense_has_an_open_circuit_peak_of_20_8_v():
    never_conducts = replace(CAPSENSE, diode_v=1000)
    element_v = charge(never_conducts, moving("running", 20).channels["force_n"], 100, 0).element_v
    assert np.ptp(element_v[1000:1900]) / 2 == pytest.approx(20.8, rel=0.25)


def test_leakage_takes_over_700_s_from_4_v_to_3_08_v():
    cap_v = charge(CAPSENSE, np.zeros(1000), 1, 3.999).cap_v
    assert 700 < np.argmax(cap_v < 3.08) < 700 * 1.25


@pytest.mark.parametrize(("site", "expected_uj"), [("front", 92), ("rear", 72)])
def test_sehs_stores_its_energy_a_stride_from_real_force(real_walks, site, expected_uj):
    energies_uj = [
        1000
        / 2
        * add_harvester(walk, "insole").channels[f"{site}.cap_v"][4990] ** 2
        / strides(walk, 4990)
        for walk in real_walks
    ]
    assert np.mean(energies_uj) == pytest.approx(expected_uj, rel=0.25)


def test_sehs_under_the_whole_foot_reaches_5_v_in_55_s_of_real_force(real_walks):
    times_s = []
    for walk in real_walks:
        foot = Recording.from_channels({"force_n": sum(walk.channels.values())}, 100)
        cap_v = add_harvester(foot, "insole", preset="sehs", drain_every_s=0).channels["cap_v"]
        times_s.append(np.argmax(cap_v > 4.98) / 100 or np.inf)
    assert np.median(times_s) == pytest.approx(55, rel=0.25)


def test_sehs_meets_both_figures_for_a_synthetic_wearer():
    walk = moving("walking", 70, two_pads=True)
    pads = add_harvester(walk, "insole").channels
    stored_uj = 1000 / 2 * (pads["front.cap_v"][4990] ** 2 + pads["rear.cap_v"][4990] ** 2)
    assert stored_uj / strides(walk, 4990) == pytest.approx(92 + 72, rel=0.25)
    foot = add_harvester(moving("walking", 70), "insole", preset="sehs", drain_every_s=0)
    assert np.argmax(foot.channels["cap_v"] > 4.98) / 100 == pytest.approx(55, rel=0.25)


def test_sehs_is_emptied_every_50_s():
    cap_v = add_harvester(moving("walking", 110, two_pads=True), "insole").channels["rear.cap_v"]
    assert (np.flatnonzero(np.diff(cap_v) < -0.5) + 1).tolist() == [5000, 10_000]
    assert cap_v[[0, 5000]].max() < 0.01


@pytest.mark.parametrize("circuit", [CAPSENSE, SEHS], ids=["capsense", "sehs"])
def test_the_work_done_on_the_element_is_stored_drained_or_turned_to_heat(circuit):
    rate_hz, start_v = 2000, 3.5
    force_n = moving("running", 25, rate_hz).channels["force_n"]
    result = charge(circuit, force_n, rate_hz, start_v)
    element_v, cap_v = result.element_v, result.cap_v
    charges = np.diff(force_n) * circuit.volts_per_newton * circuit.element_f
    work_j = charges @ (element_v[1:] + element_v[:-1]) / 2
    current_a = np.maximum(np.abs(element_v) - cap_v - 2 * circuit.diode_v, 0) / circuit.series_ohm
    heat_w = current_a * (2 * circuit.diode_v + current_a * circuit.series_ohm)
    heat_w += element_v**2 / circuit.shunt_ohm
    heat_w += circuit.storage_f * cap_v**2 / circuit.leak_time_constant_s
    held_j = (
        circuit.storage_f * (cap_v[-1] ** 2 - start_v**2) + circuit.element_f * element_v[-1] ** 2
    )
    assert result.drained_j > 0
    assert held_j / 2 + result.drained_j + heat_w.sum() / rate_hz == pytest.approx(work_j, rel=0.02)


@given(st.lists(st.floats(0, 5000), min_size=2, max_size=200), st.sampled_from([1, 50, 5000]))
def test_whatever_the_force_the_capacitor_gets_no_more_charge_than_the_element_made(force, rate_hz):
    circuit = replace(SEHS, full_v=1e6, drain_every_s=np.inf)
    cap_v = charge(circuit, np.array(force), rate_hz, 0).cap_v
    made = np.abs(np.diff(force)).sum() * circuit.volts_per_newton * circuit.element_f
    assert 0 <= cap_v.min() <= cap_v.max() <= made / circuit.storage_f + 1e-12


def test_the_sampling_rate_hardly_changes_the_charge():
    slow, fast = (add_harvester(moving("running", 30, rate), "insole") for rate in (50, 500))
    assert seconds_a_charge(slow) == pytest.approx(seconds_a_charge(fast), rel=0.05)


def test_the_filling_capacitor_lifts_the_signal_and_the_storage_filter_takes_that_out():
    result = add_harvester(moving("walking", 48), "insole", preset="sehs")
    raw, filtered = result.channels["a_v"] - result.channels["b_v"], harvester_counts(result)
    early, late = slice(500, 1000), slice(4200, 4700)
    assert raw[late].std() / raw[early].std() > 2.5
    assert filtered[late].std() / filtered[early].std() == pytest.approx(1, abs=0.2)


def test_from_acceleration_a_heavier_wearer_charges_faster_and_no_weight_is_a_warning():
    run = moving("running", 30)
    run = replace(run, channels={k: v for k, v in run.channels.items() if k != "force_n"})
    light, heavy = (add_harvester(run, "insole", Entry("", weight_kg=kg)) for kg in (50, 100))
    assert seconds_a_charge(light) > 2 * seconds_a_charge(heavy)
    with pytest.warns(PiezosenseWarning, match="70 kg"):
        add_harvester(run, "insole")
    in_g = replace(run, channels={k: v / 9.81 for k, v in run.channels.items()})
    with pytest.raises(InputError, match="gravity"):
        add_harvester(in_g, "insole", weight_kg=70)


def test_the_capacitor_leaks_through_a_gap():
    time_s = np.concatenate([np.arange(100), np.arange(100) + 7000]) / 10
    still = Recording(time_s, {"force_n": np.zeros(200)}, 10)
    cap_v = add_harvester(still, "insole", start_v=3.99).channels["cap_v"]
    assert cap_v[100] == pytest.approx(3.1, abs=0.03)
