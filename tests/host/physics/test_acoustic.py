import numpy as np
import pytest

from piezosense.data.recording import Recording
from piezosense.data.writer import write_dataset
from piezosense.errors import InputError
from piezosense.physics.harvesters.acoustic import speech_rms, volts_per_pascal
from piezosense.physics.simulate import add_harvester
from tests.synthetic_speech import clips


def tone(frequency_hz, amplitude=1.0, rate_hz=8000):
    sound = amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(rate_hz) / rate_hz)
    return Recording.from_channels({"sound": sound}, rate_hz)


def volts(recording, **options):
    ac_v = add_harvester(recording, "acoustic", **options).channel("ac_v")
    return ac_v - ac_v.mean()


def test_far_below_resonance_the_modes_add_up_to_a_statically_bent_beam():
    # An evenly loaded cantilever's tip slope is 1/6, of which the first mode gives 0.1744.
    expected = 4.1e-4 * 2 * np.pi * 0.01 / 2.4 * (1 / 6) / 0.1744
    assert abs(volts_per_pascal(np.array([0.01]))[0]) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("rate_hz", [8000, 44100])
def test_a_tone_of_known_pressure_gives_the_voltage_of_the_response(rate_hz):
    expected = 50 * abs(volts_per_pascal(np.array([200.0]))[0]) / np.sqrt(2)
    found = volts(tone(200, rate_hz=rate_hz), pascals_per_unit=1.0)
    assert len(found) == 1000
    assert found[100:-100].std() == pytest.approx(expected, rel=0.02)


def test_sound_above_500_hz_folds_down():
    assert np.abs(np.fft.rfft(volts(tone(700)))).argmax() == 300


def test_the_unit_of_sound_does_not_matter():
    assert volts(tone(200, 30000)) == pytest.approx(volts(tone(200, 0.01)), abs=0.001)


def test_pauses_do_not_change_the_speech_level():
    sound = tone(200).channel("sound")
    assert speech_rms(np.pad(sound, 80000), 8000) == pytest.approx(np.sqrt(0.5), rel=0.01)


def test_silence_leaves_the_noise_of_the_adc():
    assert volts(tone(200, 0.0)).std() == pytest.approx(2 * 0.000806, rel=0.1)


def test_a_rate_that_holds_no_speech_is_refused():
    with pytest.raises(InputError, match="too low a rate"):
        volts(tone(20, rate_hz=100))


def test_simulate_says_that_the_model_is_uncalibrated(cli, tmp_path):
    write_dataset(tmp_path / "sound", clips(["low"], takes=1))
    done = cli("simulate", tmp_path / "sound", "--harvester", "acoustic", "--out", tmp_path / "v")
    assert "uncalibrated" in done.succeeded().stderr
