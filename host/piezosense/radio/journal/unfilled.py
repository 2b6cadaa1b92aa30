"""What a gap still lacks after it has been filled, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from piezosense.radio.journal.boots import Journal
from piezosense.radio.journal.timeline import Stretch
from piezosense.radio.log.gaps import Gap, NodeRows

DAMAGED, NOT_WRITTEN, TOO_OLD = "damaged", "not written", "too old"


@dataclass(frozen=True)
class Unfilled:
    """`cause` is "damaged", "not written" or "too old". None is a time that is not known."""

    cause: str
    start_s: float | None = None
    duration_s: float | None = None


def unfilled_in(
    stretches: Sequence[Stretch], journal: Journal, rows: NodeRows, gap: Gap
) -> Iterator[Unfilled]:
    """From a gap's stretches, once they have their times. Time with the node off is not lacking."""
    for stretch in stretches:
        boot, index = stretch.boot, journal.boots.index(stretch.boot)
        lost_before, lost_after = (journal.lacks_blocks_before(at) for at in (index, index + 1))
        holes = [
            (a.end, b.first, DAMAGED if b.number > a.number + 1 else NOT_WRITTEN)
            for a, b in pairwise(boot.pages)
        ]
        holes.append((boot.end, stretch.end, DAMAGED if lost_after else NOT_WRITTEN))
        goes_on = stretch.first < boot.first or (
            stretch is stretches[0] and stretch.first > boot.first
        )
        if not index:
            begins_here = stretch.first <= boot.first < stretch.end
            if begins_here and boot.pages[0].number and gap.before is not None:
                yield Unfilled(TOO_OLD, rows[gap.before].end_s)
        elif goes_on:
            holes.append((boot.since, boot.first, DAMAGED if lost_before else NOT_WRITTEN))
        elif lost_before and boot.first:
            lost_s = boot.first * boot.profile.hop_s
            yield Unfilled(DAMAGED, stretch.start_s - lost_s, lost_s)
        for first, end, cause in holes:
            first, end = max(first, stretch.first), min(end, stretch.end)
            if first < end:
                yield Unfilled(cause, stretch.edge_s(first), (end - first) * boot.profile.hop_s)
        ends_here = stretch.end == boot.end or stretch.first >= boot.end
        if lost_after and ends_here and not journal.boots[index + 1].first:
            yield Unfilled(DAMAGED, stretch.edge_s(stretch.end))
