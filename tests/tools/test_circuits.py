"""The guide's circuits in ngspice, from the values that are drawn."""

import math
from types import SimpleNamespace

import pytest

from piezonode.capacitor import drain
from piezosense.physics.harvesters.insole import CAPSENSE, SEHS
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.capacitor_level import ZENER_KNEE_V
from piezosense.signal.counts import VOLTS_PER_COUNT
from piezosense.virtual.guest.drain_mock import Capacitor
from tools.circuits import checks, ngspice
from tools.circuits.netlists import RELEASED, biased, bridge
from tools.drawings.front_ends import FRONT_ENDS

pytestmark = pytest.mark.skipif(
    not ngspice.is_installed(), reason="ngspice is not on the PATH (apt install ngspice)"
)
DISTINCT = {parts: name for name, parts in reversed(FRONT_ENDS.items())}
each_front_end = pytest.mark.parametrize("parts", DISTINCT, ids=DISTINCT.values())
PICO = FRONT_ENDS["pico-w"]
START_V, STOP_V = drain.START * VOLTS_PER_COUNT, drain.STOP * VOLTS_PER_COUNT


def is_safe(volts):
    return volts[0] > -0.3 and volts[1] < 3.6


def moving(activity, seconds=8):
    return SyntheticWearer.from_seed(0).perform([(activity, seconds)]).recording


@each_front_end
def test_100_volts_leave_every_pin_within_its_limits(parts):
    assert is_safe(checks.knock_v(biased(parts.biased), 0.003))
    assert is_safe(checks.knock_v(biased(parts.biased), 0.3))
    assert is_safe(checks.knock_v(bridge(parts.bridge, start_v=6.4), 0.3, element_f=1e-6))


def test_without_c4_a_held_press_lifts_the_rail_of_a_sleeping_board():
    assert not is_safe(checks.knock_v(biased(PICO.biased, RELEASED), 0.3))


@each_front_end
def test_the_filters_pass_a_heel_strike_and_take_half_off_the_mains(parts):
    bands = checks.pass_band(biased(parts.biased)), checks.tap_band(bridge(parts.bridge, start_v=4))
    for band, divider in zip(bands, (parts.biased, parts.bridge), strict=True):
        assert band.low_hz < 1.5 and 25 < band.high_hz < 35
        assert band.db[20] > -2 and band.db[60] < -6
        assert band.peak == pytest.approx(1 / divider.ratio, rel=0.1)


def test_with_no_filter_the_biased_circuit_has_the_band_of_its_two_corners():
    band = checks.pass_band(biased(PICO.biased, RELEASED))
    assert band.low_hz == pytest.approx(1 / (2 * math.pi * 1.22e6 * 100e-9), rel=0.05)
    assert band.high_hz == pytest.approx(1 / (2 * math.pi * 180e3 * 1e-9), rel=0.05)


@each_front_end
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_a_lead_picks_up_less_hum_than_with_the_released_parts(parts, mains_hz):
    pairs = [
        (biased(parts.biased), biased(parts.biased, RELEASED)),
        (bridge(parts.bridge, start_v=4), bridge(parts.bridge, RELEASED, start_v=4)),
    ]
    for today, released in pairs:
        assert 0 < checks.hum_v(today, mains_hz) < 0.6 * checks.hum_v(released, mains_hz)


@each_front_end
def test_the_adc_takes_little_from_a_pin(parts):
    assert 0 < checks.reading_error(biased(parts.biased), "pin", 0.02, 10) < 0.002
    assert 0 < checks.reading_error(biased(parts.biased, RELEASED), "pin", 0.001, 20) < 0.01
    charged = bridge(parts.bridge, start_v=4)
    assert 0 < checks.reading_error(charged, "pin_cap", 0.02, 10) < 0.002
    assert 0 < checks.reading_error(charged, "pin_cap", 1e-4, 16, 16) < 0.015


@pytest.mark.parametrize("model", [CAPSENSE, SEHS], ids=["capsense", "sehs"])
@pytest.mark.parametrize("activity", ["walking", "running", "stairs_up", "stairs_down"])
def test_the_storage_model_charges_within_a_tenth_of_the_bridge(model, activity):
    for start_v in (model.drained_v, 0.9 * model.full_v):
        modelled_v, simulated_v = checks.gains_v(model, PICO.bridge, moving(activity), start_v)
        assert modelled_v == pytest.approx(simulated_v, rel=0.1)
        assert simulated_v > 0.03


def test_a_walker_fills_the_capacitor_past_the_level_that_is_called_full():
    assert ZENER_KNEE_V < checks.full_v(CAPSENSE, PICO.bridge, moving("walking", 20)) < 6.5


def test_the_drain_ends_above_the_governors_level_as_the_virtual_one_does():
    drained = checks.drain(PICO.bridge, START_V, STOP_V, drain.SETTLE_MS / 1000)
    assert 3.05 < drained.left_v < 3.2
    assert abs(drained.error_v) < VOLTS_PER_COUNT and drained.peak_a < 0.02

    world = SimpleNamespace(now_us=0)
    virtual = Capacitor(
        world,
        lambda pin: drain.START,
        SimpleNamespace(INPUTS=["cap_v"], PINS=[28], SCALES=[(1, 0, 0)]),
    )
    virtual.reading(28)
    virtual.turn(True)
    while virtual.reading(28) > drain.STOP:
        world.now_us += 100
    assert world.now_us / 1e6 == pytest.approx(drained.took_s, rel=0.03)
    virtual.turn(False)
    world.now_us += 1000 * drain.SETTLE_MS
    assert virtual.reading(28) * VOLTS_PER_COUNT == pytest.approx(drained.left_v, abs=0.02)


def test_a_netlist_that_ngspice_cannot_run_is_an_error():
    with pytest.raises(RuntimeError, match="ngspice failed"):
        ngspice.simulate("d1 a 0 no_such_model", "op", "v(a)")
