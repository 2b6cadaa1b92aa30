"""The body node's integer code against known values, and against the host's twin."""

from array import array
from itertools import chain
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from piezonode.body.features import Features
from piezonode.body.history import History, log_code
from piezonode.body.power import PowerControl
from piezosense.signal.body_features import entropy_table, node_features, sample_codes

NRF_LEVELS = (-40, -20, -16, -12, -8, -4, 0, 4, 8)


def on_node(counts, axes, products=()):
    """The codes and features that the firmware makes of (channel, sample) counts."""
    channels, samples = counts.shape
    config = SimpleNamespace(
        AXES=axes,
        INPUTS=("acc_x", "acc_y", "acc_z")[:axes] + ("ac_v",) * (channels - axes),
        WINDOW_SAMPLES=samples,
        EXTENDED=True,
        PRODUCTS=bytes(chain(*products)),
        ENTROPY_TABLE=entropy_table(samples).tolist(),
    )
    node = SimpleNamespace(config=config, schedule=SimpleNamespace(late_samples=0))
    history = History(node, samples + 3)
    for row in [[9] * channels] * 4 + [[0] * channels] + counts.T.tolist():
        history.add(array("h", row))
    features, out = Features(config, history), bytearray(6 * channels + len(products))
    features.begin(out)
    while features.step():
        pass
    codes = np.roll(np.reshape(history.codes, (-1, channels)), -history.head, axis=0)
    return codes[-samples:].T, list(out)


@st.composite
def windows(draw):
    channels, samples = draw(st.integers(1, 4)), draw(st.sampled_from([4, 42, 254]))
    size = draw(st.sampled_from([30, 1300, 32767]))
    values = st.integers(-size, size) | st.sampled_from([-size, size])
    counts = draw(arrays(np.int64, (channels, samples), elements=values))
    return counts * draw(st.sampled_from([1, (-1) ** np.arange(samples)]))


@given(windows(), st.booleans())
def test_the_host_computes_the_nodes_codes_and_features(counts, harvester):
    axes = len(counts) - harvester
    products = [(0, len(counts) - 1, 0), (len(counts) - 1, 0, 1), (0, 0, 3)]
    codes, features = on_node(counts, axes, products)
    twin = sample_codes(counts[None], axes)
    assert codes.tolist() == twin[0].tolist()
    assert features == node_features(twin, axes, extended=True, products=products)[0].tolist()


@pytest.mark.parametrize(("levels", "bits"), [(1, 0), (2, 1), (8, 3), (32, 5)])
def test_entropy_is_the_bits_needed_to_name_a_bin(levels, bits):
    counts = np.arange(64) % levels * 40 - 640
    assert on_node(counts[None], axes=1)[1][1] == 32 * bits


def test_the_mean_of_one_g_is_41_codes():
    assert on_node(np.full((1, 42), 410), axes=1)[1][0] == 128 + 41


def test_a_product_is_a_correlation():
    wave = np.round(1000 * np.sin(np.arange(200) * np.pi / 4)).astype(int)
    same, opposed, quarter = on_node(np.array([wave, -wave]), 2, [(0, 0, 0), (0, 1, 0), (0, 0, 2)])[
        1
    ][-3:]
    assert (same, opposed, quarter) == pytest.approx((255, 1, 128), abs=2)


@given(arrays(np.int64, (1, 42), elements=st.integers(-2000, 2000)), st.integers(-9000, 9000))
def test_a_harvesters_bias_changes_no_feature(counts, bias):
    assert on_node(counts, axes=0)[1] == on_node(counts + bias, axes=0)[1]


def test_the_logarithm_has_eight_steps_for_each_doubling():
    assert [log_code(n) for n in (0, 15, 16, 24, 32, 64, 65534)] == [0, 15, 16, 20, 24, 32, 111]


@pytest.mark.parametrize(("loss_db", "level"), [(20, -40), (45, -20), (62, -8), (70, 0), (99, 8)])
def test_power_settles_at_the_lowest_level_that_reaches_the_band(loss_db, level):
    power = PowerControl(NRF_LEVELS, -75, -65)
    for _ in range(20):
        power.heard(power.dbm - loss_db)
    assert power.dbm == level


def test_power_stays_through_one_lost_packet_and_climbs_through_many():
    power = PowerControl(NRF_LEVELS, -75, -65)
    power.heard(8 - 60)
    power.missed()
    assert power.dbm == -12
    for _ in range(5):
        power.missed()
    assert power.dbm == 8
