"""Harvesters that nobody has measured, drawn at random, for training models that suit them all.

A clip is a row of samples at `movements.RATE_HZ`. Each gets its own harvester, mounting and ADC.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from piezonode.units import FULL_SCALE_COUNTS, MAX_COUNTS
from piezosense.data.recording import VOLTS_PER_COUNT, Floats
from piezosense.physics.harvesters.beam import BeamOptions
from piezosense.physics.harvesters.insole import CAPSENSE
from piezosense.physics.harvesters.triboelectric import TriboelectricOptions, triboelectric_voltage
from piezosense.physics.movements import RATE_HZ, Draw
from piezosense.physics.storage import charge
from piezosense.signal.counts import Counts, storage_filter

# Resonance in hertz and damping: near the measured beam, ringing within the band, and anything.
_BEAMS = (((22, 34), (0.2, 0.45)), ((10, 24), (0.02, 0.08)), ((9, 120), (0.02, 0.5)))
_BEAM_SHARES = (0.3, 0.25, 0.45)
_WALKING_HZ = 3.0
# The rise in force over one sample, as a runner lands.
_FAST_LANDING_N = 150.0
_RIPPLE, _RIPPLE_PHASE = 0.3, 0.5


def through_beams(
    along_m_s2: Floats, rate_hz: float, rng: Generator, gain: float = 1, *, ringing: bool = False
) -> Counts:
    """The counts at `rate_hz` of cantilevers into a resistor. `gain` scales them all.

    With `ringing`, they all ring within the band.
    """
    draw = Draw(along_m_s2.shape, rng)
    kind = rng.choice(len(_BEAMS), (len(along_m_s2), 1), p=(0, 1, 0) if ringing else _BEAM_SHARES)
    resonance_hz, damping = (
        np.choose(kind, [draw.between(*beam[part]) for beam in _BEAMS]) for part in (0, 1)
    )
    response = draw.resonance(resonance_hz, damping) * 2 * np.pi * resonance_hz
    # Above the corner of its capacitance and its load, a piezo follows force and not its change.
    corner_hz = np.where(draw.some(0.3), draw.between(1, 60), 1e4)
    response *= np.hypot(1, _WALKING_HZ / corner_hz) / (1 + 1j * draw.frequency_hz / corner_hz)
    response *= ripple(draw) * abs(BeamOptions.gain) * gain * _gains(draw)
    return _biased(draw, along_m_s2, response, rate_hz)


def through_discs(force_n: Floats, rate_hz: float, rng: Generator) -> Counts:
    """As `through_beams`, for piezo discs under a foot, each into a resistor."""
    draw = Draw(force_n.shape, rng)
    ratio = 1j * draw.frequency_hz / draw.between(0.3, 30)
    response = ratio / (1 + ratio) / np.abs(ratio / (1 + ratio))[:, [draw.index_of(_WALKING_HZ)]]
    volts_per_newton = draw.between(5e-5, 4e-3) * draw.signs()
    return _biased(draw, force_n, response * ripple(draw) * volts_per_newton, rate_hz)


def through_films(force_n: Floats, rate_hz: float, rng: Generator) -> Counts:
    """As `through_beams`, for triboelectric films under a foot, with or without a divider."""
    draw = Draw(force_n.shape, rng)
    # The release's height, the pulses' width and unevenness, and the force that closes the films.
    ranges = (0.25, 1.6), (12, 120), (0.15, 0.7), (0.08, 0.5)
    settings = np.hstack([draw.between(*each) for each in ranges])
    volts = np.array(
        [
            triboelectric_voltage(clip, RATE_HZ, TriboelectricOptions(1, *own), rng)
            for clip, own in zip(force_n, settings, strict=True)
        ]
    )
    # The films may also follow the force a little, and a probe's capacitance gives a pulse a tail.
    follows = np.gradient(force_n, axis=1)
    volts += draw.some(0.4) * draw.between(0.01, 0.4) * follows / _FAST_LANDING_N
    volts += draw.between(0.001, 0.03) * rng.standard_normal(draw.shape)
    corner_hz = np.where(draw.some(0.3), draw.between(2, 20), 1e3)
    tail = np.hypot(1, 10 / corner_hz) / (1 + 1j * draw.frequency_hz / corner_hz)
    response = tail * draw.between(0.05, 20) * draw.signs()
    return _biased(draw, volts, response, rate_hz, MAX_COUNTS)


def through_bridges(force_n: Floats, rate_hz: float, rng: Generator) -> Counts:
    """The storage filter's counts, for insoles that charge a capacitor through a bridge."""
    end_a, end_b, cap = bridge_readings(force_n, rate_hz, rng)
    return storage_filter(end_a, end_b, cap) * Draw(force_n.shape, rng).signs()


def bridge_readings(force_n: Floats, rate_hz: float, rng: Generator) -> list[Counts]:
    """The counts at each end of such insoles, and on their capacitors."""
    draw = Draw(force_n.shape, rng)
    usual = draw.some(0.5)
    sensitivities = CAPSENSE.volts_per_newton * np.where(
        usual, draw.between(0.7, 2.6), draw.between(0.2, 4)
    )
    shares = np.where(usual, draw.between(0.2, 4), draw.between(0.05, 6))
    starts_v = np.where(draw.some(0.5), draw.between(2.8, 4.2), draw.between(0.2, 5))
    force_n = draw.shaped(force_n, _softened(draw))
    channels = np.empty((3, *force_n.shape))
    for row, (volts, share, start_v) in enumerate(np.hstack([sensitivities, shares, starts_v])):
        circuit = replace(
            CAPSENSE, element_f=CAPSENSE.element_f * share, volts_per_newton=volts, full_v=99
        )
        circuit = circuit.with_element_share(1 if share > 1 else rng.uniform(0.2, 1))
        charging = charge(circuit, force_n[row], RATE_HZ, start_v)
        channels[:, row] = *charging.ends_v(circuit.diode_v), charging.cap_v
    return [_read(draw, each, rate_hz).clip(0, MAX_COUNTS) for each in channels]


def ripple(draw: Draw) -> NDArray[np.complexfloating]:
    """What a strap, a shoe and a body do to each frequency, which no model of a beam has."""
    octaves = np.log2(draw.frequency_hz.clip(0.5, None))
    parts = (1, 1j * _RIPPLE_PHASE) @ draw.rng.normal(0, _RIPPLE, (draw.shape[0], 2, 4))
    waves = np.array([wave(turns * octaves) for turns in (1, 2) for wave in (np.sin, np.cos)])
    return np.exp(parts @ waves / np.sqrt(2))


def _gains(draw: Draw) -> Floats:
    usual = 2 ** draw.rng.normal(0, 0.5, (draw.shape[0], 1))
    return np.where(draw.some(0.6), usual, draw.between(0.35, 16)) * draw.signs()


def _softened(draw: Draw) -> Floats:
    """A soft mounting, or a slow logger, leaves little of the impacts."""
    corner_hz = np.where(draw.some(0.35), draw.between(6, 25), 1e3)
    return 1 / np.sqrt(1 + (draw.frequency_hz / corner_hz) ** 8)


def _biased(
    draw: Draw,
    drive: Floats,
    response: NDArray[np.inexact],
    rate_hz: float,
    limit: int = FULL_SCALE_COUNTS // 2,
) -> Counts:
    # The ends are brought level, so that the clip can be taken as a loop.
    level = drive - np.linspace(drive[:, 0], drive[:, -1], drive.shape[1], axis=1)
    unaliased = np.where(draw.some(0.7), 1 / (1 + (2 * draw.frequency_hz / rate_hz) ** 20), 1)
    volts = draw.shaped(level, response * _softened(draw) * unaliased)
    return _read(draw, volts, rate_hz).clip(-limit, limit)


def _read(draw: Draw, volts: Floats, rate_hz: float) -> Counts:
    at = np.arange(0, volts.shape[1] - 1, RATE_HZ / rate_hz)
    before, share = at.astype(int), at % 1
    counts = (volts[:, before] * (1 - share) + volts[:, before + 1] * share) / VOLTS_PER_COUNT
    noise_counts = np.where(draw.some(0.6), draw.between(1.3, 2.1), draw.between(0.4, 6))
    return np.rint(counts + noise_counts * draw.rng.standard_normal(counts.shape)).astype(np.int64)
