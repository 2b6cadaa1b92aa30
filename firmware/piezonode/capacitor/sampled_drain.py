"""Drains the storage capacitor in a mode that samples it many times a second."""

from piezonode.capacitor.drain import START, STOP
from piezonode.compat import TYPE_CHECKING, const
from piezonode.inputs import channel_of
from piezonode.ports.switch import Switch

if TYPE_CHECKING:
    from array import array
    from typing import Any

# In counts, 0.1 V. A drain that ends this near `STOP` lasts as long as the one before, since a
# model that is trained on the recording needs every discharge to be of one size.
_SLACK = const(124)
_MOST_SAMPLES = const(0xFFFF)


class SampledDrain:
    """Stands before the mode's `sample` and the port's `close`."""

    def __init__(self, node: "Any") -> None:
        self._switch = Switch(node.config.DRAIN_PIN)
        self._sample, self._close = node.mode.sample, node.port.close
        node.mode.sample, node.port.close = self.sample, self.close
        self._cap = channel_of(node.config.INPUTS, "cap_v")
        self._on_for = self._usually_for = 0

    def sample(self, counts: "array[int]") -> "Any":
        on_for, cap = self._on_for, counts[self._cap]
        if not on_for:
            if cap >= START:
                self._switch.turn(True)
                self._on_for = 1
        elif cap > (STOP - _SLACK if on_for < self._usually_for else STOP + _SLACK):
            self._on_for = min(on_for + 1, _MOST_SAMPLES)
        else:
            self._switch.turn(False)
            self._usually_for, self._on_for = on_for, 0
        return self._sample(counts)

    def close(self) -> None:
        self._switch.turn(False)
        self._close()
