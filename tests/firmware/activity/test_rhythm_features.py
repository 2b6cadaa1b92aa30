"""A board's features: equal in plain code, viper and the host's twin, and what they mean."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezonode.activity.rhythm_features import Features
from piezosense.signal.board_features import feature_plan, feature_versions
from tests.firmware.activity.test_features_v1 import ON_A_BOARD, gait, hard_windows
from tests.hil.small_ints import with_overflow_checks
from tools.rigs.real_micropython import FIRMWARE, needs_micropython, run_micropython

VERSIONS = [each for each in feature_versions() if each != "v1"]
FRAMINGS = [(5, 10), (15, 1000), (25, 125), (50, 25), (50, 250), (75, 301), (400, 2000)]
PLANS = [feature_plan(*framing, version) for framing in FRAMINGS for version in VERSIONS]
# The window lies clear of the cells that the features use.
SCRIPT = (
    ON_A_BOARD.replace("activity.features_v1", "activity.rhythm_features")
    .replace("count + plan[0]", "99 + plan[0]")
    .replace("[count :", "[99 :")
    .replace("compute(features, count)", "compute(features, 99)")
)


def rhythm_features(windows, rate_hz, *version):
    return feature_plan(rate_hz, len(windows[0]), *version).compute(np.array(windows))


def cases():
    return [(tuple(x.for_firmware()), hard_windows(x.length).tolist()) for x in PLANS]


def expected():
    return [row for each in PLANS for row in each.compute(hard_windows(each.length)).tolist()]


@pytest.mark.parametrize("version", VERSIONS)
@given(st.integers(5, 400), st.integers(10, 400), st.sampled_from([2, 300, 32767]), st.integers(0))
def test_the_hosts_twin_gives_the_firmwares_integers(version, rate_hz, length, size, seed):
    window = np.random.default_rng(seed).integers(-size, size, length)
    plan = feature_plan(rate_hz, length, version).for_firmware()
    features = Features(plan, 99 + length)
    features.data[99 : 99 + length] = array("h", window)
    features.begin(99)
    while features.work():
        pass
    found = features.data[: plan[-1]].tolist()
    assert found == rhythm_features([window], rate_hz, version)[0].tolist()
    assert max(map(abs, found)) <= 4096


@needs_micropython
@pytest.mark.parametrize("viper", [True, False])
def test_micropython_gives_them_too_and_allocates_nothing(viper, tmp_path):
    assert run_micropython(f"VIPER = {viper}\nCASES = {cases()}\n{SCRIPT}", tmp_path) == expected()


@needs_micropython
def test_nothing_reaches_2_to_the_30(tmp_path):
    names = ("compat", "activity/rhythm_features", "activity/kernels", "activity/level")
    sources = {f"piezonode/{n}.py": (FIRMWARE / f"piezonode/{n}.py").read_bytes() for n in names}
    (tmp_path / "piezonode" / "activity").mkdir(parents=True)
    for path, source in with_overflow_checks(sources).items():
        (tmp_path / path).write_bytes(source)
    armed = "import small_ints\nsmall_ints._sampling.append(1)\nVIPER = False\n"
    assert run_micropython(f"{armed}CASES = {cases()}\n{SCRIPT}", tmp_path) == expected()


@pytest.mark.parametrize("stride", [42, 55, 71])
def test_the_stride_is_found_to_a_fifth_of_a_value(stride):
    found = dict(
        zip(
            feature_plan(50, 250).names,
            rhythm_features([gait(250, 300, stride)], 50)[0],
            strict=True,
        )
    )
    assert found["stride_lag"] / 16 == pytest.approx(stride / 4, abs=0.2)


def test_bias_and_polarity_hardly_matter_and_gain_moves_the_level_alone():
    walk = gait(250, 300) - round(gait(250, 300).mean())
    plain, *others = rhythm_features([walk, walk + 2000, -walk, 2 * walk], 50)
    assert np.abs(others - plain)[:, 1:].max() <= 8
    assert (others - plain)[:, 0] == pytest.approx([0, 0, 32], abs=1)
