import warnings

import numpy as np
import pytest

from piezosense.data.dataset import Entry
from piezosense.data.recording import Recording
from piezosense.data.writer import write_dataset
from piezosense.errors import PiezosenseWarning
from piezosense.signal.likeness import describe_signal, watch_signal

TRAINED = {"rate_hz": 100, "rms_low_v": 0.1, "rms_high_v": 0.4, "peak_v": 0.6}


def sine(rms_v, rate_hz=100):
    volts = 1.65 + rms_v * np.sqrt(2) * np.sin(2 * np.pi * np.arange(20 * rate_hz) / rate_hz)
    return Recording.from_channels({"ac_v": volts}, rate_hz)


def test_a_data_set_is_described_about_its_bias(tmp_path):
    items = [
        (Entry("a.csv", label="still"), sine(0.1)),
        (Entry("b.csv", label="running"), sine(0.4)),
    ]
    described = describe_signal(write_dataset(tmp_path / "set", items))
    assert described == pytest.approx(TRAINED | {"peak_v": 0.4 * np.sqrt(2)}, abs=0.001)


@pytest.mark.parametrize(
    ("recording", "phrase"),
    [(sine(0.2, 20), "rate of 20 Hz"), (sine(4), "amplitude of 4 V"), (sine(0.01), "amplitude")],
)
def test_a_recording_far_from_the_training_data_is_warned_of(recording, phrase):
    with pytest.warns(PiezosenseWarning, match=phrase):
        assert list(watch_signal([recording], TRAINED)) == [recording]


@pytest.mark.parametrize("trained", [TRAINED, {}])
def test_a_like_recording_passes_in_silence(trained):
    with warnings.catch_warnings(action="error"):
        assert len(list(watch_signal([sine(0.2, 128)], trained))) == 1
