import numpy as np
import pytest

from piezosense.errors import InputError, PiezosenseWarning
from piezosense.physics.channel import Channel, ChannelOptions, path_loss_db, with_noise_dbm
from piezosense.physics.fading import read_fading, read_fadings


def readings(count=4000, tx_dbm=0, every_s=0.1, **options):
    channel = Channel(ChannelOptions(**options))
    return np.array([channel.rssi_dbm(k * every_s, tx_dbm) for k in range(count)], dtype=float)


def test_path_loss_is_free_space_at_an_exponent_of_2_and_40_db_a_decade_at_4():
    assert path_loss_db(1, exponent=2) == pytest.approx(40.2, abs=0.05)
    assert path_loss_db(2) - path_loss_db(0.2) == pytest.approx(40)


def test_noise_adds_in_milliwatts():
    assert with_noise_dbm([-90, -40], -90) == pytest.approx([-86.99, -40], abs=0.01)


def test_rssi_is_tx_power_less_path_loss_with_the_shadowing_asked_for():
    rssi = readings(tx_dbm=-8, distance_m=0.2, shadowing_db=4)
    assert rssi.mean() == pytest.approx(-8 - 46.2, abs=0.2)
    assert rssi.std() == pytest.approx(4, rel=0.05)


def test_shadowing_lasts_for_its_coherence_time():
    rssi = readings(20_000, shadowing_db=6, coherence_s=1)
    assert np.corrcoef(rssi[:-10], rssi[10:])[0, 1] == pytest.approx(1 / np.e, abs=0.06)


def test_the_floor_takes_the_weak_half_and_loss_takes_its_share_of_the_rest():
    rssi = readings(distance_m=0.2, shadowing_db=4, sensitivity_dbm=-46.2, loss=0.3)
    assert np.isfinite(rssi).mean() == pytest.approx(0.5 * 0.7, abs=0.03)
    assert np.nanmin(rssi) == -46


def test_the_seed_decides_each_packets_fate():
    assert np.array_equal(readings(50, loss=0.5), readings(50, loss=0.5), equal_nan=True)
    assert not np.array_equal(readings(50), readings(50, seed=1))


@pytest.fixture
def trace(tmp_path):
    rows = ["a,0.2,-52,20", "a,0.0,-50,20", "a,0.3,-53,20", "a,0.1,-51,20", "b,0,-70,100"]
    (path := tmp_path / "rssi.csv").write_text("\n".join(["device,elapsed,rss,dist", *rows]))
    return path


def test_a_trace_is_played_in_order_of_time_under_the_tx_power(trace):
    options = {"fading": trace, "distance_m": 0.2}
    assert readings(6, 4, **options).tolist() == [-46, -47, -48, -49, -46, -47]
    assert readings(3, every_s=0.2, **options).tolist() == [-50, -52, -50]
    assert readings(3, every_s=0.001, **options).tolist() == [-50, -51, -52]
    assert np.isnan(readings(4, -2, **options)).tolist() == [False, False, True, True]


def test_the_nearest_recorded_distance_is_played(trace):
    assert len(read_fadings(trace)) == 2
    with pytest.warns(PiezosenseWarning, match="at 1 m"):
        assert read_fading(trace, 3).rssi_dbm.tolist() == [-70]


@pytest.mark.parametrize(
    "text", ["", "rss,dist\n", "a,b\n1,2\n", "rss,dist\nx,1\n", "rss,dist\n55,1\n"]
)
def test_a_table_that_is_no_trace_is_refused(tmp_path, text):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError):
        read_fadings(tmp_path / "bad.csv")


def test_a_trace_may_have_a_title_and_spell_its_device_in_two_ways(tmp_path):
    (tmp_path / "t.csv").write_text("My walk\nDevice;RSS\nphone;-50\nPhone;-60\n")
    assert [each.rssi_dbm.tolist() for each in read_fadings(tmp_path / "t.csv")] == [[-50, -60]]
