"""LabVIEW's binary .tdms, through npTDMS."""

import io
import logging
import re
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from piezosense.data import limits
from piezosense.data.reading.findings import Findings, quoted
from piezosense.data.reading.formats._arrays import (
    arrays_as_csv,
    chosen_group,
    require_loadable,
    titled,
)
from piezosense.data.reading.input_file import InputFile

_CUT_SHORT = "is cut short; the samples that it has were read."
_OTHER_PACE = "{count} channel{s} with another length or rate left out, such as {name}."
_RATE_CHANGES = (
    "its rate changes {count} time{s}, first from {before:g} to {after:g} Hz at {at:g} s."
)
_INTERVAL = "wf_increment"
_MOST_RATE_CHANGES = 20
# A segment starts with its mark, flags, version, and the sizes of itself and of its metadata.
_LEAD_IN_BYTES, _BIG_ENDIAN = 28, 1 << 6


def as_csv(
    raw: IO[bytes], file: InputFile, sheet: str | None, findings: Findings
) -> Iterator[bytes]:
    # It would print what is reported here.
    log_manager.set_level(logging.ERROR)
    tdms = TdmsFile.open(raw)
    cut = tdms.file_status.incomplete_final_segment
    findings.note(_CUT_SHORT, cut)
    groups = {group.name: group.channels() for group in tdms.groups()}
    sizes = {name: max(map(len, channels), default=0) for name, channels in groups.items()}
    channels = groups[chosen_group(sizes, sheet, findings)]
    limits.require_within(file.name, len(channels), limits.MAX_COLUMNS, "columns")
    require_loadable(file, 8 * sum(map(len, channels)))
    longest = max(channels, key=len)
    interval_s = longest.properties.get(_INTERVAL)
    kept = []
    for channel in filter(len, channels):
        in_step = channel.properties.get(_INTERVAL, interval_s) == interval_s
        if in_step and (len(channel) == len(longest) or (cut and interval_s)):
            kept.append(channel)
        else:
            findings.note(_OTHER_PACE, name=quoted(channel.name))
    rows = min(map(len, kept))
    names = [_title(channel.name, channel.properties.get("unit_string")) for channel in kept]
    columns = [channel[:][:rows] for channel in kept]
    if earlier := _earlier_intervals(raw, longest, file.name):
        stops, intervals_s = zip(*earlier, (len(longest), interval_s), strict=True)
        time_s = np.r_[0, np.repeat(intervals_s, np.diff(stops, prepend=0)).cumsum()].round(9)
        before, after = (1 / each for each in intervals_s[:2])
        findings.note(_RATE_CHANGES, len(earlier), before=before, after=after, at=time_s[stops[0]])
        return arrays_as_csv(["time_s", *names], [time_s[:rows], *columns])
    # LabVIEW writes an interval of 1 for samples that were given no timing.
    return arrays_as_csv(names, columns, 1 / interval_s if interval_s and interval_s != 1 else None)


def _earlier_intervals(raw: IO[bytes], channel: Any, name: str) -> list[tuple[int, float]]:
    """Each interval but a channel's last, with the sample at which it ends.

    npTDMS keeps only a property's last value, so it is given the file up to each change.
    """
    changes = list(_interval_changes(raw, channel.path))
    limits.require_within(name, len(changes), _MOST_RATE_CHANGES, "changes of rate")
    earlier = []
    for offset in changes:
        raw.seek(0)
        so_far = TdmsFile.read_metadata(io.BytesIO(raw.read(offset)))[channel.group_name]
        earlier.append((len(so_far[channel.name]), so_far[channel.name].properties[_INTERVAL]))
    return [(stop, interval_s) for stop, interval_s in earlier if stop]


def _interval_changes(raw: IO[bytes], path: str) -> Iterator[int]:
    """The offset of each segment that gives a channel another interval."""
    # The property's type and value, after the channel's path and before any other's.
    stated = re.compile(
        re.escape(path.encode()) + rb"(?:(?!/').)*?%b(.{12})" % _INTERVAL.encode(), re.DOTALL
    )
    offset, last, size = 0, b"", raw.seek(0, io.SEEK_END)
    while offset + _LEAD_IN_BYTES <= size:
        raw.seek(offset)
        lead_in = raw.read(_LEAD_IN_BYTES)
        order = ">" if lead_in[4] & _BIG_ENDIAN else "<"
        segment_bytes, metadata_bytes = struct.unpack_from(f"{order}QQ", lead_in, 12)
        if match := stated.search(raw.read(min(metadata_bytes, size))):
            if last and match[1] != last:
                yield offset
            last = match[1]
        offset += _LEAD_IN_BYTES + segment_bytes


def _title(name: str, unit: object) -> str:
    """DAQmx names a channel by its path, as in Dev1/ai0."""
    device, _, last = name.rpartition("/")
    return titled(last if device and last.startswith("ai") else name, unit)
