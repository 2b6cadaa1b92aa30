import struct
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezonode.radio.ccm import Ccm
from piezosense.radio.beacon.settings import beacon_constants
from piezosense.radio.keys import KeyRing, key_module
from tests.host.radio.home_assistant import sensor_values
from tools.rigs.radio_nodes import ADDRESS, KEY, FakeNode, RecordingPort, make_model
from tools.rigs.real_micropython import needs_micropython, run_micropython

# The worked example at https://bthome.io/encryption/
EXAMPLE_KEY = bytes.fromhex("231d39c1d7cc1ab1aee224cd096db932")
EXAMPLE_ADDRESS = "54:48:E6:8F:80:A5"
EXAMPLE_OBJECTS = "02ca0903bf13"
EXAMPLE_SEALED = "e445f3c9962b" + "33221100" + "6c7c4519"

ON_MICROPYTHON = """
import cryptolib, json, micropython
from piezonode.radio.beacon import Beacon
from piezonode.radio.ccm import Ccm

class Node:
    self_test_passed = True
    late_samples = 0
    state = None
    def __init__(self):
        self.config = __import__("node_config")
        self.port = self.schedule = self
        self.sent = [bytearray(31) for _ in range(12)]
        self.count = 0
    def advertise(self, payload, interval_ms, tx_dbm):
        for index in range(31):
            self.sent[self.count][index] = payload[index]
        self.count += 1
    def mac(self): return bytes.fromhex("a4c138001122")
    def load_state(self): return self.state
    def save_state(self, data): self.state = data
    def cipher(self, key): return cryptolib.aes(key, 1)

def run(beacon):
    micropython.heap_lock()
    for window in range(12):
        beacon.steps, beacon.cap_mv, beacon.harvested_uj = 7 * window, 3000 + window, 2**29
        beacon.publish(window % 5)
        while beacon.work():
            pass
    micropython.heap_unlock()

node = Node()
run(Beacon(node))
example = bytearray(bytes.fromhex("02ca0903bf13" "33221100" "00000000"))
cipher = cryptolib.aes(bytes.fromhex("231d39c1d7cc1ab1aee224cd096db932"), 1)
Ccm(cipher, bytes.fromhex("5448e68f80a5")).encrypt(example, 0, 6)
print(json.dumps({"adverts": [each.hex() for each in node.sent], "example": example.hex()}))
"""


def counter_of(payload):
    return struct.unpack("<I", payload[-8:-4])[0]


def test_a_plain_advert_has_the_documented_bytes():
    node = FakeNode()
    node.window("still")
    node.window("running", steps=0x0102, cap_mv=3300)
    model_id = node.model.model_id.to_bytes(2, "little").hex()
    assert node.payload.hex() == (
        "020106" "1b16d2fc" "40" "0001" "0903" "0ce40c" "3d0201" "540b"
        "51" "0080" "0100" "00" "10" "3412" + model_id
    )  # fmt: skip


@needs_micropython
@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
def test_home_assistant_reads_what_micropython_sent_with_its_heap_locked(key, tmp_path):
    constants = beacon_constants(make_model(), 7, encrypt=bool(key))
    config = "\n".join(f"{name} = {value!r}" for name, value in constants.items())
    modules = {"node_config": config, "node_key": key_module(KEY)}
    result = run_micropython(ON_MICROPYTHON, tmp_path, modules)
    assert result["example"] == EXAMPLE_SEALED
    for window, advert in enumerate(map(bytes.fromhex, result["adverts"])):
        values = sensor_values(advert[7:], ADDRESS, key)
        assert (values["count_1"], values["count_2"]) == (window % 5 + 1, 7 * window)
        assert values["voltage"] == pytest.approx(3 + window / 1000)
        assert values.get("packet_id") == (None if key else window)


def test_the_host_opens_the_specifications_example():
    opened = KeyRing([EXAMPLE_KEY]).open(bytes.fromhex("41" + EXAMPLE_SEALED), EXAMPLE_ADDRESS)
    assert opened[1].hex() == EXAMPLE_OBJECTS


@given(
    st.binary(min_size=16, max_size=16),
    st.binary(min_size=1, max_size=16),
    st.binary(min_size=4, max_size=4),
)
def test_the_firmwares_ccm_is_that_of_the_cryptography_library(key, objects, counter):
    port, buffer = RecordingPort(), bytearray(b"\x41" + objects + counter + bytes(4))
    Ccm(port.cipher(key), port.mac()).encrypt(buffer, 1, len(objects))
    assert KeyRing([key]).open(bytes(buffer), ADDRESS)[1] == objects


def test_the_counter_rises_over_resets_and_wraps_with_one_write_for_each():
    node, counters = FakeNode(key=KEY), []
    for _ in range(3):
        counters += map(counter_of, node.payloads(["still"] * 20))
        node.skip(65_500)
        counters += map(counter_of, node.payloads(["still"] * 20))
        node.boot()
    assert all(before < after for before, after in pairwise(counters))
    assert node.port.writes == 4 + 3


def test_a_plain_build_in_between_does_not_reset_the_counter():
    encrypted, plain = FakeNode(key=KEY), FakeNode()
    (before,) = encrypted.payloads(["still"])
    plain.port = encrypted.port
    plain.boot()
    encrypted.boot()
    assert counter_of(encrypted.payloads(["still"])[0]) == counter_of(before) + 65536


def test_erased_boards_start_their_counters_at_random():
    starts = {counter_of(FakeNode(key=KEY).payloads(["still"])[0]) for _ in range(20)}
    assert len(starts) > 15 and max(starts) <= 2**31


@pytest.mark.parametrize("fault", ["load_state", "save_state", "mac"])
def test_nothing_is_sent_until_a_fresh_counter_is_safely_stored(fault):
    node = FakeNode(key=KEY)
    (before,) = node.payloads(["still"])
    node.port.failing = {fault}
    node.boot()
    with pytest.raises(OSError):
        node.window()
    assert not node.beacon.work() and not node.port.sent
    node.port.failing = set()
    assert counter_of(node.payloads(["still"])[0]) == counter_of(before) + 65536 + 1


@pytest.mark.parametrize("state", [b"\x01\x00\xff\xff", b"\x02\x00\x01\x00", b"\x01"])
def test_a_spent_newer_or_damaged_counter_silences_an_encrypted_node(state):
    node = FakeNode(key=KEY)
    node.port.state = state
    node.boot()
    with pytest.raises(OSError):
        node.window()
    assert not node.port.sent and node.port.state == state


def test_state_of_the_first_version_is_carried_on():
    node = FakeNode(key=KEY)
    node.port.state = bytes.fromhex("01053412")
    node.boot()
    assert counter_of(node.payloads(["still"])[0]) == 0x1235_0000
    assert node.port.state.hex() == "01053512"


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])
def test_an_advert_is_sent_again_after_a_radio_error(key):
    node = FakeNode(key=key)
    node.port.failing = {"advertise"}
    with pytest.raises(OSError):
        node.window("running")
    node.port.failing = set()
    assert not node.beacon.work()
    assert [sensor_values(each[7:], ADDRESS, key)["count_1"] for each in node.port.sent] == [3]


def test_a_plain_node_advertises_without_storage():
    node = FakeNode()
    node.port.failing = {"save_state"}
    node.boot()
    assert sensor_values(node.payloads(["still"])[0][7:], ADDRESS)["count_1"] == 1


def test_boards_of_one_batch_get_different_ids():
    nodes = [FakeNode(node_id=None, address=f"A4:C1:38:00:11:{n:02}") for n in range(50)]
    assert len({node.payloads(["still"])[0][27:29] for node in nodes}) == 50
