"""What a refusal suggests works, and asks for nothing that was passed."""

import re
import shlex
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piezosense.data.reading import text
from piezosense.data.reading.options import ReadOptions
from piezosense.errors import InputError
from piezosense.options import flag_of
from tests.host.data.clean_recording import VOLTS, read, table

ROWS = np.arange(600)
EXTRA = {"flag": (VOLTS > 1.5).astype(int), "wrap": ROWS % 16, "tally": ROWS // 50}
NAMES = {flag_of(item): item.name for item in fields(ReadOptions)}
KNOWN_TO_THE_USER = {"HZ": 100, "BITS": 12, "VOLTS": 4.095, "OHMS": 1000}


def refusal(folder, content, **options):
    with pytest.raises(InputError) as error:
        read(folder, content, **options)
    return str(error.value)


def suggestions(message):
    """Each set of options in a message, as a user would fill it in."""
    advice = re.search(r"[Pp]ass (--.*)\.$", message)
    for choice in advice[1].split("; or ") if advice else []:
        words = shlex.split(re.sub(r" \(.*\)$", "", choice).replace("-rows", "-rows yes"))
        pairs = zip(words[::2], words[1::2], strict=True)
        yield {NAMES[flag]: KNOWN_TO_THE_USER.get(value, value) for flag, value in pairs}


TIMES = [[], [("{s}", "t")], [("{ms}", "time")], [("{ms}000", "timestamp")], [("{n}", "sample")]]
HARVESTERS = [("{v}", "piezo"), ("{mv}", "adc"), ("{mv}", "CH1"), ("{mv}", "Current (uA)")]
OTHERS = [("{flag}", "signal"), ("{wrap}", "data"), ("{tally}", "tap_count"), ("7", "spare")]


@settings(max_examples=120)
@given(
    st.sampled_from(TIMES),
    st.sampled_from(HARVESTERS),
    st.lists(st.sampled_from(OTHERS), unique=True, max_size=3),
    st.sampled_from([",", "\t", " | "]),
    st.booleans(),
    st.sampled_from([{}, {"rate_hz": 100}, {"adc_bits": 12}, {"vref_v": 4.095}]),
    st.randoms(),
)
def test_every_suggestion_reads_the_harvester(
    tmp_path, time, harvester, others, delimiter, header, passed, random
):
    columns = [*time, harvester, *others]
    random.shuffle(columns)
    row, names = (delimiter.join(part) for part in zip(*columns, strict=True))
    content = table(row, names * header, **EXTRA)
    try:
        recordings = [read(tmp_path, content, **passed)]
    except InputError as error:
        choices = list(suggestions(str(error)))
        assert choices, error
        assert not any(choice.keys() & passed.keys() for choice in choices)
        # "1,575" may as well be one number, which is a sound reading but another one.
        choices = [choice for choice in choices if "decimal" not in choice]
        recordings = [read(tmp_path, content, **passed, **choice) for choice in choices]
    for recording in recordings:
        assert 0.9 < recording.rate_hz <= 20_000
        assert len(recording) == 600
        assert np.corrcoef(recording.channels["ac_v"], VOLTS)[0, 1] > 0.9999


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        ("{n},{s},{v},{v}", "; or --columns -,time_s,ac_v,- "),
        ("{wrap}\t0\t0\t{v}\t", "Pass --columns -,-,-,ac_v --rate HZ."),
        ("{v},{s}", "Pass --columns ac_v,time_s."),
        ("{s},-0.{n},0.{n},9.{n},{v}", "Pass --columns time_s,-,-,-,ac_v."),
    ],
)
def test_columns_with_no_header_are_suggested_by_their_values(tmp_path, row, advice):
    content = table(row, "", n=ROWS if row[1] == "n" else ROWS * 37 % 100, **EXTRA)
    assert advice in refusal(tmp_path, content)


def test_a_unit_that_gives_no_plausible_rate_is_not_suggested(tmp_path):
    message = refusal(tmp_path, table("{ms},{v}", "time,ac_v"))
    assert [*suggestions(message)] == [{"time_unit": "ms"}]


def test_skipping_is_not_suggested_where_most_rows_would_go(tmp_path):
    values = [volts if row < 60 or row % 2 else "x" for row, volts in enumerate(VOLTS)]
    assert "--skip-bad-rows" not in refusal(tmp_path, table(v=values))


def test_a_stamp_that_cannot_be_read_is_named(tmp_path):
    assert '"10h00m0.0s" in column time' in refusal(tmp_path, table("10h00m{s}s,{v}", "time,ac_v"))


def test_a_warning_does_not_ask_for_a_flag_that_was_passed(tmp_path):
    content = table("{whole},{v}", whole=ROWS // 100)
    (warning,) = read(tmp_path, content, rate_hz=100).warnings
    assert "evenly spaced" in warning
    assert "--rate" not in warning


def test_whole_volts_are_offered_as_volts_with_their_range(tmp_path):
    content = table("{s},{whole}", "time_s,voltage", whole=np.resize([0, 66, 3, -1178, 2], 600))
    assert "--unit V (100 Hz, -1178 to 66 V)" in refusal(tmp_path, content)


def test_counts_on_a_bias_are_not_offered_as_kilovolts(tmp_path):
    assert "--unit V" not in refusal(tmp_path, table("{s},{mv}", "time_s,adc"))


@pytest.mark.parametrize(
    ("block_bytes", "end"), [(2**21, "-9 to 250 V)"), (2**17, "V in the first")]
)
def test_a_range_is_the_files_or_says_that_it_is_not(tmp_path, monkeypatch, block_bytes, end):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    rows = (f"{n / 100},{250 if n == 19_000 else n * 7 % 19 - 9}\n" for n in range(20_000))
    assert end in refusal(tmp_path, "time_s,voltage\n" + "".join(rows))
