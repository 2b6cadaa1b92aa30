"""The storage circuit: a piezo element, a diode bridge, a capacitor and what drains it."""

import math
from array import array
from dataclasses import dataclass, replace

import numpy as np

from piezosense.data.recording import Floats


@dataclass(frozen=True)
class Circuit:
    """The element is a charge source with a capacitance, and `shunt_ohm` across it.

    It charges the capacitor through two diodes and `series_ohm`. At `full_v`, and every
    `drain_every_s`, the capacitor is drained at once to `drained_v`.
    """

    element_f: float
    volts_per_newton: float
    storage_f: float
    full_v: float
    drained_v: float
    drain_every_s: float = math.inf
    leak_time_constant_s: float = 2800.0
    diode_v: float = 0.3
    series_ohm: float = 2e3
    shunt_ohm: float = 10e6

    def with_element_share(self, share: float) -> "Circuit":
        """With a smaller element: the same voltages, and `share` of every current."""
        ohms = {"series_ohm": self.series_ohm / share, "shunt_ohm": self.shunt_ohm / share}
        return replace(self, element_f=self.element_f * share, **ohms)


@dataclass(frozen=True, eq=False)
class Charging:
    """The circuit's voltages at each sample, and the energy that the drains took in all."""

    element_v: Floats
    cap_v: Floats
    drained_j: float

    def ends_v(self, diode_v: float) -> tuple[Floats, Floats]:
        """The element's two ends against ground. A diode holds the lower one just below it."""
        lower_v = -np.minimum(diode_v, np.abs(self.element_v) / 2)
        return lower_v + np.maximum(self.element_v, 0), lower_v - np.minimum(self.element_v, 0)


def charge(circuit: Circuit, force_n: Floats, rate_hz: float, start_v: float) -> Charging:
    """Step the circuit through a force with no gap in it. Implicit, so stable at any rate."""
    step_s = 1 / rate_hz
    kept = math.exp(-step_s / (circuit.shunt_ohm * circuit.element_f))
    unleaked = math.exp(-step_s / circuit.leak_time_constant_s)
    # The charge that crosses the bridge in one step, for each volt by which it is forward biased.
    coulombs = 1 / (circuit.series_ohm / step_s + 1 / circuit.element_f + 1 / circuit.storage_f)
    element_falls, cap_rises = coulombs / circuit.element_f, coulombs / circuit.storage_f
    bridge_v, full_v, drained_v = 2 * circuit.diode_v, circuit.full_v, circuit.drained_v
    period = until_drain = circuit.drain_every_s * rate_hz
    element, cap, drained_v2 = 0.0, start_v, 0.0
    elements, caps = array("d"), array("d")
    pushes_v = np.diff(force_n, prepend=force_n[0]) * circuit.volts_per_newton
    for push in array("d", pushes_v.tobytes()):
        element = element * kept + push
        cap *= unleaked
        if (forward := abs(element) - cap - bridge_v) > 0:
            element -= math.copysign(forward * element_falls, element)
            cap += forward * cap_rises
        elements.append(element)
        if until_drain <= 0 or cap >= full_v:
            # What arrives after the capacitor is full goes towards its next charge.
            left = drained_v + (cap - full_v) % (full_v - drained_v) if cap >= full_v else drained_v
            left = min(left, cap)
            drained_v2 += cap * cap - left * left
            elements[-1] = math.copysign(max(abs(element) - (cap - left), 0), element)
            element, cap, until_drain = elements[-1], left, period
        until_drain -= 1
        caps.append(cap)
    return Charging(np.array(elements), np.array(caps), circuit.storage_f * drained_v2 / 2)
