"""One page's edits, to undo and redo without touching what others have changed since."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from piezosense.data.recording import Span, merge_spans
from piezosense.viewer.take import Edit, Take

# What stands for a trim, so that trims can be handled as labels are.
_CUT = "cut"


@dataclass(frozen=True)
class Change:
    """What an edit was, in words, and each take's edit before and after it, by the take's name."""

    what: str
    edits: dict[str, tuple[Edit, Edit]]


@dataclass
class History:
    done: list[Change] = field(default_factory=list)
    undone: list[Change] = field(default_factory=list)


def taken_back(take: Take, before: Edit, after: Edit) -> tuple[Take, bool]:
    """The take as `before` wherever it still is as `after`, and whether that was everywhere."""
    now = take.edit
    if now == after:
        return replace(take, edit=before), True
    labels, all_labels = _put_back(before.labels, after.labels, now.labels, take.rate_hz)
    old, new, current = (tuple(Span(*cut, _CUT) for cut in e.cuts) for e in (before, after, now))
    cuts, all_cuts = _put_back(old, new, current, take.rate_hz)
    left_out = now.left_out if before.left_out == after.left_out else before.left_out
    edit = Edit(labels, tuple((cut.start_s, cut.end_s) for cut in cuts), left_out)
    return replace(take, edit=edit), all_labels and all_cuts


def _put_back(
    before: tuple[Span, ...], after: tuple[Span, ...], now: tuple[Span, ...], rate_hz: float
) -> tuple[tuple[Span, ...], bool]:
    edges_s: list[float] = []
    for edge_s in sorted(x for span in (*before, *after, *now) for x in (span.start_s, span.end_s)):
        if not edges_s or edge_s - edges_s[-1] > 0.25 / rate_hz:
            edges_s.append(edge_s)
    spans, whole = [], True
    for start_s, end_s in pairwise(edges_s):
        old, new, label = (_label_at(each, (start_s + end_s) / 2) for each in (before, after, now))
        whole &= old == new or label in (old, new)
        spans.append(Span(start_s, end_s, old if label == new else label))
    return merge_spans((span for span in spans if span.label), rate_hz), whole


def _label_at(spans: tuple[Span, ...], time_s: float) -> str:
    return next((span.label for span in spans if span.start_s <= time_s < span.end_s), "")
