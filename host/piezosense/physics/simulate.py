"""Adds a harvester's voltage to recordings of motion, force or sound."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from piezosense.data.dataset import Dataset, Entry, MemoryDataset
from piezosense.data.recording import Floats, Recording, weakest_origin
from piezosense.data.writer import write_dataset
from piezosense.errors import InputError, warn
from piezosense.options import settings_of
from piezosense.output import PathLike
from piezosense.physics.adc import AdcOptions, digitise
from piezosense.physics.harvesters import Drive, Harvester, load_harvester
from piezosense.physics.mounting import Mountings
from piezosense.progress import track
from piezosense.signal.counts import BIASED, BRIDGE
from piezosense.signal.resample import resample


def simulate(
    dataset: Dataset,
    harvester: str,
    out: PathLike | None = None,
    *,
    adc: AdcOptions | None = None,
    force: bool = False,
    **options: Any,
) -> Dataset:
    """Copy a data set, adding a harvester's voltage. `options` are that harvester's.

    With no `out`, the copy is kept in memory.
    """
    model = load_harvester(harvester)
    settings_of(model.options, options, f"The {harvester} harvester")
    sources = (dataset.path(entry).resolve() for entry in dataset.entries)
    if out and any(path.is_relative_to(Path(out).resolve()) for path in sources):
        raise InputError(f"{out} holds the recordings that are being read. Choose another --out.")
    if model.caveat:
        warn(model.caveat)

    def recordings() -> Iterator[tuple[Entry, Recording]]:
        mountings = Mountings(dataset)
        for entry in track(dataset.entries, "Simulating"):
            result = add_harvester(
                dataset.load(entry), harvester, entry, adc=adc, mountings=mountings, **options
            )
            yield replace(entry, origin=result.origin), result

    return write_dataset(out, recordings(), force=force) if out else MemoryDataset.of(recordings())


def add_harvester(
    recording: Recording,
    harvester: str,
    entry: Entry | None = None,
    *,
    adc: AdcOptions | None = None,
    mountings: Mountings | None = None,
    **options: Any,
) -> Recording:
    """One recording, with a harvester at each site that has the columns to drive one.

    `entry` gives the wearer's weight, and the file name from which the noise is seeded, so that a
    recording gets the same noise whatever else is in its data set. `mountings` are that set's.
    """
    model, adc, entry = load_harvester(harvester), adc or AdcOptions(), entry or Entry("")
    settings = settings_of(model.options, options, f"The {harvester} harvester")
    added: dict[str, Floats] = {}
    for site, source in _sources(recording, model).items():
        rng = _generator(adc.seed, entry.file, site)
        upright = partial(mountings.direction, entry, site) if mountings else None
        response = model.respond(Drive(source, site, entry, rng, upright), settings)
        for column, volts in response.channels.items():
            added[_at(site, column)] = digitise(column, volts, adc, rng)
    if response.rate_hz != recording.rate_hz:
        recording = resample(recording, response.rate_hz)
    origin = weakest_origin([recording.origin, "modelled"])
    return replace(recording, channels=_without_voltages(recording) | added, origin=origin)


def _sources(recording: Recording, model: Harvester) -> dict[str, Recording]:
    """For each site, the best of the harvester's sources that any site has."""
    sites = dict.fromkeys(name.rpartition(".")[0] for name in recording.channels)
    for columns in model.sources:
        found = {
            site: replace(
                recording, channels={c: recording.channels[_at(site, c)] for c in columns}
            )
            for site in sites
            if all(_at(site, column) in recording.channels for column in columns)
        }
        if found:
            return found
    needed = ", or ".join(" ".join(columns) for columns in model.sources)
    raise InputError(
        f"{recording.name} has only {', '.join(recording.channels)}, and {model.summary} needs "
        f"{needed}. Choose another --harvester, or name the columns with --columns."
    )


def _without_voltages(recording: Recording) -> dict[str, Floats]:
    # A measured voltage left beside a modelled one would carry the wrong origin.
    kept = {
        name: values
        for name, values in recording.channels.items()
        if name.rpartition(".")[2] not in BIASED + BRIDGE
    }
    if len(kept) < len(recording.channels):
        warn("The source already has harvester voltage; in the copy, the model's takes its place.")
    return kept


def _at(site: str, column: str) -> str:
    return f"{site}.{column}" if site else column


def _generator(seed: int, file: str, site: str) -> np.random.Generator:
    digest = hashlib.sha256(f"{file}\n{site}".encode(errors="replace")).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8], "big")])
