"""Why a task may not suit a data set, and why a score is poor."""

import math
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from piezosense.data.dataset import Dataset
from piezosense.data.recording import BUILT_IN_LABELS, Recording
from piezosense.learning.evaluation import Evaluation
from piezosense.signal.counts import harvester_columns
from piezosense.signal.faults import MAINS_HZ
from piezosense.signal.spectrum import Spectrum

_RECORDINGS_LOOKED_AT = 12
_SHORTEST_LOOK = 16
_HUM_WIDTH_HZ, _HUM_HARMONICS = 2.5, (1, 3)
_FEW_TAKES = 3
_EVENT_S = 2.5


def activity_misfits(dataset: Dataset, rate_hz: float, window_s: float) -> list[str]:
    """What the activity task would miss at this rate and window, and the task that would not."""
    sample = _sample(dataset)
    found = list(_short_takes(sample, window_s))
    count = min(len(harvester_columns(each)) for each in sample)
    # A wearer's sites are alternatives, but a glove's fingers mean something only together.
    if count > 1 and not {each.label for each in dataset.entries} & set(BUILT_IN_LABELS):
        found.append(
            f"{dataset.name} has {count} harvesters, and the activity task reads only one. "
            "--task signal reads them all together, as --task event does for single gestures."
        )
    if (share := _share_above(sample, rate_hz / 2)) > 0.5:
        found.append(
            f"{share:.0%} of the power in {dataset.name} is above {rate_hz / 2:g} Hz, and is lost "
            f"at the activity task's rate of {rate_hz:g} Hz. Use --task signal, which chooses a "
            "rate to suit, or --task event for single gestures."
        )
    return found


def likely_cause(dataset: Dataset, task: str, protocol: str, rate_hz: float | None) -> str:
    """Of a cross-validation near chance. `rate_hz` is the rate that was asked for, if any."""
    sample = _sample(dataset)
    if rate_hz and (share := _share_above(sample, rate_hz / 2)) > 0.5:
        return f"{share:.0%} of the power is lost at {rate_hz:g} Hz. Raise --sample-rate."
    if task != "event" and np.median([each.duration_s for each in sample]) < _EVENT_S:
        return "The takes are short. If each is one gesture, use --task event."
    if "by person" in protocol:
        return (
            "The people may differ more than the classes do: if --split trial scores well, record "
            "more people or train for each. If not, the harvester may not feel the difference."
        )
    takes = Counter(each.label for each in dataset.entries)
    if min(takes.values()) < _FEW_TAKES and "" not in takes:
        return "A label has only a take or two, which may differ by chance. Record more of each."
    other = "--task event for single gestures" if task == "signal" else "--task signal"
    return (
        "The classes may look alike to this harvester: compare two with `piezosense inspect FILE "
        f"--plot`, move the harvester, or try {other}."
    )


def unknown_labels(result: Evaluation, known: Sequence[str]) -> str:
    """Names the tested labels that a model lacks, and what it mostly called each. Or empty."""
    rows = dict(zip(result.labels, result.confusion, strict=True))
    if not (unknown := [label for label in result.recall if label not in known]):
        return ""
    names = [f'"{label}"' for label in unknown]
    lacks = (
        f"does not know {names[0]}" if len(names) == 1 else f"knows neither {' nor '.join(names)}"
    )
    pairs = ",".join(f"{label}={result.labels[np.argmax(rows[label])]}" for label in unknown)
    return (
        f"The model {lacks}, so such examples all count as wrong. Its labels are: "
        f"{', '.join(known)}. Match any that are one thing under two names with --rename; going "
        f"by its answers, that would be --rename {shlex.quote(pairs)}."
    )


def _sample(dataset: Dataset) -> list[Recording]:
    """The first chunks of a few recordings."""
    entries = dataset.entries[:: math.ceil(len(dataset.entries) / _RECORDINGS_LOOKED_AT)]
    return [next(dataset.stream(entry, quiet=True)) for entry in entries]


def _short_takes(sample: Sequence[Recording], window_s: float) -> Iterator[str]:
    usual_s = float(np.median([each.duration_s for each in sample]))
    # A chunk of a fast recording may be only its start.
    if usual_s < window_s * 0.99 and max(map(len, sample)) < 2**15:
        yield (
            f"The takes last about {usual_s:.2g} s, less than the activity task's window of "
            f"{window_s:g} s. Use --task event if each is one gesture, or else --task signal."
        )


def _share_above(sample: Sequence[Recording], limit_hz: float) -> float:
    """Of the harvesters' power, leaving out noise and mains hum."""
    above = total = 0.0
    for each in sample:
        columns = harvester_columns(each)
        if columns and len(each) >= _SHORTEST_LOOK and each.rate_hz > 2 * limit_hz:
            volts = np.stack([each.channels[name] for name in columns])
            length = min(max(round(2 * each.rate_hz), _SHORTEST_LOOK), len(each))
            spectrum = Spectrum.of(volts, each.rate_hz, length)
            hum_hz = np.outer(MAINS_HZ, _HUM_HARMONICS).reshape(-1, 1)
            aliases_hz = np.abs(hum_hz - each.rate_hz * np.round(hum_hz / each.rate_hz))
            clear = np.abs(spectrum.frequency_hz - aliases_hz).min(axis=0) > _HUM_WIDTH_HZ
            power = spectrum.over(spectrum.least) * (clear | (spectrum.frequency_hz <= limit_hz))
            above += power[spectrum.frequency_hz > limit_hz].sum() / length
            total += power.sum() / length
    return above / total if total else 0.0
