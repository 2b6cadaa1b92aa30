import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezosense.data.recording import Recording
from piezosense.errors import PiezosenseWarning
from piezosense.fitness.step_settings import StepOptions, step_settings
from piezosense.fitness.steps import CountOptions, count_steps
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer
from tests.host.fitness.walks import beam_walk, rest, staircase, voltage

BODY = CountOptions(placement="body")


@given(
    cadence_spm=st.integers(66, 200),
    volts=st.sampled_from([0.01, -0.03, 0.3, -3.0]),
    rate_hz=st.sampled_from([20, 25, 32, 50, 100]),
)
def test_any_cadence_amplitude_polarity_and_rate_is_counted(cadence_spm, volts, rate_hz):
    walk = voltage(beam_walk(cadence_spm, volts=volts, rate_hz=rate_hz), rate_hz=rate_hz)
    count = count_steps(walk, CountOptions(placement="body", sample_rate_hz=rate_hz))
    assert count.steps == pytest.approx(cadence_spm, rel=0.05, abs=2)
    settled = count.between(6, 60)
    assert settled.steps == pytest.approx(0.9 * cadence_spm, abs=1.5)
    assert settled.cadence_spm == pytest.approx(cadence_spm, rel=0.01)


@pytest.mark.parametrize("rate_hz", [20, 50, 400])
@pytest.mark.parametrize("cadence_spm", [50, 110, 180])
def test_a_pure_tone_is_one_step_a_cycle(cadence_spm, rate_hz):
    tone = 0.2 * np.sin(2 * np.pi * cadence_spm / 60 * np.arange(60 * rate_hz) / rate_hz)
    count = count_steps(voltage(tone, rate_hz=rate_hz), BODY)
    assert count.steps == pytest.approx(cadence_spm, abs=2)


def test_the_count_follows_a_walk_into_a_run_and_stops_with_it():
    parts = rest(10), beam_walk(100, 30), beam_walk(170, 30, volts=0.3), rest(20)
    count = count_steps(voltage(*parts))
    assert count.between(10, 40).steps == pytest.approx(50, abs=2)
    assert count.between(40, 71).steps == pytest.approx(85, abs=3)
    assert count.between([0, 71], [10, 90]).steps == 0


SECONDS = np.arange(15_000) / 50


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(len(SECONDS)),
        rest(300),
        rest(300, noise_v=0.004),
        rest(300) + SECONDS / 300,
        rest(300) + 0.8 * (SECONDS % 7 < 0.05),
    ],
    ids=["flat", "noise", "a poor converter", "drift", "knocks"],
)
def test_nothing_is_counted_at_rest(signal):
    assert count_steps(voltage(signal)).steps == 0


@pytest.mark.parametrize("volts", [0.01, 0.1, 1])
def test_mains_hum_is_not_a_run(volts):
    # Sampled at 50 Hz, 60 Hz looks like 600 beats a minute.
    hum = voltage(rest(300) + volts * np.sin(2 * np.pi * 60 * SECONDS))
    assert count_steps(hum).steps == 0


def test_a_low_rate_counts_a_walk_and_warns_of_runs():
    with pytest.warns(PiezosenseWarning, match="20 Hz"):
        count = count_steps(voltage(beam_walk(110, rate_hz=10), rate_hz=10))
    assert count.steps == pytest.approx(110, abs=2)


@pytest.mark.parametrize(("beats", "expected"), [(1, 0), (2, 0), (4, 4), (7, 7), (10, 10)])
def test_two_beats_are_a_fidget_and_four_are_a_walk(beats, expected):
    counted = count_steps(voltage(rest(5), beam_walk(120, beats / 2), rest(5))).steps
    assert counted == pytest.approx(expected, abs=bool(expected))


def test_the_floor_can_be_raised_over_a_harvester_that_rings_at_rest():
    hum = voltage(beam_walk(120, volts=0.005))
    assert count_steps(hum).steps > 100
    assert count_steps(hum, CountOptions(step_floor_v=0.02)).steps == 0


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(1, 1999), max_size=5, unique=True))
def test_how_a_recording_is_cut_into_chunks_changes_nothing(cuts):
    walk = voltage(beam_walk(110, 20, rate_hz=100), rate_hz=100)
    edges = [0, *sorted(cuts), len(walk)]
    chunks = map(walk.rows, edges, edges[1:])
    assert count_steps(chunks).step_s == pytest.approx(count_steps(walk).step_s)


def test_a_logger_that_leaves_out_zeros_is_counted():
    pulses_v = np.maximum(5 * np.sin(2 * np.pi * SECONDS[:1500] / 0.75) - 2, 0)
    logged = Recording(SECONDS[:1500][pulses_v > 0], {"ac_v": pulses_v[pulses_v > 0]}, 50)
    assert count_steps(logged, BODY).steps == pytest.approx(40, abs=2)


def test_a_long_gap_has_no_steps_and_takes_no_time():
    walk = voltage(beam_walk(120, 40))
    broken = Recording(walk.time_s + 1000 * (walk.time_s >= 20), walk.channels, 50)
    total = count_steps(broken).total
    assert (total.steps, total.duration_s) == pytest.approx((80, 40), abs=2)
    assert total.cadence_spm == pytest.approx(120, rel=0.02)


@pytest.mark.parametrize("harvester", ["beam", "insole"])
def test_one_foot_and_the_whole_body_give_the_same_steps(harvester):
    wearer = SyntheticWearer.from_seed(7)
    day = wearer.perform([("still", 15), ("walking", 40), ("still", 10), ("running", 20)], 100)
    count = count_steps(add_harvester(day.recording, harvester, wearer.entry("day.csv")))
    assert count.settings.placement == {"beam": "body", "insole": "insole"}[harvester]
    assert count.steps == pytest.approx(day.steps, abs=4)
    assert count.by_activity()["still"].steps <= 2


@pytest.mark.parametrize(
    ("inputs", "worn_at", "expected"),
    [
        (["ac_v"], "", "body"),
        (["ac_v"], "Left shoe", "insole"),
        (["heel.ac_v"], "", "insole"),
        (["a_v", "b_v", "cap_v"], "", "insole"),
        (["a_v", "b_v", "cap_v"], "front_pocket", "body"),
        (["wrist.a_v", "wrist.b_v", "wrist.cap_v"], "", "body"),
        (["rear.a_v", "rear.b_v", "rear.cap_v"], "", "insole"),
    ],
)
def test_the_placement_follows_the_index_then_the_wiring(inputs, worn_at, expected):
    assert step_settings(50, inputs, StepOptions(), worn_at).placement == expected


def test_a_shoe_on_one_channel_is_suspected_and_can_be_declared():
    strides = voltage(0.2 * np.sin(2 * np.pi * 55 / 60 * SECONDS[:3000]))
    with pytest.warns(PiezosenseWarning, match="--placement insole"):
        count_steps(strides)
    assert count_steps(strides, CountOptions(placement="insole")).steps == pytest.approx(110, abs=3)


def test_a_slow_walkers_heel_is_followed_between_its_short_strikes():
    strikes_v = 2.0 * (SECONDS[:6000] % 2 < 0.35)
    count = count_steps(voltage(rest(120) + strikes_v), CountOptions(placement="insole"))
    assert count.steps == pytest.approx(120, abs=4)


def test_each_stair_of_the_capacitor_is_two_steps():
    count = count_steps(staircase(50))
    assert count.settings.method == "capacitor"
    assert count.steps == pytest.approx(100, abs=3)


def test_a_leaking_capacitor_has_no_stairs():
    leak = Recording.from_channels({"cap_v": rest(300) + 2 - SECONDS / 800}, 50)
    assert count_steps(leak).steps == 0


@pytest.mark.parametrize(
    ("cadence_spm", "volts", "expected"), [(120, 0.3, 120), (120, 0.1, 0), (180, 0.3, 90)]
)
def test_the_fixed_thresholds_miss_low_peaks_and_fast_steps(cadence_spm, volts, expected):
    tone = 1.65 + volts * np.sin(2 * np.pi * cadence_spm / 60 * SECONDS[:3000])
    assert count_steps(voltage(tone), CountOptions(step_method="fixed")).steps == expected
