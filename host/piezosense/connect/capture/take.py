"""A take: one line of JSON, then the frames of `piezonode.storage.sample_frames`."""

import binascii
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.storage import sample_frames as frames
from piezosense.data.recording import GAP_PERIODS, Recording
from piezosense.errors import InputError
from piezosense.signal.counts import VOLTS_PER_COUNT

FORMAT = "piezosense-take"
# Version 2 adds `volts_per_count`. A take in the usual counts is still written as version 1.
FORMAT_VERSION = 2
SUFFIX = ".take"
# Erasing a block of flash stops a board for about 50 ms, and sometimes for a few blocks in a row.
MAX_FILLED_S = 0.25


@dataclass(frozen=True)
class Layout:
    """What a recording's frames hold. `limits` are the counts at which each column clips."""

    rate_hz: float
    columns: tuple[str, ...]
    frame_samples: int
    limits: tuple[tuple[int, int], ...]
    volts_per_count: float = VOLTS_PER_COUNT

    @property
    def frame_bytes(self) -> int:
        counts = self.frame_samples * len(self.columns)
        return frames.SEQUENCE_BYTES + 2 * counts + frames.CHECKSUM_BYTES

    @property
    def frame_s(self) -> float:
        return self.frame_samples / self.rate_hz


@dataclass(frozen=True, eq=False)
class Frame:
    """`counts` is (sample, column), and `raw` is the frame's bytes."""

    sequence: int
    counts: NDArray[np.int16]
    raw: bytes


@dataclass(frozen=True, eq=False)
class Take:
    """`recording` is None if no frame was whole. `entry` has fields for the data set's index."""

    recording: Recording | None
    entry: Mapping[str, Any] = field(default_factory=dict)
    damaged_frames: int = 0
    filled_samples: int = 0
    clipped_samples: int = 0

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and length in seconds of each stretch that is missing."""
        if self.recording is None:
            return []
        time_s, period_s = self.recording.time_s, 1 / self.recording.rate_hz
        steps_s = np.diff(time_s)
        return [
            (float(time_s[index] + period_s), float(steps_s[index] - period_s))
            for index in np.flatnonzero(steps_s > GAP_PERIODS * period_s)
        ]


def parse_frame(raw: bytes, layout: Layout) -> Frame | None:
    """None if its length or checksum is wrong."""
    body, checksum = raw[: -frames.CHECKSUM_BYTES], raw[-frames.CHECKSUM_BYTES :]
    expected = binascii.crc_hqx(body, frames.CHECKSUM_START).to_bytes(2, "little")
    if len(raw) != layout.frame_bytes or checksum != expected:
        return None
    counts = np.frombuffer(body, "<i2", offset=frames.SEQUENCE_BYTES)
    sequence = int.from_bytes(body[: frames.SEQUENCE_BYTES], "little")
    return Frame(sequence, counts.reshape(layout.frame_samples, -1), raw)


def parse_line(line: str, layout: Layout) -> Frame | None:
    """The frame at the end of a line from the board, if it has a whole one."""
    try:
        return parse_frame(bytes.fromhex(line.rpartition(chr(frames.LINE_START))[2]), layout)
    except ValueError:
        return None


def header(layout: Layout, entry: Mapping[str, Any]) -> bytes:
    fields = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(layout), "entry": entry}
    if layout.volts_per_count == VOLTS_PER_COUNT:
        fields["format_version"] = 1
        del fields["volts_per_count"]
    return json.dumps(fields).encode() + b"\n"


def read_take(data: bytes, name: str) -> Take:
    """A take that was cut short anywhere gives what it has."""
    first_line, line_end, body = data.partition(b"\n")
    if not line_end:
        return Take(None)
    layout, entry = _read_header(first_line, name)
    size = layout.frame_bytes
    found = [
        parse_frame(body[at : at + size], layout) for at in range(0, len(body) - size + 1, size)
    ]
    whole = [frame for frame in found if frame]
    return assemble(whole, layout, name, entry, damaged_frames=len(found) - len(whole))


def assemble(
    whole: list[Frame], layout: Layout, name: str, entry: Mapping[str, Any], damaged_frames: int = 0
) -> Take:
    """Frames as volts from time zero. Late samples are filled in; lost frames stay missing."""
    if not whole:
        return Take(None, entry, damaged_frames)
    sequences, first = np.unique([frame.sequence for frame in whole], return_index=True)
    index = (sequences[:, None] * layout.frame_samples + np.arange(layout.frame_samples)).ravel()
    counts = np.concatenate([whole[each].counts for each in first])
    taken = counts[:, 0] != frames.MISSED
    if not taken.any():
        return Take(None, entry, damaged_frames)
    kept = index[taken | _is_in_short_hole(index, index[taken], layout.rate_hz)]
    channels = {
        column: np.interp(kept, index[taken], values).round() * layout.volts_per_count
        for column, values in zip(layout.columns, counts[taken].T, strict=True)
    }
    recording = Recording((kept - kept[0]) / layout.rate_hz, channels, layout.rate_hz, name=name)
    clipped = int(is_clipped(counts[taken], layout).any(axis=1).sum())
    return Take(recording, entry, damaged_frames, len(kept) - int(taken.sum()), clipped)


def is_clipped(counts: NDArray[np.int16], layout: Layout) -> NDArray[np.bool_]:
    lowest, highest = np.array(layout.limits).T
    return (counts <= lowest) | (counts >= highest)


def _is_in_short_hole(
    index: NDArray[np.int64], taken: NDArray[np.int64], rate_hz: float
) -> NDArray[np.bool_]:
    after = np.searchsorted(taken, index)
    inside = (after > 0) & (after < len(taken))
    span = taken[np.minimum(after, len(taken) - 1)] - taken[after - 1]
    return inside & (span - 1 <= MAX_FILLED_S * rate_hz)


def _read_header(line: bytes, name: str) -> tuple[Layout, dict[str, Any]]:
    try:
        data = json.loads(line)
        version = int(data["format_version"]) if data["format"] == FORMAT else 0
        if 1 <= version <= FORMAT_VERSION:
            return _layout(data), dict(data["entry"])
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        version = 0
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has take format {version}, from a newer piezosense; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade piezosense."
        )
    raise InputError(f"{name} is not a take, or its first line is damaged. Move it away.")


def _layout(data: Mapping[str, Any]) -> Layout:
    layout = Layout(
        float(data["rate_hz"]),
        tuple(map(str, data["columns"])),
        int(data["frame_samples"]),
        tuple((int(low), int(high)) for low, high in data["limits"]),
        float(data["volts_per_count"]) if data["format_version"] > 1 else VOLTS_PER_COUNT,
    )
    sizes_agree = 0 < len(layout.columns) == len(layout.limits) and layout.frame_samples > 0
    if not (sizes_agree and 0 < layout.rate_hz < 1e6 and 0 < layout.volts_per_count < 1e6):
        raise ValueError
    return layout
