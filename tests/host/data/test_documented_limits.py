from pathlib import Path

from piezosense.data import limits
from piezosense.learning.model import MAX_MODEL_BYTES, MAX_NESTING

PAGE = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8")


def test_the_docs_state_the_limits_that_are_enforced():
    stated = PAGE.partition("## Limits")[2]
    for phrase in (
        f"A line | {limits.MAX_LINE_BYTES:,} bytes",
        f"{limits.MAX_TAKE_BYTES >> 20} MB if it is a take",
        f"Columns | {limits.MAX_COLUMNS:,} ",
        f"above the samples | {limits.MAX_PREAMBLE_LINES} ",
        f"{limits.MAX_UNPACKED_BYTES >> 30} GB, and",
        f"{limits.MAX_PACKING_RATIO} times its packed size",
        f"up {limits.MAX_UPSAMPLING:,} times",
        f"to {limits.MAX_UPSAMPLED_SAMPLES // 10**6} million",
        f"{MAX_MODEL_BYTES >> 20} MB, nested {MAX_NESTING} deep",
    ):
        assert phrase in stated
