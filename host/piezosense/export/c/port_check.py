"""A recording as input for classify.c, and what the host says that it must print."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from piezosense import tasks
from piezosense.data.dataset import Dataset, Entry, MemoryDataset
from piezosense.data.recording import VOLTS_PER_COUNT, Recording
from piezosense.data.wearer import Wearer
from piezosense.errors import InputError, PiezosenseWarning, warn
from piezosense.export.program import Program
from piezosense.learning.model import Model
from piezosense.options import take_settings
from piezosense.signal.charging import charge_gains, full_and_flat, take_readings
from piezosense.signal.counts import Counts, channel_counts, harvester_counts, harvester_inputs
from piezosense.signal.events import EventFinder
from piezosense.signal.resample import resample_stream
from piezosense.signal.sensors import known_site
from piezosense.tasks.capacitor.gains import full_counts
from piezosense.tasks.capacitor.one_number import Classifier, model_site
from piezosense.tasks.event.prediction import gate_of
from piezosense.tasks.signal.classifier import board_classifier
from piezosense.tasks.signal.takes import Scale

COUNTS, EXPECTED = "extras/counts.txt", "extras/expected.txt"


def check_files(model: Model, program: Program, options: Any, source: Dataset) -> dict[str, str]:
    """`options` are the exporter's. The stretches between gaps, and several files, are joined."""
    chunks = (chunk for entry in source.entries for chunk in source.stream(entry))
    if "DRAIN" in program.constants:
        parts = [each.counts for each in take_readings(chunks, model_site(model), model.window_s)]
        taken, lines = _by_readings(model, program.constants, np.concatenate(parts))
        counts = np.array(taken)[:, None]
    else:
        counts = np.vstack(list(_samples(model, program, source)))
        lines = (
            _events(model, counts) if model.task == "event" else _windows(model, counts, options)
        )
    if not lines:
        cause = "has no event" if model.task == "event" else "is shorter than one window"
        raise InputError(f"{source.name} {cause}, so it would check nothing. Choose another.")
    rows = (",".join(map(str, row)) for row in counts.tolist())
    return {COUNTS: "\n".join([*rows, ""]), EXPECTED: "\n".join([*lines, ""])}


def _samples(model: Model, program: Program, source: Dataset) -> Iterator[Counts]:
    """Blocks of (sample, input)."""
    wanted = [each.column.rpartition(".")[2] for each in program.inputs]
    for entry in source.entries:
        chunks = source.stream(entry)
        if model.task in tasks.OWN_SCALE_TASKS:
            scale = Scale.of_model(model)
            chunks = resample_stream(scale.watch(chunks, model.rate_hz), model.rate_hz)
            yield from (scale.read(chunk).T.astype(np.int64) for chunk in chunks)
        else:
            yield from (_inputs(model, x, wanted) for x in resample_stream(chunks, model.rate_hz))


def _inputs(model: Model, chunk: Recording, wanted: Sequence[str]) -> Counts:
    site = known_site(model.inputs, chunk)
    place, dot, _ = harvester_inputs(chunk, site)[0].rpartition(".")
    columns = [place + dot + name for name in wanted]
    if set(columns) <= chunk.channels.keys():
        return np.column_stack([channel_counts(chunk, name) for name in columns])
    # From another circuit. classify takes the signal alone in place of a bridge's three inputs.
    signal = harvester_counts(chunk, site)
    if len(wanted) == 2:
        warn(f"{chunk.name} has no {' beside '.join(columns)}, so the capacitor is given as 0.")
        return np.column_stack([signal, 0 * signal])
    return signal[:, None]


def _windows(model: Model, counts: Counts, options: Any) -> list[str]:
    """`predict`, on exactly these counts."""
    if model.task in tasks.OWN_SCALE_TASKS:
        names, volts = model.inputs, Scale.of_model(model).volts(counts.T)
    else:
        place, dot, _ = (model.inputs or ("",))[0].rpartition(".")
        own = ("a_v", "b_v", "cap_v") if counts.shape[1] == 3 else ("ac_v",)
        names = tuple(place + dot + name for name in own)
        volts = counts.T.astype(np.float64) * VOLTS_PER_COUNT
    recording = Recording.from_channels(dict(zip(names, volts, strict=False)), model.rate_hz)
    task, dataset = tasks.load_task(model.task), MemoryDataset.of([(Entry("counts"), recording)])
    is_calories = model.task == "calories"
    settings = take_settings(Wearer, asdict(options)) if is_calories else task.predict_options()
    with warnings.catch_warnings():
        # Whether the labels are true does not matter to a check of the arithmetic.
        warnings.simplefilter("ignore", PiezosenseWarning)
        windows = list(task.predict(model, dataset, dataset.entries[0], settings))
    return [f"{next(iter(x.values.values())):.2f}" if is_calories else x.label for x in windows]


def _events(model: Model, counts: Counts) -> list[str]:
    """By the gate alone, where `predict` would take a short recording as one event."""
    finder = EventFinder(gate_of(model), len(model.inputs))
    events = [*finder.feed(counts.T.astype(np.int16)), *finder.finish()]
    return board_classifier(model).label([each.counts for each in events]) if events else []


def _by_readings(
    model: Model, constants: Mapping[str, Any], readings: Counts
) -> tuple[list[int], list[str]]:
    """The readings that the governor lets a node take, and the label that each later one ends."""
    places = [0]
    while places[-1] < len(readings):
        lows = sum(readings[places[-1]] < level for level in constants.get("GOVERNOR", ()))
        places.append(places[-1] + 2 ** int(lows))
    taken = readings[places[:-1]]
    gains = charge_gains(taken[:-1], taken[1:], constants["DRAIN"])
    unknown = np.logical_or(*full_and_flat(taken[:-1], taken[1:], gains, full_counts(model.signal)))
    gains = gains.clip(1) if model.task == "pulse" else gains // np.diff(places[:-1])
    labels = Classifier.from_model(model).labels_of(gains)
    return taken.tolist(), [tasks.UNKNOWN if a else b for a, b in zip(unknown, labels, strict=True)]
