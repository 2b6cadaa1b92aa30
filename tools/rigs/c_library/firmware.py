"""What trace.c must write, by the Python firmware with no journal."""

import struct
import sys
from types import ModuleType, SimpleNamespace
from unittest.mock import patch

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from piezonode.node import Node
from piezosense.export.c.nodes import any_hardware
from piezosense.export.node_files import node_constants
from piezosense.export.program import load_exporter
from piezosense.radio.beacon.settings import beacon_constants, label_codes
from piezosense.signal.charging import charge_gains, full_and_flat
from piezosense.signal.counts import storage_filter
from piezosense.signal.hum import reject_hum
from piezosense.signal.power import window_power
from piezosense.tasks.activity.prediction import load_classifier
from piezosense.tasks.activity.windows import Framing
from piezosense.tasks.capacitor.one_number import Classifier
from piezosense.tasks.pulse import Meter
from tools.rigs.radio_nodes import RecordingPort

NODE_ID = 0xC0DE
_LABEL_AT, _STEPS_AT = 11, 16


class _Port(RecordingPort):
    ticks_per_ms, tick_mask, readers, now = 1, 2**29 - 1, (None,) * 3, 0

    def ticks(self):
        return self.now

    def advertise(self, payload, interval_ms, tx_dbm=0):
        self.sent.append((bytes(payload), tx_dbm))

    def stop_advertising(self):
        pass


class Firmware:
    """With a `key` it encrypts, and `state` is what its flash holds at boot."""

    def __init__(self, model, key=None, state=None, **options):
        exporter, board = load_exporter(model.task), any_hardware(model)
        self._model, self._key, self._state = model, key, state
        self._program = program = exporter.export(model, board, exporter.options(**options))
        shared = beacon_constants(model, NODE_ID, encrypt=bool(key))
        self._config = SimpleNamespace(
            **(node_constants(program, board) | shared | program.constants)
        )

    def adverts(self, samples):
        windows = self._run(np.asarray(samples).clip(-32767, 32767).tolist(), None)
        return [payload for sent, _ in windows for payload, _ in sent]

    def trace(self, samples, drained_to=None):
        """For (sample, input) counts. `drained_to` is where a drain ends after each window."""
        samples = np.asarray(samples).clip(-32767, 32767)
        windows = self._run(samples.tolist(), drained_to)
        if self._model.task == "pulse":
            labels = self._pulse_labels(samples[:, 0], drained_to)
            pulses = [b"".join(p + struct.pack("b", tx) for p, tx in sent) for sent, _ in windows]
            return [struct.pack("<h", a) + b for a, b in zip(labels, pulses, strict=True)]
        codes, adverts = label_codes(self._model.labels), [sent[0][0] for sent, _ in windows]
        if self._model.task == "capacitor":
            tails = [bytes([periods]) for _, periods in windows]
        elif self._model.task == "calories":
            tails = [b""] * len(adverts)
        else:
            features = self._features(samples)
            tails = [
                advert[_STEPS_AT : _STEPS_AT + 2] + bytes(2) + each.astype("<i2").tobytes()
                for advert, each in zip(adverts, features, strict=True)
            ]
        labels = [codes.index(each[_LABEL_AT]) if each[_LABEL_AT] else -1 for each in adverts]
        return [
            struct.pack("<h", a) + b + c for a, b, c in zip(labels, adverts, tails, strict=True)
        ]

    def _run(self, samples, drained_to):
        """Each window's adverts, and the periods for which the node then slept."""
        port, windows = _Port(), []
        with patch.dict(sys.modules), patch("gc.collect"):
            port.state, sys.modules["node_key"] = self._state, SimpleNamespace(KEY=self._key)
            for name, source in self._program.modules.items():
                sys.modules[name] = ModuleType(name)
                exec(source, vars(sys.modules[name]))
            node = Node(self._config, port)
        is_pulse = self._model.task == "pulse"
        length = getattr(self._config, "WINDOW_SAMPLES", 0)
        for index, sample in enumerate(samples):
            node.schedule.due = 0
            node.mode.sample(sample)
            ended = is_pulse and ((index + 1) % length == 0 if length else index > 0)
            for _ in range(self._config.SLOTS + 1 if ended else 1):
                while node.mode.work():
                    pass
                port.now += 100
            if ended or port.sent:
                windows.append((port.sent, 1 + node.schedule.due // node.schedule.period_ticks))
                port.sent = []
                if drained_to is not None:
                    node.mode._gauge._last = drained_to
        return windows

    def _features(self, samples):
        classifier, framing = load_classifier(self._model), Framing.of_model(self._model)
        if len(samples) < framing.length:
            return []
        signal = storage_filter(*samples.T) if samples.shape[1] == 3 else samples[:, 0]
        signal = reject_hum(signal, framing.rate_hz) if classifier.rejects_hum else signal
        return classifier.forest_inputs(sliding_window_view(signal, framing.length)[:: framing.hop])

    def _pulse_labels(self, counts, drained_to):
        """A pulse carries no label, so these are the host's."""
        meter, ladder = Meter.from_model(self._model), Classifier.from_model(self._model).ladder
        if not meter.reads_capacitor:
            length = self._config.WINDOW_SAMPLES
            counts = reject_hum(counts, meter.rate_hz) if meter.rejects_hum else counts
            whole = counts[: len(counts) // length * length].reshape(-1, length)
            return ladder.classify(window_power(whole)).tolist()
        before, after = counts[:-1].clip(0), counts[1:].clip(0)
        if drained_to is not None:
            before[1:] = drained_to
        gains = charge_gains(before, after, meter.drain)
        unknown = np.logical_or(*full_and_flat(before, after, gains, meter.full))
        return np.where(unknown, -1, ladder.classify(gains.clip(1))).tolist()
