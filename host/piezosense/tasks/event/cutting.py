"""Cuts the events out of takes, and makes varied copies of them to learn from."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from piezonode.channels.features import MAX_LENGTH
from piezosense.data.dataset import Dataset
from piezosense.data.recording import Floats
from piezosense.errors import InputError, warn
from piezosense.signal.events import GateSettings, find_events
from piezosense.signal.faults import MAINS_HZ
from piezosense.tasks.event.gate_fitting import (
    ANY_LENGTH,
    PAUSES_S,
    Look,
    fit_gate,
    look_at,
    resting_labels,
)
from piezosense.tasks.signal.options import ChannelOptions
from piezosense.tasks.signal.survey import Survey, survey
from piezosense.tasks.signal.takes import Take, as_counts, read_takes, stretched
from piezosense.tasks.signal.training import Counts, Cut, Material, Variation

# Room for an event that is slower than those in training.
_SLOWER = 2.0
# Filtering out hum leaves a blip at each end of a recording, which would be an event.
_LEAST_RATE_HZ = 200
_SPEED_SPREAD = 0.08
# Of an event's RMS, the most hum, noise and drift a second that its copies get.
_HUM, _NOISE, _DRIFT = 1.5, 0.1, 0.5


def cut_events(dataset: Dataset, options: ChannelOptions) -> Material:
    found = survey(dataset, options.site)
    rate_hz, rate_reason = _rate(found, options.sample_rate_hz)
    takes = read_takes(dataset, found.scale, rate_hz)
    looks = look_at(takes, rate_hz)
    resting = resting_labels(looks)
    active = {index: look for index, look in enumerate(looks) if look.take.label not in resting}
    gate = fit_gate(list(active.values()), rate_hz)
    by_take = {index: _cuts(index, look, gate) for index, look in active.items()}
    surroundings = {cut: around for cuts in by_take.values() for cut, around in cuts.items()}
    if not (lengths := [cut.stop - cut.start for cut in surroundings]):
        raise InputError(f"{dataset.name} holds no event. For a steady signal, use --task signal.")
    _warn_of_misfits([(active[index], len(cuts)) for index, cuts in by_take.items()], lengths)
    longest = min(int(_SLOWER * np.percentile(lengths, 95)), MAX_LENGTH)
    gate = gate._replace(longest=max(longest // gate.frame, 1))
    for index in sorted(set(range(len(takes))) - set(active)):
        surroundings |= _even_cuts(index, len(takes[index]), int(np.median(lengths)))
    reasons = [rate_reason, _reason(lengths, sum(look.repeats for look in looks), gate, rate_hz)]
    parameters = {
        "gate": gate._asdict(),
        "take_s": _longest_take(list(active.values()), gate) / rate_hz,
        "resting": sorted(resting),
    }
    varied = Variation.of(takes, list(surroundings), found)
    copy = partial(_copy, takes, surroundings, gate, rate_hz, varied)
    hop_s = min(gate.gap * gate.frame, round(PAUSES_S[0] * rate_hz) or 1) / rate_hz
    cut = takes, list(surroundings), copy
    return Material("event", dataset, found, rate_hz, *cut, hop_s, hop_s, reasons, parameters)


def _longest_take(looks: Sequence[Look], gate: GateSettings) -> float:
    """In samples. A recording up to this long is taken to hold one event."""
    single = [len(look.take) for look in looks if not look.repeats]
    usual = 1.5 * np.percentile(single, 95) if 2 * len(single) > len(looks) else 0
    return float(max(usual, (gate.longest + gate.gap) * gate.frame))


def one_event(counts: Counts, gate: GateSettings) -> tuple[int, int] | None:
    """Where the event of a short take starts and stops, however many pieces the gate finds."""
    events = find_events(counts, gate._replace(longest=ANY_LENGTH))
    if not events:
        return None
    return events[0].start, min(events[-1].stop, events[0].start + MAX_LENGTH)


def _rate(found: Survey, asked_hz: float | None) -> tuple[float, str]:
    if asked_hz:
        return asked_hz, f"{asked_hz:g} Hz, as asked."
    span_s = _SLOWER * found.active_s + PAUSES_S[0]
    rate_hz, reason = found.rate(span_s, _LEAST_RATE_HZ)
    if rate_hz * (found.active_s + PAUSES_S[0]) > MAX_LENGTH:
        rate_hz, reason = found.fitting_rate(found.active_s + PAUSES_S[0])
    # Hum cancels only if a tenth of a second is a whole number of samples.
    if rate_hz > 2 * min(MAINS_HZ) and rate_hz % 10:
        rate_hz = round(rate_hz, -1)
        reason = f"{rate_hz:g} Hz, the nearest to the recordings' at which mains hum cancels."
    return rate_hz, reason


def _cuts(index: int, look: Look, gate: GateSettings) -> dict[Cut, Cut]:
    """Each event of a take, and the stretch around it that holds no other."""
    counts, length = look.take.samples, len(look.take)
    if not look.repeats:
        span = one_event(counts, gate) or (0, min(length, MAX_LENGTH))
        return {Cut(index, *span): Cut(index, 0, length)}
    margin = gate.gap * gate.frame // 2
    # What is longer than its share of the take is two events that ran together.
    longest = min(length // look.events, MAX_LENGTH) // gate.frame
    return {
        Cut(index, event.start, event.stop): Cut(
            index, max(event.start - margin - gate.lag, 0), min(event.stop + margin, length)
        )
        for event in find_events(counts, gate._replace(longest=longest))
    }


def _even_cuts(index: int, length: int, usual: int) -> dict[Cut, Cut]:
    edges = np.linspace(0, length, max(length // (2 * usual), -(-length // MAX_LENGTH), 1) + 1)
    cuts = (Cut(index, *span) for span in pairwise(edges.astype(int).tolist()))
    return {cut: cut for cut in cuts}


def _warn_of_misfits(found: list[tuple[Look, int]], lengths: list[int]) -> None:
    """`found` has each take, and how many events were cut from it."""
    steady = [look.take.entry.file for look, _ in found if look.steady]
    missed = [look.take.entry.file for look, count in found if 2 * count < look.events]
    if 2 * len(steady) > len(found):
        warn(
            f"{steady[0]} and most other takes are steady from start to end, so they hold no event "
            "that can be found in a stream. Use --task signal."
        )
    elif missed:
        others = f" (and {len(missed) - 1} more)" if missed[1:] else ""
        warn(
            f"Most repeats in {missed[0]}{others} were not found, as they are faint or have no "
            "rest between them. Pause for a second after each, or use --task signal."
        )
    elif cropped := sum(length >= MAX_LENGTH for length in lengths):
        warn(
            f"{cropped} events are over {MAX_LENGTH} samples, and only their start was used. "
            "Lower --sample-rate, or use --task signal."
        )


def _reason(lengths: list[int], repeating: int, gate: GateSettings, rate_hz: float) -> str:
    short_s, long_s = np.percentile(lengths, [5, 95]) / rate_hz
    cut = f", cut from {repeating} takes that repeat theirs" * bool(repeating)
    return (
        f"{len(lengths)} events of {short_s:.2g} to {long_s:.2g} s{cut}. "
        f"A pause of {gate.gap * gate.frame / rate_hz:.2g} s ends one."
    )


def _copy(
    takes: list[Take],
    surroundings: dict[Cut, Cut],
    gate: GateSettings,
    rate_hz: float,
    varied: Variation,
    cut: Cut,
    random: np.random.Generator,
    vary: bool,
) -> tuple[Counts, Cut]:
    """The event as the gate would cut it on another day: faster or slower, and amid rest."""
    around = surroundings[cut]
    first = min(around.start + int(random.integers(gate.frame)), cut.stop - 1)
    counts = takes[cut.take].samples[:, first : around.stop]
    if vary:
        length = round(counts.shape[1] * np.exp(_SPEED_SPREAD * random.normal()))
        values = stretched(varied(counts, random), max(length, 1))
        if random.random() < 0.5:
            values = _amid_rest(values, rate_hz, 2 * gate.lag, random)
        counts = as_counts(values)
    start, stop = one_event(counts, gate) or (0, MAX_LENGTH)
    return counts[:, start:stop], cut


def _amid_rest(values: Floats, rate_hz: float, samples: int, random: np.random.Generator) -> Floats:
    strength = random.random() * values.std(axis=1).mean()
    values = np.pad(values, ((0, 0), (samples, samples)), "edge")
    time_s = np.arange(values.shape[1]) / rate_hz
    hum = np.sin(2 * np.pi * (random.choice(MAINS_HZ) * time_s + random.random((len(values), 1))))
    hums, noises, drifts = strength * random.random((3, len(values), 1))
    values += _HUM * hums * hum + _DRIFT * drifts * random.choice([-1, 1]) * time_s
    return values + _NOISE * noises * random.normal(size=values.shape)
