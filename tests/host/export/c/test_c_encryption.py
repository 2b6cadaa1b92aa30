"""The C's encrypted adverts, and their counter."""

import ctypes
import random
import struct
from functools import cache

import pytest

from piezosense.export.c.library import export_library
from piezosense.radio.advert import Advert
from tests.c_library.board import aes
from tests.c_library.models import lively_counts, model_and_options
from tests.host.radio.home_assistant import sensor_values
from tools.rigs.c_library.firmware import NODE_ID, Firmware
from tools.rigs.c_library.machines import needs, run, sources
from tools.rigs.radio_nodes import ADDRESS, KEY, START_S, hear

pytestmark = needs("gcc")
AES_BLOCK = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, ctypes.c_void_p)
STORE_COUNTER = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_uint16)
COUNTER = slice(23, 27)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @cache
    def build(task):
        (model, options), folder = model_and_options(task), tmp_path_factory.mktemp(task)
        library = export_library(model, folder / "library", **options)
        run("gcc", "-shared", "-fPIC", *sources(library.root), "-o", folder / "node.so")
        code = ctypes.CDLL(folder / "node.so")
        code.piezosense_encrypt.restype = ctypes.c_bool
        return code, library

    return build


class Node:
    """`stores` gives each write's outcome: True, False, or "half" if kept but reported lost."""

    def __init__(self, code, flash):
        self.code, self.flash, self.writes = code, flash, 0
        self.stores, self.aes_works = lambda: True, lambda: True
        self._callbacks = AES_BLOCK(self._aes_block), STORE_COUNTER(self._store_counter)
        self.node, self.encryption = (ctypes.create_string_buffer(b"\xa5" * 2**16) for _ in "ab")

    def _aes_block(self, block, out):
        ctypes.memmove(out, aes(KEY, ctypes.string_at(block, 16)), 16)
        return self.aes_works()

    def _store_counter(self, counter):
        outcome, self.writes = self.stores(), self.writes + 1
        self.flash = counter if outcome else self.flash
        return outcome is True

    def boot(self):
        address = bytes.fromhex(ADDRESS.replace(":", ""))
        self.code.piezosense_init(self.node, NODE_ID, 0)
        self.code.piezosense_encryption_begin(
            self.encryption, address, self.flash, *self._callbacks
        )
        return self

    def push(self, sample):
        self.code.piezosense_push(self.node, struct.pack(f"{len(sample)}h", *sample))

    def adverts(self, samples):
        """It asks after every sample, which must cost no counter."""
        sent = []
        for sample in samples:
            self.push(sample)
            if self.code.piezosense_encrypt(self.encryption, self.node):
                sent += [self.encryption[:31]] * ([self.encryption[:31]] != sent[-1:])
            else:
                assert self.encryption[:31] == bytes(31)
        return sent


@pytest.mark.parametrize("task", ["activity", "calories", "capacitor", "signal", "event"])
def test_the_adverts_equal_the_firmwares_and_both_receivers_accept_them(built, task):
    (code, library), (model, options) = built(task), model_and_options(task)
    samples, node = lively_counts(model, library.inputs), Node(code, 700).boot()
    sent = node.adverts(samples.tolist())
    assert sent == Firmware(model, KEY, struct.pack("<BBH", 1, 0, 700), **options).adverts(samples)
    assert len(sent) > 6 and (node.flash, node.writes) == (701, 1)
    times_s = [START_S + model.hop_s * struct.unpack("<HH", each[COUNTER])[0] for each in sent]
    heard = [Advert.from_payload(*each, -60, ADDRESS) for each in zip(times_s, sent, strict=True)]
    rows = hear(heard, model, key=KEY)
    assert len(rows) >= len(sent) and {row.node for row in rows} == {"nc0de"}
    with pytest.warns(match="another key"):
        assert not hear(heard, model, key=bytes(16))
    values = sensor_values(sent[-1][7:], ADDRESS, KEY)
    assert values["count_2"] == (rows[-1].steps or 0)
    assert "count_2" not in sensor_values(sent[-1][7:], ADDRESS, bytes(16))


def test_no_counter_repeats_through_resets_and_failing_flash(built):
    rng, node, counters = random.Random(0), Node(built("capacitor")[0], 1), []
    node.stores = lambda: rng.choice([True, False, "half"])
    node.aes_works = lambda: rng.random() < 0.95
    node.boot()
    for _ in range(300):
        if rng.random() < 0.7:
            node.boot()
        else:
            node.code.piezosense_init(node.node, NODE_ID, 0)
            node.push([4000])
            node.push([4000 + rng.randrange(99)])
        sent = node.adverts([[4000 + rng.randrange(99)] for _ in range(rng.randrange(6))])
        counters += [int.from_bytes(each[COUNTER], "little") for each in sent]
    assert len(counters) > 200
    assert counters == sorted(set(counters))


def test_a_new_block_follows_65536_windows_and_after_the_last_there_is_silence(built):
    node, counters = Node(built("capacitor")[0], 0xFFFD).boot(), []
    for _ in range(2):
        for _ in range(2**16 - 3):
            node.push([4000])
        counters += [struct.unpack("<HH", each[COUNTER]) for each in node.adverts([[4000]] * 3)]
        node.push([4000])
        counters += [struct.unpack("<HH", each[COUNTER]) for each in node.adverts([[4000]])]
    assert counters == [
        *((65532, 0xFFFE), (65533, 0xFFFE), (65534, 0xFFFE), (0, 0xFFFF)),
        *((65534, 0xFFFF), (65535, 0xFFFF)),
    ]
    assert not node.boot().adverts([[4000]] * 3)
    assert (node.flash, node.writes) == (0xFFFF, 2)
