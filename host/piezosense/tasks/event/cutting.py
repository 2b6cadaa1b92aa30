"""Learns how to find events from takes that hold one or many, and cuts them out."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from piezonode.channels.features import MAX_LENGTH
from piezosense.data.dataset import Dataset
from piezosense.errors import InputError, warn
from piezosense.signal.events import Event, GateSettings, find_events, frame_activity, frame_and_lag
from piezosense.signal.faults import MAINS_HZ
from piezosense.tasks.signal.options import ChannelOptions
from piezosense.tasks.signal.survey import Survey, survey
from piezosense.tasks.signal.takes import Take, as_counts, read_takes, stretched
from piezosense.tasks.signal.training import Counts, Cut, Material, varied

# The shortest pause that ends an event. A board reports this often, so no two share a report.
REPORT_S = 0.2
_LONGEST_HOLD_S = 3.0
# A take repeats its event if it has this many, and is this long or is one of its label's few.
_FEWEST_REPEATS, _LONG_TAKE_S, _FEW_TAKES = 3, 4.0, 2
_ANY_LENGTH = 2**24
# Room for an event that is slower than any in training.
_SLOWER = 2.0
_SPEED_SPREAD = 0.08
# Of an event's RMS, the most hum, noise and drift a second that its copies get.
_HUM, _NOISE, _DRIFT = 0.3, 0.1, 0.5


@dataclass(frozen=True, eq=False)
class _Look:
    """A take's activity, and its events by a trigger of its own."""

    peak: float
    floor: float
    steady: bool
    events: list[Event]


def cut_events(dataset: Dataset, options: ChannelOptions) -> Material:
    found = survey(dataset, options.site)
    rate_hz, rate_reason = _rate(found, options.sample_rate_hz)
    takes = read_takes(dataset, found.scale, rate_hz)
    frame, lag = frame_and_lag(rate_hz)
    gap, hold = (max(1, round(s * rate_hz / frame)) for s in (REPORT_S, _LONGEST_HOLD_S))
    loose = GateSettings(frame, lag, 0, 0, gap, hold, _ANY_LENGTH)
    looks = [_look(take, loose) for take in takes]
    resting = _resting_labels(takes, looks)
    active = [index for index, take in enumerate(takes) if take.label not in resting]
    repeating = {index for index in active if _repeats(takes, index, looks[index], rate_hz)}
    gate = _learn_gate(loose, takes, {index: looks[index] for index in active}, repeating)
    surroundings: dict[Cut, Cut] = {}
    for index in active:
        surroundings |= _cuts(index, takes[index].samples, gate, repeats=index in repeating)
    if not surroundings:
        raise InputError(f"{dataset.name} holds no event. For a steady signal, use --task signal.")
    lengths = [cut.stop - cut.start for cut in surroundings]
    _warn_of_misfits(takes, looks, active, lengths)
    longest = min(int(_SLOWER * np.percentile(lengths, 95)), MAX_LENGTH) // frame
    gate = gate._replace(longest=max(longest, min(max(lengths), MAX_LENGTH) // frame, gap))
    for index in sorted(set(range(len(takes))) - set(active)):
        surroundings |= _even_cuts(index, len(takes[index]), int(np.median(lengths)))
    single = [len(takes[index]) for index in active if index not in repeating]
    take_s = (
        max(1.5 * np.percentile(single or [0], 95), (gate.longest + gate.hold) * frame) / rate_hz
    )
    reasons = [rate_reason, _reason(lengths, len(repeating), gate, rate_hz)]
    peak = found.peak_v / found.scale.volts_per_count
    copy = partial(_copy, takes, surroundings, gate, rate_hz, peak)
    hop_s = gap * frame / rate_hz
    parameters = {"gate": gate._asdict(), "take_s": float(take_s), "resting": sorted(resting)}
    cuts = list(surroundings)
    return Material(
        "event", dataset, found, rate_hz, takes, cuts, copy, hop_s, hop_s, reasons, parameters
    )


def one_event(counts: Counts, gate: GateSettings) -> tuple[int, int] | None:
    """Where the event of a short take starts and stops, however many pieces the gate finds."""
    events = find_events(counts, gate._replace(longest=_ANY_LENGTH))
    if not events:
        return None
    return events[0].start, min(events[-1].stop, events[0].start + MAX_LENGTH)


def _rate(found: Survey, asked_hz: float | None) -> tuple[float, str]:
    if asked_hz:
        return asked_hz, f"{asked_hz:g} Hz, as asked."
    span_s = _SLOWER * found.active_s + REPORT_S
    rate_hz, reason = found.rate(span_s)
    if rate_hz * (found.active_s + REPORT_S) > MAX_LENGTH:
        rate_hz, reason = found.fitting_rate(found.active_s + REPORT_S)
    # Hum cancels only if a tenth of a second is a whole number of samples.
    if rate_hz > 2 * min(MAINS_HZ) and rate_hz % 10:
        rate_hz = round(rate_hz, -1)
        reason = f"{rate_hz:g} Hz, the nearest to the recordings' at which mains hum cancels."
    return rate_hz, reason


def _look(take: Take, loose: GateSettings) -> _Look:
    activity = frame_activity(take.samples, loose.frame, loose.lag)[-(-loose.lag // loose.frame) :]
    if not len(activity):
        return _Look(float(np.ptp(take.samples.astype(int), axis=1).sum()), 0, False, [])
    floor, peak = np.percentile(activity, [10, 99])
    smooth = np.convolve(activity, np.ones(min(loose.gap, len(activity))), "valid")
    steady = len(smooth) > 1 and smooth.max() <= 2 * smooth.min()
    trigger = int(np.clip(4 * floor, peak / 4, peak / 2))
    gate = loose._replace(trigger=trigger, floor=int(min(floor, trigger / 4)))
    return _Look(peak, floor, bool(steady), find_events(take.samples, gate))


def _resting_labels(takes: list[Take], looks: list[_Look]) -> set[str]:
    """Those, such as "idle", whose takes are steady and far weaker than the others."""
    usual_peak = np.percentile([look.peak for look in looks], 75)
    quiet: dict[str, list[bool]] = defaultdict(list)
    for take, look in zip(takes, looks, strict=True):
        quiet[take.label].append(look.steady and 4 * look.peak < usual_peak)
    return {label for label, each in quiet.items() if np.mean(each) > 0.5}


def _repeats(takes: list[Take], index: int, look: _Look, rate_hz: float) -> bool:
    """A triple tap is one event, so a short take with a few pieces is not cut."""
    if len(look.events) < _FEWEST_REPEATS:
        return False
    is_few = sum(take.label == takes[index].label for take in takes) <= _FEW_TAKES
    return is_few or len(takes[index]) > _LONG_TAKE_S * rate_hz


def _pauses(events: list[Event], frame: int) -> list[int]:
    return [(later.start - earlier.stop) // frame for earlier, later in pairwise(events)]


def _learn_gate(
    loose: GateSettings, takes: list[Take], looks: dict[int, _Look], repeating: set[int]
) -> GateSettings:
    """The trigger is under the weakest events, and the pauses are over those within an event."""
    frame, peaks = loose.frame, []
    for index, look in looks.items():
        own = (frame_activity(takes[index].samples, frame, loose.lag),) * (index in repeating)
        peaks += [
            np.median([each[e.start // frame : e.stop // frame].max() for e in look.events])
            for each in own
        ] or [look.peak]
    weak, floor = np.percentile(peaks, 3), np.median([look.floor for look in looks.values()])
    trigger = max(1, int(np.clip(4 * floor, 0.35 * weak, 0.5 * weak)))
    gate = loose._replace(trigger=trigger, floor=int(min(floor, trigger / 4)))
    inner, rests, held = [0], [], [0]
    for index in looks:
        samples = takes[index].samples
        whole = find_events(samples, gate)
        pauses = _pauses(whole, frame)
        if index in repeating and pauses:
            # Most of the time between pieces is spent between events, however many pieces each has.
            rests.append(np.median(np.repeat(pauses, np.maximum(pauses, 1))))
            pauses = [pause for pause in pauses if 2 * pause < rests[-1]]
        inner.append(max(pauses, default=0))
        pieces = find_events(samples, gate._replace(hold=gate.gap))
        starts = {event.start for event in whole}
        merged = zip(_pauses(pieces, frame), pieces[1:], strict=True)
        held.append(max((pause for pause, later in merged if later.start not in starts), default=0))
    gap = int(1.25 * np.percentile(inner, 95, method="lower") + 2)
    gap = max(loose.gap, min(gap, int(np.percentile(rests or [_ANY_LENGTH], 25) / 2)))
    hold = min(int(1.5 * np.percentile(held, 95, method="lower")), loose.hold)
    return gate._replace(gap=gap, hold=max(hold, gap))


def _cuts(index: int, counts: Counts, gate: GateSettings, *, repeats: bool) -> dict[Cut, Cut]:
    """Each event of a take, and the stretch around it that holds no other."""
    length = counts.shape[1]
    if not repeats:
        start, stop = one_event(counts, gate) or (0, min(length, MAX_LENGTH))
        return {Cut(index, start, min(stop, length)): Cut(index, 0, length)}
    margin = gate.gap * gate.frame // 2
    return {
        Cut(index, event.start, min(event.stop, length)): Cut(
            index, max(event.start - margin - gate.lag, 0), min(event.stop + margin, length)
        )
        for event in find_events(counts, gate._replace(longest=MAX_LENGTH // gate.frame))
    }


def _even_cuts(index: int, length: int, usual: int) -> dict[Cut, Cut]:
    edges = np.linspace(0, length, max(length // (2 * usual), -(-length // MAX_LENGTH), 1) + 1)
    cuts = (Cut(index, *span) for span in pairwise(edges.astype(int).tolist()))
    return {cut: cut for cut in cuts}


def _warn_of_misfits(
    takes: list[Take], looks: list[_Look], active: list[int], lengths: list[int]
) -> None:
    steady = [takes[index].entry.file for index in active if looks[index].steady]
    if 2 * len(steady) > len(active):
        warn(
            f"{steady[0]} and most other takes are steady from start to end, so they hold no event "
            "that can be found in a stream. Use --task signal."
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
    peak: float,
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
        values = stretched(varied(counts, random, peak), max(length, 1))
        if random.random() < 0.5:
            values = _amid_rest(values, rate_hz, 2 * gate.lag, random)
        counts = as_counts(values)
    start, stop = one_event(counts, gate) or (0, MAX_LENGTH)
    # Copies of one length are measured together.
    stop = min(stop, max(counts.shape[1] // gate.frame * gate.frame, start + 1))
    return counts[:, start:stop], cut


def _amid_rest(
    values: np.ndarray, rate_hz: float, samples: int, random: np.random.Generator
) -> np.ndarray:
    strength = random.random() * values.std(axis=1).mean()
    values = np.pad(values, ((0, 0), (samples, samples)), "edge")
    time_s = np.arange(values.shape[1]) / rate_hz
    hum = np.sin(2 * np.pi * (random.choice(MAINS_HZ) * time_s + random.random()))
    hums, noises, drifts = strength * random.random((3, len(values), 1))
    values += _HUM * hums * hum + _DRIFT * drifts * random.choice([-1, 1]) * time_s
    return values + _NOISE * noises * random.normal(size=values.shape)
