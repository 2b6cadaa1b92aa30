"""Lays the journal's windows out in the time of a gap."""

from dataclasses import dataclass
from itertools import pairwise

from piezosense.radio.beacon.continuity import CLOCK_TOLERANCE
from piezosense.radio.journal.boots import Boot

# From a reset to the first sample.
_BOOT_S = 4.0
# A row's time may be out by about this many hops, as an advert is repeated until the next.
_SLACK_HOPS = 3
# And by this much more, if it was the time of a restart or of a stop.
_LATE_S = 10
# Squeezed rows are no shorter, since the log's times are rounded to a millisecond.
_SHORTEST_ROW_S = 0.002


@dataclass
class Stretch:
    """A boot's windows from `first` to before `end`. Each lasts `hop_s`, from `start_s` on."""

    boot: Boot
    first: int
    end: int
    start_s: float = 0.0
    hop_s: float = 0.0
    uncertain: bool = True

    @property
    def nominal_s(self) -> float:
        return (self.end - self.first) * self.boot.profile.hop_s

    def edge_s(self, window: int) -> float:
        """When a window's row begins."""
        return round(self.start_s + (window - self.first) * self.hop_s, 3)


def lay_out(
    stretches: list[Stretch], start_s: float, end_s: float, *, tied_start: bool, tied_end: bool
) -> bool:
    """Give each stretch its time, and say whether the time from `start_s` to `end_s` suits them.

    `tied_start` says that the first goes on from `start_s`, and `tied_end` that the last runs up
    to `end_s`. Boots that nothing ties to either are put as late as they can be. Windows that do
    not fit, because the clock was set back, are squeezed; if they have no time at all, they
    overlap the rows before them.
    """
    known_s = [b.boot.pause_after(a.boot) for a, b in pairwise(stretches)]
    pauses_s = [
        _usual_pause_s(after.boot) if pause_s is None else pause_s
        for after, pause_s in zip(stretches[1:], known_s, strict=True)
    ]
    span_s, running_s = end_s - start_s, sum(each.nominal_s for each in stretches)
    slack_s = CLOCK_TOLERANCE * running_s + _SLACK_HOPS * stretches[-1].boot.profile.hop_s
    fits = running_s <= span_s + slack_s
    if len(stretches) == 1 and tied_start and tied_end:
        fits &= running_s > span_s - slack_s - _LATE_S
    if span_s < _SHORTEST_ROW_S * running_s / min(each.boot.profile.hop_s for each in stretches):
        span_s = room_for(stretches)
        start_s = end_s - span_s
    unknown = [index for index, pause_s in enumerate(known_s) if pause_s is None]
    early = (unknown[0] + 1 if unknown else len(stretches)) if tied_start else 0
    late = (unknown[-1] + 1 if unknown else 0) if tied_end else len(stretches)
    if tied_end and early == len(stretches):
        early -= 1
    scale = min(span_s / running_s, 1.0) if running_s else 1.0
    if len(stretches) == 1 and tied_start and tied_end and 0 < running_s > span_s - slack_s:
        # Both ends were heard, so what is left over is the drift of the node's clock.
        scale = span_s / running_s
    spare_s = max(span_s - scale * running_s, 0)
    squeeze = min(spare_s / sum(pauses_s), 1.0) if pauses_s else 1.0
    time_s = start_s
    for index, stretch in enumerate(stretches):
        if index == early:
            time_s += spare_s - squeeze * sum(pauses_s)
        if index:
            time_s += squeeze * pauses_s[index - 1]
        stretch.start_s, stretch.hop_s = time_s, scale * stretch.boot.profile.hop_s
        stretch.uncertain = early <= index < late or not fits
        time_s += scale * stretch.nominal_s
    return fits


def room_for(stretches: list[Stretch]) -> float:
    """The time that these need, where nothing before them is in the way."""
    pauses_s = (
        after.boot.pause_after(before.boot) or _usual_pause_s(after.boot)
        for before, after in pairwise(stretches)
    )
    return sum(each.nominal_s for each in stretches) + sum(pauses_s)


def _usual_pause_s(boot: Boot) -> float:
    return _BOOT_S + max(boot.profile.window_s - boot.profile.hop_s, 0)
