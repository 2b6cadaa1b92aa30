"""The virtual board's count of time, against the first release on emulated processors."""

import pytest

from piezosense.virtual.board import Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts
from tools.benchmarks.endurance import earlier_bundle, wearer
from tools.benchmarks.work import timed_run, window_s
from tools.rigs.real_micropython import needs_micropython
from tools.rigs.released_bundles import released_bundle

pytestmark = needs_micropython


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    return lambda name: released_bundle(name, folder)


@pytest.mark.parametrize(
    ("viper", "window_ms", "slice_ms", "computing"),
    [(True, 41, 1.41, 0.09), (False, 235, 2.98, 0.149)],
)
def test_the_released_ac_bundle_costs_what_it_does_on_an_emulated_rp2040(
    release, viper, window_ms, slice_ms, computing
):
    bundle, recording = release("ac")
    timing = timed_run(bundle, recording, 31.5, viper=viper)
    found = (
        *(timing.sampling_s / timing.samples * 1e3, timing.longest_sample_s * 1e3),
        *(window_s(bundle, timing) * 1e3, timing.longest_slice_s * 1e3),
        *(timing.computing_share, timing.spinning_share),
    )
    assert found == pytest.approx((0.90, 1.53, window_ms, slice_ms, computing, 0.055), rel=0.3)


def test_version_0_2_0s_starter_does_too_though_the_weights_were_not_fitted_to_it(tmp_path):
    bundle = earlier_bundle("wrist", tmp_path)
    timing = timed_run(bundle, wearer("walking"), 121.5)
    found = (
        *(timing.sampling_s / timing.samples * 1e3, timing.longest_sample_s * 1e3),
        *(window_s(bundle, timing) * 1e3, timing.longest_slice_s * 1e3, timing.computing_share),
    )
    # In the first two minutes of MicroPython 1.28's rp2 port, before its heap had broken up.
    assert found == pytest.approx((0.33, 1.24, 14.1, 1.36, 0.026), rel=0.15)


def test_so_does_the_released_hotword_bundle(release):
    timing = timed_run(*release("hotword"), 10)
    found = (timing.sampling_s / timing.samples, timing.longest_slice_s, timing.computing_share)
    assert found == pytest.approx((0.30e-3, 1.9e-3, 0.71), rel=0.3)


def test_an_nrf52840_computes_for_as_long_as_an_emulated_cortex_m4f(release):
    assert 0.13 < timed_run(*release("ac-encrypted"), 31.5).computing_share < 0.26


def test_the_count_is_the_same_on_every_run_and_on_cpython(release):
    bundle, recording = release("ac")
    traces = []
    for runtime in ("micropython", "micropython", "cpython"):
        with VirtualBoard(bundle, runtime=runtime, timed=True, viper=False) as board:
            traces.append(board.run(board.readings(adc_counts(bundle, recording))[0], 8))
    assert traces[0].timing == traces[1].timing
    assert traces[2].timing.computing_s == pytest.approx(traces[0].timing.computing_s, rel=1e-3)


def test_half_the_speed_takes_twice_the_time_for_the_same_adverts(release):
    bundle, recording = release("ac")
    with VirtualBoard(bundle, timed=True) as board:
        readings = board.readings(adc_counts(bundle, recording))[0]
        full, half = (board.run(readings, 12, Conditions(speed=speed)) for speed in (1, 0.5))
    assert half.timing.working_s == pytest.approx(2 * full.timing.working_s, rel=0.02)
    assert [each.payload[11] for each in half.broadcasts] == [
        each.payload[11] for each in full.broadcasts
    ]
    assert len(full.broadcasts) == 3
