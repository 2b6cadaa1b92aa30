"""`listen`'s off-body decoder, on packets that are laid out here by hand."""

import functools
import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense import tasks
from piezosense.data.reading.reader import read_recording
from piezosense.errors import InputError, PiezosenseWarning
from piezosense.learning.model import save_model
from piezosense.radio.advert import Advert
from piezosense.radio.body.decoder import BodyDecoder, BodyListening
from piezosense.radio.decoding import Context
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.writer import LastRows
from piezosense.signal.resample import resample
from piezosense.tasks.body.recogniser import Recogniser
from tests import body_network
from tools.rigs.fake_bluez import fake_bluez

# With a hop of 21 samples, frame numbers wrap at the last multiple of 21 under 2^24.
FRAME_LIMIT = 16_777_215


@functools.cache
def outing():
    dataset = body_network.outing()
    return resample(dataset.load(dataset.entries[0]), 10)


@functools.cache
def predicted():
    return [window.label for window in tasks.predict(body_network.model(), body_network.outing())]


def payloads(first_frame=0, network=7, lost=lambda rank, frame: False):
    """The time and the bytes of each node's packet in each frame of the outing."""
    model = body_network.model()
    layout = Recogniser.of_model(model).layout
    codes = layout.codes(layout.counts(outing()).T[None])[0].T.astype(np.int8)
    for frame in range(1, len(codes) // 3 + 1):
        for rank in (rank for rank in (1, 2, 3) if not lost(rank, frame)):
            blocks = [
                codes[3 * n : 3 * n + 3, 3 * rank - 3 : 3 * rank] for n in (frame - 1, frame - 2)
            ]
            header = (0x70 if frame > 1 else 0x60) | rank
            number = ((first_frame + frame) % FRAME_LIMIT).to_bytes(3, "little")
            head = struct.pack("<HHB", model.model_id, network, header) + number
            data = b"".join(block.tobytes() for block in blocks).ljust(18, b"\0")
            yield 0.3 * frame + 0.075 * rank, b"\x1e\xff\xff\xff\xb1" + head + data


def decode(packets, logged=None, **options):
    context = Context(KnownModels([body_network.model()]), logged=logged or {})
    decoder, rows = BodyDecoder(context, BodyListening(**options)), []
    for time_s, payload in packets:
        rows += decoder.feed(Advert.from_payload(1000 + time_s, payload, -60))
    return rows + decoder.close(1100 + time_s)


def whole(rows):
    return [row.label for row in rows if not row.degraded]


def test_windows_get_the_labels_of_predict_and_their_own_times():
    rows = decode(payloads())
    assert whole(rows) == predicted()
    assert [row.end_s for row in rows[:20]] == pytest.approx(1004.2 + 2.1 * np.arange(20), abs=0.1)


def test_every_other_packet_is_enough_and_repeats_add_nothing():
    assert whole(decode(payloads(lost=lambda rank, frame: (rank + frame) % 2))) == predicted()
    assert whole(decode(each for each in payloads() for _ in range(3))) == predicted()


def test_two_packets_lost_in_a_row_mark_the_two_windows_that_they_touch():
    rows = decode(payloads(lost=lambda rank, frame: rank == 2 and frame in (45, 46)))
    assert [row.window for row in rows[:20] if row.degraded] == [5, 6]
    assert [row.label for row in rows[:20]] == predicted()


def test_with_a_node_missing_the_others_decide_and_the_rows_say_so():
    rows = decode(payloads(lost=lambda rank, frame: rank == 1))[:20]
    assert all(row.degraded for row in rows)
    assert np.mean([row.label for row in rows] == np.array(predicted())) > 0.75


def test_frame_numbers_wrap():
    assert whole(decode(payloads(first_frame=FRAME_LIMIT - 7 * 10))) == predicted()


def test_a_restarted_coordinator_starts_the_count_again():
    rows = decode([*payloads(7000), *((time_s + 50, payload) for time_s, payload in payloads())])
    assert whole(rows) == predicted() * 2
    assert all(b.end_s - b.hop_s > a.end_s - 0.002 for a, b in pairwise(rows))


def test_two_wearers_are_kept_apart():
    rows = decode(sorted([*payloads(network=1), *payloads(700, network=2)]))
    for node in ("n0001", "n0002"):
        assert whole(row for row in rows if row.node == node) == predicted()


def test_what_the_log_has_is_not_logged_again():
    first = decode(payloads())
    again = decode(payloads(), logged={"n0007": LastRows(first[9])})
    assert [row.window for row in again] == [row.window for row in first[10:]]


@given(st.lists(st.tuples(st.floats(0, 40), st.binary(min_size=22, max_size=22)), max_size=30))
def test_any_bytes_give_no_error_and_no_whole_window(noise):
    head = next(payloads())[1][:9]
    assert (
        whole(decode([(0, head), *sorted((time_s, head + rest) for time_s, rest in noise)])) == []
    )


def test_an_unknown_model_is_named_as_the_cause():
    decoder = BodyDecoder(Context(), BodyListening())
    with pytest.warns(PiezosenseWarning, match="--model"):
        assert decoder.feed(Advert.from_payload(*next(payloads()))) == []


def test_the_aligned_samples_are_written_as_a_recording(tmp_path):
    decode(payloads(), samples=tmp_path / "samples.csv")
    written = read_recording(tmp_path / "samples.csv")
    assert written.rate_hz == pytest.approx(10) and len(written.channels) == 9
    for name, values in written.channels.items():
        sent = outing().channels[name].clip(-30.4, 30.4)
        assert values[:441] == pytest.approx(sent[:441], abs=0.14)
    with pytest.raises(InputError, match="already exists"):
        decode(payloads(), samples=tmp_path / "samples.csv")


def test_listen_classifies_what_bluez_hands_over(cli, tmp_path):
    save_model(body_network.model(), tmp_path / "m")
    # Faster than life, so only the frames of one window, which all seem to be on time.
    first_window = [(payload, -60) for _, payload in payloads(lost=lambda rank, frame: frame > 14)]
    with fake_bluez() as bluez:
        bluez.play(first_window)
        flags = "--model", tmp_path / "m", "--log", tmp_path / "log.csv", "--duration", 3
        lines = cli("listen", *flags, "--json").succeeded().stdout.splitlines()
    assert len(lines) == 1 and '"still"' in lines[0]
