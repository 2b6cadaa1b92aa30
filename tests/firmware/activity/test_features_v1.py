"""The board's features: equal in plain code, viper and the host's twin, and what they ignore."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezonode.activity.features_v1 import SLICE, Features
from piezosense.errors import InputError
from piezosense.signal.features_v1 import FeaturePlan, device_features
from piezosense.signal.traces import MAX_SAMPLES
from tests.hil.small_ints import with_overflow_checks
from tools.rigs.real_micropython import FIRMWARE, needs_micropython, run_micropython

FULL = 32767
PLANS = [(5, 10), (10, 23), (25, 125), (50, 250), (75, 301), (128, 640), (400, MAX_SAMPLES)]

ON_A_BOARD = """
import json, micropython, sys
from array import array
if not VIPER:
    sys.modules["piezonode.activity.kernels_viper"] = sys
from piezonode.activity.features_v1 import Features
assert ("piezonode.activity.kernels" in sys.modules) != VIPER
def compute(features, start):
    micropython.heap_lock()
    features.begin(start)
    while features.work():
        pass
    micropython.heap_unlock()
found = []
for plan, windows in CASES:
    count = plan[-1]
    features = Features(plan, count + plan[0])
    for window in windows:
        features.data[count : count + plan[0]] = array("h", window)
        compute(features, count)
        found.append(list(features.data[:count]))
print(json.dumps(found))
"""


def firmware_features(window, rate_hz):
    plan = FeaturePlan(rate_hz, len(window)).for_firmware()
    count = plan[-1]
    features = Features(plan, count + len(window))
    features.data[count : count + len(window)] = array("h", window)
    features.begin(count)
    while features.work():
        pass
    return features.data[:count].tolist()


def hard_windows(length):
    """Flat, faint and full-scale windows, with the shapes that make each sum its largest."""
    rng, time = np.random.default_rng(length), np.arange(length)
    return np.array(
        [
            np.full(length, -FULL),
            np.where(time == length // 2, 1, 0),
            np.where(time == 0, -FULL, FULL),
            np.where(time % 2, FULL, -FULL),
            np.where(time < length // 2, FULL, -FULL),
            np.where(time % 12 == 0, FULL, np.where(time % 12 == 6, -FULL, 0)),
            rng.integers(-FULL, FULL, length),
            rng.integers(2046, 2050, length),
            gait(length, 300),
        ]
    )


def gait(length, size, stride=55):
    phase = 2 * np.pi * np.arange(length) / stride
    shape = np.sin(phase) + 0.8 * np.sin(2 * phase + 1) + 0.6 * np.sin(3 * phase) ** 3
    return np.rint(size * shape).astype(int)


def named(window, rate_hz=50):
    names = FeaturePlan(rate_hz, len(window)).names
    return dict(zip(names, device_features([window], rate_hz)[0].tolist(), strict=True))


@st.composite
def windows(draw, largest=FULL):
    rate_hz, length = draw(st.sampled_from(PLANS[:5]))
    size = draw(st.sampled_from([1, 30, 2000, largest]))
    pattern = draw(st.lists(st.integers(-size, size), min_size=1, max_size=70))
    return np.resize(pattern, length), rate_hz


@given(windows())
def test_the_twin_equals_the_firmware(case):
    window, rate_hz = case
    assert device_features([window], rate_hz)[0].tolist() == firmware_features(window, rate_hz)


@needs_micropython
@pytest.mark.parametrize("viper", [True, False])
def test_micropython_equals_the_twin_without_allocating(viper, tmp_path):
    cases = [(FeaturePlan(*plan).for_firmware(), hard_windows(plan[1]).tolist()) for plan in PLANS]
    found = run_micropython(f"VIPER = {viper}\nCASES = {cases}\n{ON_A_BOARD}", tmp_path)
    expected = np.vstack([device_features(hard_windows(length), rate) for rate, length in PLANS])
    assert found == expected.tolist()


@needs_micropython
def test_nothing_reaches_2_to_the_30_in_the_longest_window(tmp_path):
    paths = [
        f"piezonode/{name}.py"
        for name in ("compat", "activity/features_v1", "activity/kernels", "activity/level")
    ]
    files = with_overflow_checks({path: (FIRMWARE / path).read_bytes() for path in paths})
    (tmp_path / "piezonode" / "activity").mkdir(parents=True)
    for path, source in files.items():
        (tmp_path / path).write_bytes(source)
    windows = hard_windows(MAX_SAMPLES)
    cases = [
        (FeaturePlan(rate, MAX_SAMPLES).for_firmware(), windows.tolist()) for rate in (25, 400)
    ]
    armed = "import small_ints\nsmall_ints._sampling.append(1)\n"
    found = run_micropython(f"{armed}VIPER = False\nCASES = {cases}\n{ON_A_BOARD}", tmp_path)
    assert found == np.vstack([device_features(windows, rate) for rate in (25, 400)]).tolist()
    # The discriminants' limits count on this.
    assert np.abs(found).max() < 2**12


@given(windows(largest=16000), st.integers(-16000, 16000))
def test_bias_and_polarity_change_nothing(case, bias):
    window, rate_hz = case
    plain, biased, inverted = device_features([window, window + bias, bias - window], rate_hz)
    assert plain.tolist() == biased.tolist() == inverted.tolist()


def test_gain_changes_only_the_signal_level():
    weak, strong = named(gait(250, 200)), named(gait(250, 1600))
    assert strong.pop("signal_level") - weak.pop("signal_level") == pytest.approx(3 * 32, abs=1)
    assert strong == pytest.approx(weak, abs=6)


@pytest.mark.parametrize("rate_hz", [25, 50, 100])
@pytest.mark.parametrize("stride_s", [0.88, 1.2, 1.52])
def test_the_stride_is_found_in_steps_of_40_ms(rate_hz, stride_s):
    features = named(gait(5 * rate_hz, 500, stride_s * rate_hz), rate_hz)
    assert features["stride"] * 0.04 == pytest.approx(stride_s)


def test_a_sine_correlates_with_itself_as_a_cosine():
    # The trace is scaled to a mean size of 256, and a product is divided by 256.
    features = named(np.rint(1000 * np.sin(2 * np.pi * np.arange(250) / 10)).astype(int))
    mean_size = np.abs(np.sin(2 * np.pi * np.arange(10) / 10)).mean()
    for lag in range(4):
        expected = 256 * 0.5 / mean_size**2 * np.cos(2 * np.pi * lag / 10)
        assert features[f"signal*signal+{lag}"] == pytest.approx(expected, abs=4)


def test_noise_is_less_regular_than_a_walk():
    noise = np.random.default_rng(0).integers(-500, 500, 250)
    assert named(noise)["regularity"] < named(gait(250, 500))["regularity"] / 2


@pytest.mark.parametrize(("rate_hz", "length"), PLANS)
def test_slices_are_short_and_add_up_to_the_stated_cost(rate_hz, length, monkeypatch):
    turns = []
    for name in ("distance", "rescale", "low_pass", "dot"):
        monkeypatch.setattr(
            f"piezonode.activity.features_v1.{name}", lambda *a: turns.append(a[2]) or 0
        )
    plan = FeaturePlan(rate_hz, length)
    features, slices = Features(plan.for_firmware(), len(plan.names) + length), 0
    features.begin(len(plan.names))
    while features.work():
        slices += 1
    assert len(turns) == slices and max(turns) <= SLICE
    assert sum(turns) == plan.loop_turns


@pytest.mark.parametrize(("rate_hz", "length"), [(4, 100), (401, 100), (50, 19), (50, 2001)])
def test_a_window_outside_the_limits_is_refused(rate_hz, length):
    with pytest.raises(InputError, match="--sample-rate"):
        FeaturePlan(rate_hz, length)
