"""A data set's harvesters as counts of a model's own scale."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezonode.units import MAX_COUNTS
from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import Floats, Recording, join
from piezosense.errors import InputError, warn
from piezosense.learning.model import Model
from piezosense.progress import track
from piezosense.signal.channel_features import MAX_CHANNELS
from piezosense.signal.counts import harvester_columns
from piezosense.signal.resample import resample_stream

# Far from the scale of the training signal, which peaks at thousands of counts.
_FAINT_COUNTS = 4
_SLOWEST = 0.6


@dataclass(frozen=True)
class Scale:
    """A channel's count is its volts, less its `zero_v`, over `volts_per_count`."""

    inputs: tuple[str, ...]
    zero_v: tuple[float, ...]
    volts_per_count: float

    @classmethod
    def of_model(cls, model: Model) -> "Scale":
        """Call it inside `damaged_model()`."""
        stored = model.parameters
        scale = cls(model.inputs, tuple(map(float, stored["zero_v"])), stored["volts_per_count"])
        if not 0 < len(scale.inputs) == len(scale.zero_v) <= MAX_CHANNELS:
            raise ValueError("its inputs do not match its scale")
        if not 1e-18 < scale.volts_per_count < 1e6:
            raise ValueError("its scale is out of range")
        return scale

    def to_json(self) -> dict[str, Any]:
        return {"volts_per_count": self.volts_per_count, "zero_v": list(self.zero_v)}

    def counts(self, volts: Floats) -> NDArray[np.int16]:
        """From (channel, sample) volts."""
        return as_counts((volts - np.array(self.zero_v)[:, None]) / self.volts_per_count)

    def volts(self, counts: NDArray[Any]) -> Floats:
        return counts * self.volts_per_count + np.array(self.zero_v)[:, None]

    def read(self, recording: Recording) -> NDArray[np.int16]:
        return self.counts(channel_volts(recording, self.inputs))

    def watch(self, chunks: Iterable[Recording], rate_hz: float) -> Iterator[Recording]:
        """Pass a recording's chunks on, and warn of what a model at `rate_hz` would get wrong."""
        peak_v = span_v = 0.0
        for chunk in chunks:
            volts = channel_volts(chunk, self.inputs)
            peak_v = max(peak_v, np.abs(volts - np.array(self.zero_v)[:, None]).max())
            span_v = max(span_v, np.ptp(volts, axis=1).max())
            yield chunk
        name, limit_v = chunk.name, MAX_COUNTS * self.volts_per_count
        if not set(self.inputs) <= chunk.channels.keys() and self.inputs[1:]:
            own = ", ".join(harvester_columns(chunk))
            warn(f"{name} has {own}, which were taken in that order as {', '.join(self.inputs)}.")
        if peak_v > limit_v:
            warn(
                f"{name} reaches {peak_v:.3g} V, and the model clips at {limit_v:.3g} V. "
                "Check --unit, or train on signals as strong as this."
            )
        elif span_v < _FAINT_COUNTS * self.volts_per_count:
            warn(
                f"{name} spans only {span_v:.2g} V, and the model counts in steps of "
                f"{self.volts_per_count:.2g} V. Check the wiring and --unit."
            )
        if chunk.rate_hz < _SLOWEST * rate_hz:
            warn(
                f"{name} was sampled at {chunk.rate_hz:g} Hz, and lacks detail that the model saw "
                f"at {rate_hz:g} Hz. Check --rate and --time-unit, or train at this rate."
            )


@dataclass(frozen=True, eq=False)
class Take:
    """One label with no gap. `samples` is (channel, sample), and starts at `start_s`."""

    entry: Entry
    label: str
    start_s: float
    samples: NDArray[Any]

    def __len__(self) -> int:
        return self.samples.shape[1]


def as_counts(values: Floats) -> NDArray[np.int16]:
    return np.clip(np.floor(values + 0.5), -MAX_COUNTS, MAX_COUNTS).astype(np.int16)


def chosen_columns(recording: Recording, sites: str | None) -> tuple[str, ...]:
    """Every harvester's column, or those of `sites`, such as "thumb,index"."""
    columns = harvester_columns(recording)
    if not columns:
        raise InputError(
            f"{recording.name} has no harvester's column (ac_v or NAME.ac_v), only "
            f"{', '.join(recording.channels)}. Name them with --columns, as in --columns 2-6=ac_v."
        )
    if sites is not None:
        by_site: Mapping[str, str] = {name.rpartition(".")[0]: name for name in columns}
        wanted = dict.fromkeys(site.strip() for site in sites.split(","))
        for site in wanted.keys() - by_site.keys():
            raise InputError(
                f'{recording.name} has no harvester "{site}". Give --site some of: '
                f"{', '.join(by_site)}."
            )
        columns = tuple(by_site[site] for site in wanted)
    if len(columns) > MAX_CHANNELS:
        raise InputError(
            f"{recording.name} has {len(columns)} harvesters, and a model takes up to "
            f"{MAX_CHANNELS}. Choose some with --site."
        )
    return columns


def channel_volts(recording: Recording, inputs: Sequence[str]) -> Floats:
    """(channel, sample). As many harvesters under other names stand in, in their order."""
    if missing := [name for name in inputs if name not in recording.channels]:
        own = harvester_columns(recording)
        if len(own) != len(inputs) or len(missing) < len(inputs):
            raise InputError(
                f"{recording.name} has no {missing[0]}. Its harvesters are: "
                f"{', '.join(own) or 'none'}; those needed are: {', '.join(inputs)}. "
                "Name its columns with --columns."
            )
        inputs = own
    return np.stack([recording.channels[name] for name in inputs])


def labelled_rows(recording: Recording) -> Iterator[tuple[str, Recording]]:
    """Each stretch of one label with no gap."""
    half_s = 0.5 / recording.rate_hz
    for span in recording.labels:
        first, stop = recording.time_s.searchsorted([span.start_s - half_s, span.end_s - half_s])
        if first < stop:
            yield from ((span.label, part) for part in recording.rows(first, stop).segments())


def read_takes(
    dataset: Dataset, scale: Scale, rate_hz: float, *, in_volts: bool = False
) -> list[Take]:
    """Every labelled stretch at `rate_hz`, in counts or `in_volts`."""
    takes = []
    for entry in track(dataset.entries, "Reading"):
        recording = join(resample_stream(dataset.stream(entry, quiet=True), rate_hz))
        for label, part in labelled_rows(recording):
            samples = channel_volts(part, scale.inputs) if in_volts else scale.read(part)
            takes.append(Take(entry, label, part.start_s, samples))
    return takes


def stretched(samples: NDArray[Any], length: int) -> Floats:
    """(channel, sample) at another speed, by linear interpolation."""
    if length == samples.shape[1]:
        return samples.astype(float)
    places = np.arange(samples.shape[1])
    wanted = np.linspace(0, places[-1], length)
    return np.stack([np.interp(wanted, places, channel) for channel in samples])
