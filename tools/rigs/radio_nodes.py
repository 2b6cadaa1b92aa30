"""The firmware's own beacon on a port that only records, and ways to hear it."""

import sys
from itertools import pairwise
from types import SimpleNamespace

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from piezonode.radio.beacon import Beacon
from piezosense.data.recording import BUILT_IN_LABELS
from piezosense.learning.model import Model
from piezosense.radio.advert import Advert
from piezosense.radio.beacon.settings import beacon_constants
from piezosense.radio.decoding import Context
from piezosense.radio.keys import KeyRing
from piezosense.radio.known_models import KnownModels
from piezosense.radio.receiver import Receiver

ADDRESS = "A4:C1:38:00:11:22"
KEY = bytes(range(16))
START_S = 1_800_000_000.0


def make_model(labels=BUILT_IN_LABELS, window_s=5.0, hop_s=2.5, task="activity", **parameters):
    return Model(task, tuple(labels), 50.0, window_s, hop_s, (), "modelled", parameters)


class RecordingPort:
    """`failing` names the methods that raise OSError for now."""

    def __init__(self, address=ADDRESS):
        self.address = address
        self.state = None
        self.writes = 0
        self.sent = []
        self.failing = set()

    def _check(self, name):
        if name in self.failing:
            raise OSError(5)

    def advertise(self, payload, interval_ms, tx_dbm=0):
        self._check("advertise")
        self.sent.append(bytes(payload))

    def mac(self):
        self._check("mac")
        return bytes.fromhex(self.address.replace(":", ""))

    def unique_id(self):
        return self.address.encode()

    def load_state(self):
        self._check("load_state")
        return self.state

    def save_state(self, data):
        self._check("save_state")
        self.state = bytes(data)
        self.writes += 1

    def cipher(self, key):
        encryptor = Cipher(algorithms.AES(key), modes.ECB()).encryptor()

        def encrypt(source, destination):
            destination[:] = encryptor.update(bytes(source))

        return SimpleNamespace(encrypt=encrypt)


class FakeNode:
    """`window(label)` lets a hop pass, and gives the advert that the firmware then sends."""

    def __init__(self, model=None, node_id=0x1234, key=None, address=ADDRESS, start_s=START_S):
        self.model = model or make_model()
        self.config = SimpleNamespace(**beacon_constants(self.model, node_id, encrypt=bool(key)))
        self.port = RecordingPort(address)
        self.key = key
        self.time_s = start_s
        self.boot(0)

    def boot(self, off_s=10):
        self.schedule = SimpleNamespace(late_samples=0)
        self.self_test_passed = True
        self.time_s += off_s + self.model.window_s - self.model.hop_s
        # A bundle has this as a file.
        sys.modules["node_key"] = SimpleNamespace(KEY=self.key)
        self.beacon = Beacon(self)

    def window(self, label="walking", steps=0, **values):
        self.time_s += self.model.hop_s
        self.beacon.steps += steps
        vars(self.beacon).update(values)
        self.beacon.publish(self.model.labels.index(label) if label in self.model.labels else -1)
        while self.beacon.work():
            pass
        self.payload = self.port.sent.pop()
        return Advert.from_payload(self.time_s, self.payload, -60, self.port.address)

    def payloads(self, labels, **values):
        return [self.window(label, **values) and self.payload for label in labels]

    def skip(self, windows, label="walking", steps=0):
        """Windows that no receiver hears."""
        for _ in range(windows):
            self.beacon.note(self.model.labels.index(label))
        self.time_s += windows * self.model.hop_s
        self.beacon.steps += windows * steps


def make_receiver(*models, key=None, **context):
    return Receiver(Context(KnownModels(models), KeyRing([key]) if key else None, **context))


def hear(adverts, *models, key=None, **context):
    """Every row that a new receiver makes of these adverts."""
    receiver, rows, now_s = make_receiver(*models, key=key, **context), [], START_S
    for advert in adverts:
        now_s = advert.time_s
        rows += receiver.tick(now_s) + receiver.feed(advert)
    return rows + receiver.close(now_s)


def assert_no_overlap(rows):
    for before, after in pairwise(rows):
        assert after.end_s - after.hop_s >= before.end_s - 0.002, (before, after)
