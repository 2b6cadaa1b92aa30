import gc
import random
import tracemalloc
import warnings
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.recording import BUILT_IN_LABELS
from piezosense.errors import InputError, PiezosenseWarning
from piezosense.radio.advert import Advert
from piezosense.radio.beacon import decoder as beacon
from piezosense.radio.beacon.numbering import numbered_windows
from piezosense.radio.beacon.settings import label_codes
from tools.rigs.radio_nodes import (
    KEY,
    START_S,
    FakeNode,
    assert_no_overlap,
    hear,
    make_model,
    make_receiver,
)

plain_and_encrypted = pytest.mark.parametrize("key", [None, KEY], ids=["plain", "encrypted"])


def people(count):
    return [f"person {number}" for number in range(count)]


def windows(rows):
    return [(row.window, row.label) for row in rows if row.window is not None]


def added(rows, name="new_steps"):
    return sum(getattr(row, name) or 0 for row in rows)


@plain_and_encrypted
def test_built_in_labels_timing_and_origin_need_no_model(key):
    node = FakeNode(make_model(["running", "still"], window_s=4.2, hop_s=2.1), key=key)
    labels = ["still", "running", "unknown"] * 4
    rows = hear([node.window(label, cap_mv=3210) for label in labels], key=key)
    assert windows(rows) == list(enumerate(labels))
    assert {(r.node, r.window_s, r.hop_s, r.origin, r.cap_mv, r.model_id) for r in rows} == {
        ("n1234", 4.2, 2.1, "modelled", 3210, node.model.model_id)
    }
    assert rows[0].start_s == pytest.approx(START_S)


def test_a_hop_too_long_for_its_page_is_measured():
    node = FakeNode(make_model(window_s=120, hop_s=60))
    receiver = make_receiver()
    rows = [row for _ in range(4) for row in receiver.feed(node.window())]
    assert [(row.window_s, row.hop_s) for row in rows] == [(120, 60)] * 4


def test_labels_of_a_models_own_need_the_model():
    node = FakeNode(make_model(["cycling", "walking"]))
    adverts = [node.window("cycling"), node.window("walking")]
    assert [row.label for row in hear(adverts, node.model)] == ["cycling", "walking"]
    with pytest.warns(PiezosenseWarning, match="--model"):
        assert [row.label for row in hear(adverts)] == ["label_6", "walking"]


def test_too_many_labels_are_refused():
    assert max(label_codes(people(250))) == 255
    with pytest.raises(InputError, match="251 labels"):
        label_codes(people(251))


@pytest.mark.parametrize(
    ("labels", "key", "depth"),
    [
        (BUILT_IN_LABELS, None, 6),
        (BUILT_IN_LABELS, KEY, 5),
        (people(10), None, 5),
        (people(10), KEY, 4),
        (people(25), None, 4),
        (people(25), KEY, 3),
    ],
    ids=lambda value: "encrypted" if value == KEY else None,
)
def test_history_reaches_its_documented_depth_and_the_rest_is_silence(labels, key, depth):
    node = FakeNode(make_model(labels), key=key)
    sent = random.Random(0).choices(labels, k=20)
    adverts = [node.window(label) for label in sent]
    rows = hear([*adverts[:8], adverts[19]], node.model, key=key)[8:]
    assert windows(rows) == list(enumerate(sent))[19 - depth :]
    assert [row.source for row in rows[-depth - 1 :]] == ["recovered"] * depth + ["heard"]
    assert {(row.label, row.source) for row in rows[: -depth - 1]} == {("unknown", "silence")}
    assert added(rows, "hop_s") == pytest.approx(12 * 2.5)


def test_a_label_too_large_for_the_history_is_recovered_or_unknown_but_never_wrong():
    node = FakeNode(make_model(people(40)))
    adverts = [node.window(f"person {number}") for number in (1, 38, 39, 2, 39)]
    labels = [row.label for row in hear([adverts[0], adverts[4]], node.model)]
    assert labels == ["person 1", "unknown", "person 39", "person 2", "person 39"]


@pytest.mark.parametrize(
    ("labels", "key"),
    [(BUILT_IN_LABELS, None), (BUILT_IN_LABELS, KEY), (people(20), None)],
    ids=["plain", "encrypted", "twenty labels"],
)
def test_with_30_percent_lost_nearly_every_window_is_logged_and_none_twice(labels, key):
    chance, node = random.Random(1), FakeNode(make_model(labels), key=key)
    sent = chance.choices(labels, k=6000)
    adverts = [node.window(label, steps=3) for label in sent]
    kept = [advert for advert in adverts[:-1] if chance.random() >= 0.3] + adverts[-1:]
    rows = hear(kept, node.model, key=key)
    assert len(windows(rows)) == len(dict(windows(rows))) >= 0.995 * len(sent)
    assert all(label == sent[number] for number, label in windows(rows))
    assert rows[-1].steps == added(rows) == 3 * len(sent)
    assert_no_overlap(rows)


def test_repeats_and_overtaken_adverts_add_nothing():
    node = FakeNode()
    adverts = [node.window(steps=1) for _ in range(40)]
    order = [0, 0, 1, 3, 2, 3, *range(4, 40), *range(40)]
    rows = hear([replace(adverts[n], time_s=START_S + at / 100) for at, n in enumerate(order)])
    assert [row.window for row in rows] == list(range(40))
    assert rows[-1].steps == 40
    assert_no_overlap(rows)


def test_a_node_stuck_on_one_advert_is_silent():
    node = FakeNode()
    advert = node.window()
    rows = hear([replace(advert, time_s=advert.time_s + n) for n in range(2000)], node.model)
    assert [row.source for row in rows] == ["heard", "silence", "silence"]
    assert added(rows, "hop_s") > 1970


@pytest.mark.parametrize("clock_ppm", [-500, 500])
def test_times_follow_the_nodes_clock_however_late_adverts_are_heard(clock_ppm):
    chance, node = random.Random(2), FakeNode()
    adverts = [node.window() for _ in range(3000)]
    true_s = [START_S + (each.time_s - START_S) * (1 + clock_ppm / 1e6) for each in adverts]
    heard_s = [time_s + chance.choice([0, 0.5, 1, 1.5, 2]) for time_s in true_s]
    rows = hear([replace(a, time_s=t) for a, t in zip(adverts, heard_s, strict=True)], node.model)
    assert len(rows) == 3000
    assert max(abs(row.end_s - true_s[row.window]) for row in rows[30:]) < 0.3


def test_a_host_clock_that_goes_back_loses_no_window():
    node = FakeNode()
    adverts = [node.window() for _ in range(20)]
    adverts[10:] = [replace(each, time_s=each.time_s - 3600) for each in adverts[10:]]
    rows = hear(adverts, node.model)
    assert [(row.end_s, row.hop_s) for row in rows] == [(each.time_s, 2.5) for each in adverts]


def test_silence_is_logged_as_it_begins_and_takes_the_steps_and_energy_made_in_it():
    node, receiver = FakeNode(), make_receiver(make_model())
    rows = [row for _ in range(8) for row in receiver.feed(node.window(harvested_uj=0))]
    assert not receiver.tick(node.time_s + 15)
    rows += receiver.tick(node.time_s + 30)
    assert (rows[-1].label, rows[-1].source) == ("unknown", "silence")
    node.skip(1006, steps=4)
    for _ in range(2):
        rows += receiver.feed(node.window(steps=4, harvested_uj=1008 * 320))
    silent = [row for row in rows if row.source == "silence"]
    assert added(silent, "hop_s") == pytest.approx(1000 * 2.5)
    assert (added(silent), added(silent, "new_harvested_uj")) == (1000 * 4, 1000 * 320)
    assert (added(rows), added(rows, "new_harvested_uj")) == (1008 * 4, 1008 * 320)
    assert_no_overlap(rows)


@plain_and_encrypted
def test_totals_and_window_numbers_carry_over_their_wraps(key):
    node, adverts = FakeNode(key=key), []
    while len(adverts) < 8 * 30:
        for _ in range(8):
            adverts.append(node.window(steps=5, harvested_uj=node.beacon.steps * 64 % 2**29))
        node.skip(4999, steps=5)
    rows = hear(adverts, node.model, key=key)
    total = 5 * (30 * 8 + 29 * 4999)
    assert rows[-1].window + 1 == total / 5 > 2 * 65536
    assert rows[-1].steps == added(rows) == total
    assert rows[-1].harvested_uj == added(rows, "new_harvested_uj") == (total - 5) * 64


@plain_and_encrypted
def test_a_silence_longer_than_the_sequence_is_not_a_reboot(key):
    node = FakeNode(key=key)
    adverts = [node.window(steps=100) for _ in range(8)]
    node.skip(65_530)
    adverts += [node.window(steps=1) for _ in range(8)]
    last = hear(adverts, node.model, key=key)[-1]
    assert (last.window, last.steps) == (8 + 65_530 + 7, 808)


@plain_and_encrypted
@given(runs=st.lists(st.tuples(st.integers(0, 9), st.integers(1, 20)), min_size=1, max_size=20))
def test_totals_carry_over_reboots(key, runs):
    node = FakeNode(key=key)
    adverts = [node.window(steps=2) for _ in range(3)]
    for unheard, heard in runs:
        node.boot()
        node.skip(unheard, steps=2)
        adverts += [node.window(steps=2) for _ in range(heard)]
    rows = hear(adverts, node.model, key=key)
    assert rows[-1].steps == added(rows) == 2 * (3 + sum(map(sum, runs)))
    assert sum(row.source == "heard" for row in rows) == len(adverts)
    assert_no_overlap(rows)


@pytest.mark.parametrize("unheard", [0, 500])
def test_a_reboot_is_noticed_on_a_board_whose_storage_fails(unheard):
    node, adverts = FakeNode(), []
    node.port.failing = {"save_state"}
    for _ in range(2):
        node.boot()
        node.skip(unheard * bool(adverts))
        adverts += [node.window(steps=2) for _ in range(30)]
    rows = hear(adverts, node.model)
    assert rows[-1].steps == added(rows) == 120


def test_steps_made_before_listening_are_in_the_total_but_in_no_row():
    node = FakeNode()
    node.skip(100, steps=5)
    rows = hear([node.window(steps=5) for _ in range(9)], node.model)
    assert (rows[-1].steps, added(rows), rows[-1].cadence_spm) == (545, 40, 120)


def test_a_node_that_cannot_count_steps_reports_none():
    node = FakeNode(make_model(task="capacitor"))
    (row,) = hear([node.window()], node.model)
    assert (row.steps, row.new_steps, row.cadence_spm, row.cap_mv) == (None,) * 4


@plain_and_encrypted
def test_lost_calorie_values_come_back_as_their_mean(key):
    node = FakeNode(make_model((), task="calories", unit="W"), key=key)
    watts = [2000] * 10 + [300, 400, 800, 250.25]
    adverts = [node.window(calories=round(4 * value)) for value in watts]
    rows = hear(adverts[:10] + adverts[12:], key=key)
    assert [row.calorie_value for row in rows] == [2000] * 10 + [500, 500, 500, 250.25]
    assert rows[0].calorie_unit == "W"
    assert rows[0].kcal == pytest.approx(2000 * 2.5 / 4184, abs=1e-4)


def test_a_calorie_value_is_not_guessed_after_a_long_silence():
    node = FakeNode(make_model((), task="calories", unit="index"))
    adverts = [node.window(calories=8000) for _ in range(32)]
    rows = hear(adverts[10:12] + adverts[30:], node.model)
    assert [row.calorie_value for row in rows if row.window] == [None, 80, None, 80]


def test_late_samples_and_a_failed_self_test_mark_windows_as_degraded():
    node = FakeNode()
    adverts = [node.window()]
    node.schedule.late_samples = 3
    adverts += [node.window(), node.window()]
    node.self_test_passed = False
    adverts += [node.window()]
    with pytest.warns(PiezosenseWarning, match="n1234 failed its self-test"):
        rows = hear(adverts, node.model)
    assert [row.degraded for row in rows] == [False, True, False, True]
    assert rows[-1].late_samples == 3


@plain_and_encrypted
def test_a_node_flashed_with_another_model_is_read_by_that_one(key):
    first, second = FakeNode(make_model(["a"]), key=key), FakeNode(make_model(["b"]), key=key)
    adverts = [first.window("a") for _ in range(5)]
    second.port, second.time_s = first.port, first.time_s
    second.boot()
    adverts += [second.window("b") for _ in range(5)]
    rows = hear(adverts, first.model, second.model, key=key)
    assert windows(rows) == [*enumerate("aaaaa"), *enumerate("bbbbb")]


def test_two_boards_with_one_id_are_kept_apart():
    nodes = {"still": FakeNode(), "running": FakeNode(address="A4:C1:38:00:99:AB")}
    adverts = [node.window(label) for _ in range(5) for label, node in nodes.items()]
    with pytest.warns(PiezosenseWarning, match="--node-id"):
        rows = hear(adverts, make_model())
    assert [(row.node, row.label) for row in rows] == [
        ("n1234", "still"),
        ("n1234-99ab", "running"),
    ] * 5


def test_a_node_is_followed_when_its_address_changes():
    node = FakeNode()
    rows = hear([replace(node.window(), address=f"uuid-{n}") for n in range(5)], node.model)
    assert [(row.node, row.window) for row in rows] == [("n1234", n) for n in range(5)]


def test_a_body_network_is_one_node_whichever_board_speaks():
    node = FakeNode(make_model(task="body"))
    adverts = [node.window() for _ in range(3)]
    rows = hear([replace(each, address=board) for each in adverts for board in "AB"], node.model)
    assert [(row.node, row.window) for row in rows] == [("n1234", n) for n in range(3)]


def test_foreign_and_cut_adverts_are_ignored():
    (ours,) = FakeNode().payloads(["still"])
    thermometer = bytes.fromhex("0201060a16d2fc4002c40903bf13")
    other_uuid = ours.replace(b"\xd2\xfc", b"\x1a\x18")
    other_objects = ours[:10] + b"\x01" + ours[11:]
    payloads = [thermometer, other_uuid, other_objects, *(ours[:size] for size in range(31))]
    assert not hear([Advert.from_payload(START_S, payload) for payload in payloads])


def test_a_newer_packet_is_ignored_with_advice():
    payload = bytearray(FakeNode().payloads(["still"])[0])
    payload[20] += 0x40
    with pytest.warns(PiezosenseWarning, match="Upgrade"):
        assert not hear([Advert.from_payload(START_S, payload)])


@given(st.lists(st.dictionaries(st.integers(3, 30), st.integers(0, 255), max_size=6), max_size=40))
def test_damaged_adverts_never_raise_or_make_rows_overlap(damage):
    node, adverts = FakeNode(), []
    for changes in damage:
        (payload,) = node.payloads(["walking"], steps=3, harvested_uj=5)
        changed = bytes(changes.get(index, byte) for index, byte in enumerate(payload))
        adverts.append(Advert.from_payload(node.time_s, changed))
    with warnings.catch_warnings(action="ignore"):
        rows = hear(adverts)
    for name in {row.node for row in rows}:
        assert_no_overlap([row for row in rows if row.node == name])


def test_fifty_nodes_are_followed_in_memory_that_does_not_grow():
    nodes = [FakeNode(node_id=n, address=f"A4:C1:38:00:11:{n:02X}") for n in range(50)]
    receiver = make_receiver(nodes[0].model)

    def held_bytes_after(rounds):
        rows = sum(
            len(receiver.feed(node.window(steps=4))) for _ in range(rounds) for node in nodes
        )
        assert rows == 50 * rounds
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_bytes_after(20), held_bytes_after(60)
    finally:
        tracemalloc.stop()
    assert late - early < 50_000 and late < 2_000_000


def test_the_node_heard_longest_ago_is_forgotten_at_the_limit(monkeypatch):
    monkeypatch.setattr(beacon, "MAX_NODES", 3)
    receiver = make_receiver(make_model())
    for number in range(10):
        receiver.feed(FakeNode(node_id=number).window())
    assert [row.node for row in receiver.close(START_S + 100)] == ["n0007", "n0008", "n0009"]


@plain_and_encrypted
def test_numbered_windows_count_from_boot(key):
    node = FakeNode(key=key)
    payloads = node.payloads(["still", "walking", "running"], steps=2)
    adverts = [(7.5, payloads[1], None), (8.0, payloads[1], None), (10.0, payloads[2], -50)]
    assert numbered_windows(adverts, node.model, key, node.port.mac()) == [
        (0, "still", {}),
        (1, "walking", {"steps": 4}),
        (2, "running", {"steps": 6}),
    ]


def test_a_recovered_window_is_degraded_if_an_advert_beside_it_is():
    node = FakeNode()
    adverts = [node.window() for _ in range(4)]
    node.schedule.late_samples = 3
    adverts += [node.window() for _ in range(5)]
    rows = hear(adverts[::2], node.model)
    assert [row.window for row in rows if row.degraded] == [3, 4, 5]
