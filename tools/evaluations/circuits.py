"""The guide's circuits in ngspice."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from piezonode.capacitor import drain
from piezosense.physics.harvesters.insole import CAPSENSE, SEHS
from piezosense.physics.wearer import SyntheticWearer
from piezosense.signal.counts import VOLTS_PER_COUNT
from tools.circuits import checks
from tools.circuits.netlists import biased, bridge
from tools.drawings.front_ends import FRONT_ENDS, FrontEnd
from tools.tables import Rows

_ACTIVITIES = ("walking", "running", "stairs_up", "stairs_down")
_WEARERS = 5
_READINGS_IN_A_ROW = 16


def _span(volts: tuple[float, float]) -> str:
    return f"{volts[0]:.2f} to {volts[1]:.2f} V"


def _figures(front_end: FrontEnd) -> Iterator[tuple[str, str]]:
    circuit = biased(front_end.biased)
    yield "Biased: pin, 100 V for 3 ms", _span(checks.knock_v(circuit, 0.003))
    yield "Biased: pin, 100 V for 0.3 s", _span(checks.knock_v(circuit, 0.3))
    yield "Biased: the same from a 1 µF disc", _span(checks.knock_v(circuit, 0.3, 1e-6))
    for_a_disc = biased(replace(front_end.biased, top_ohm=10e6))
    yield "Biased: that disc, with R1 10 MΩ", _span(checks.knock_v(for_a_disc, 0.3, 1e-6))
    band = checks.pass_band(circuit)
    yield "Biased: pass band", f"{band.low_hz:.1f} to {band.high_hz:.0f} Hz"
    yield "Biased: peak gain", f"{band.peak:.2f}"
    yield "Biased: dB at 20, 50, 60, 100 Hz", _decibels(band)
    for name, lead in (("a lead", "a"), ("the pin", "pin")):
        yield f"Biased: hum into {name}", f"{1000 * checks.hum_v(circuit, 50, lead):.1f} mV"
    yield "Biased: a reading is low by", f"{checks.reading_error(circuit, 'pin', 0.02, 10):.2%}"

    full, circuit = (bridge(front_end.bridge, start_v=volts) for volts in (6.4, 4))
    yield "Bridge: pins, 100 V for 0.3 s from a 1 µF disc", _span(checks.knock_v(full, 0.3, 1e-6))
    band = checks.tap_band(circuit)
    yield "Bridge: pass band", f"0 to {band.high_hz:.0f} Hz"
    yield "Bridge: dB at 20, 50, 60, 100 Hz", _decibels(band)
    yield "Bridge: hum into a lead", f"{1000 * checks.hum_v(circuit, 50):.0f} mV"
    yield "Bridge: a reading is low by", f"{checks.reading_error(circuit, 'pin_cap', 0.02, 10):.2%}"
    burst = checks.reading_error(circuit, "pin_cap", 1e-4, _READINGS_IN_A_ROW, _READINGS_IN_A_ROW)
    yield f"Bridge: the mean of {_READINGS_IN_A_ROW} in a row is low by", f"{burst:.2%}"
    start_v, stop_v = drain.START * VOLTS_PER_COUNT, drain.STOP * VOLTS_PER_COUNT
    drained = checks.drain(front_end.bridge, start_v, stop_v, drain.SETTLE_MS / 1000)
    yield f"Drain: {start_v:.0f} V falls to", f"{drained.left_v:.2f} V"
    yield "Drain: time and peak", f"{1000 * drained.took_s:.0f} ms, {1000 * drained.peak_a:.0f} mA"
    walk = SyntheticWearer.from_seed(0).perform([("walking", 20)]).recording
    yield "No drain: a walk stops at", f"{checks.full_v(CAPSENSE, front_end.bridge, walk):.2f} V"


def _decibels(band: checks.Band) -> str:
    return ", ".join(f"{round(db, 1) + 0:.1f}" for db in band.db.values())


def front_ends() -> Rows:
    boards = "pico-w", "esp32"
    columns = [dict(_figures(FRONT_ENDS[board])) for board in boards]
    yield "Figure", *(f"`{board}`" for board in boards)
    yield from ([name, *(column[name] for column in columns)] for name in columns[0])


def storage() -> Rows:
    yield "Preset", "Activity", "With the model's leakage", "With a perfect capacitor"
    divider = FRONT_ENDS["pico-w"].bridge
    for name, model in (("capsense", CAPSENSE), ("sehs", SEHS)):
        starts_v = model.drained_v, (model.drained_v + 3 * model.full_v) / 4
        for activity in _ACTIVITIES:
            wearers = map(SyntheticWearer.from_seed, range(_WEARERS))
            walks = [wearer.perform([(activity, 20)]).recording for wearer in wearers]
            row = [name, activity]
            for leaky in (True, False):
                runs = product(walks, starts_v)
                gains_v = [checks.gains_v(model, divider, *run, leaky=leaky) for run in runs]
                ratios = np.divide(*np.transpose(gains_v))
                row.append(f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})")
            yield row
