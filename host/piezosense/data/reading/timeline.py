"""Puts timed rows on an even grid, block by block, bridging holes and keeping gaps."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.data.reading.findings import Findings
from piezosense.data.reading.sampling_rate import Pace
from piezosense.data.recording import Floats, Recording, Span

GAPS = "{count} gap{s} in time, the first of {length:.4g} s at {at:.6g} s. No window spans a gap."
_REPEATED = "{count} row{s} with a repeated time stamp left out, the first at {at:.6g} s."
_UNEVEN = "the times are uneven, first at {at:.6g} s, so it was resampled to {rate:g} Hz."
_BRIDGED = "{count} missing sample{s} filled in from those on each side, the first at {at:.6g} s."
_COARSE = (
    "the time stamps are repeated or coarse, so the rows were taken as evenly spaced at "
    "{rate:g} Hz. If that is not the rate, pass --rate."
)
_DRIFTED = (
    "the time stamps are {drift:.3g} s away from rows at {rate:g} Hz by {at:.6g} s. "
    "Check --rate, or log the board's own time with each sample."
)


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows in order of time, with nothing missing. `labels` holds an index for each, if any."""

    time_s: Floats
    channels: dict[str, Floats]
    labels: NDArray[np.int32] | None

    def __getitem__(self, chosen: slice | NDArray[np.bool_]) -> "Rows":
        channels = {name: values[chosen] for name, values in self.channels.items()}
        return Rows(
            self.time_s[chosen], channels, None if self.labels is None else self.labels[chosen]
        )

    def after(self, earlier: "Rows") -> "Rows":
        """The earlier rows, then these."""
        channels = {
            name: np.concatenate([earlier.channels[name], values])
            for name, values in self.channels.items()
        }
        labels = self.labels
        if labels is not None and earlier.labels is not None:
            labels = np.concatenate([earlier.labels, labels])
        return Rows(np.concatenate([earlier.time_s, self.time_s]), channels, labels)


@dataclass
class Timeline:
    """Each stretch between gaps has its own grid, which starts at its first row.

    `label_names` may grow between blocks.
    """

    pace: Pace
    label_names: list[str]
    findings: Findings
    _last: Rows | None = None
    _start_s: float = 0.0
    _last_place: float = 0.0

    def place(self, rows: Rows) -> Recording | None:
        """The samples that a block of rows adds; None if it adds none."""
        carried = self._last is not None
        rows = rows.after(self._last) if self._last else rows
        if not self.pace.by_row:
            rows = self._without_repeats(rows)
        firsts = np.concatenate([[0], np.flatnonzero(np.diff(rows.time_s) > self.pace.gap_s) + 1])
        sizes = np.diff(firsts, append=len(rows.time_s))
        starts_s = rows.time_s[firsts]
        if carried:
            starts_s[0] = self._start_s
        places = self._places(rows.time_s, firsts, sizes, starts_s)
        done = int(self._last_place) + 1 if carried else 0
        self._last, self._start_s, self._last_place = rows[-1:], starts_s[-1], places[-1]
        if len(firsts) > 1:
            end_s = rows.time_s[firsts[1] - 1] + 1 / self.pace.rate_hz
            self.findings.note(GAPS, len(firsts) - 1, length=starts_s[1] - end_s, at=end_s)
        return self._sampled(rows, places, sizes, starts_s, done)

    def _without_repeats(self, rows: Rows) -> Rows:
        new = np.diff(rows.time_s, prepend=-np.inf) > 0
        if new.all():
            return rows
        self.findings.note(_REPEATED, np.count_nonzero(~new), at=rows.time_s[new.argmin()])
        return rows[new]

    def _places(
        self, time_s: Floats, firsts: NDArray[np.intp], sizes: NDArray[np.intp], starts_s: Floats
    ) -> Floats:
        """Where each row lies on its stretch's grid, in periods."""
        if self.pace.by_row:
            return self._places_by_row(time_s, firsts, sizes, starts_s)
        places = (time_s - _for_each_row(starts_s, sizes)) * self.pace.rate_hz
        nearest = places.round()
        uneven = np.abs(places - nearest) > self.pace.slack
        if uneven.any():
            self.findings.note(_UNEVEN, at=time_s[uneven.argmax()], rate=self.pace.rate_hz)
            return np.where(uneven, places, nearest)
        holes = np.maximum(np.diff(nearest) - 1, 0)
        if holes.any():
            first_s = time_s[holes.nonzero()[0][0]] + 1 / self.pace.rate_hz
            self.findings.note(_BRIDGED, int(holes.sum()), at=first_s)
        return nearest

    def _places_by_row(
        self, time_s: Floats, firsts: NDArray[np.intp], sizes: NDArray[np.intp], starts_s: Floats
    ) -> Floats:
        """Also moves on any of `starts_s` that the rows before it would run into."""
        rate_hz = self.pace.rate_hz
        places = (np.arange(len(time_s)) - np.repeat(firsts, sizes)).astype(float)
        places[: sizes[0]] += self._last_place
        for index, first in enumerate(firsts[1:], 1):
            free_s = starts_s[index - 1] + (places[first - 1] + 2) / rate_hz
            starts_s[index] = max(starts_s[index], free_s)
        drift_s = np.abs(np.repeat(starts_s, sizes) + places / rate_hz - time_s)
        if drift_s.max() > 2 * self.pace.gap_s:
            self.findings.note(
                _DRIFTED, drift=drift_s.max(), rate=rate_hz, at=time_s[drift_s.argmax()]
            )
        self.findings.note(_COARSE, rate=rate_hz)
        return places

    def _sampled(
        self, rows: Rows, places: Floats, sizes: NDArray[np.intp], starts_s: Floats, done: int
    ) -> Recording | None:
        """Lay the stretches' grids end to end, and read the rows at each point not yet `done`."""
        totals = places[sizes.cumsum() - 1].astype(np.int64) + 1
        counts = totals - np.eye(1, len(totals), dtype=np.int64)[0] * done
        if not counts.sum():
            return None
        bases = totals.cumsum() - totals
        points = np.arange(done, totals.sum(), dtype=float)
        places = places + _for_each_row(bases, sizes)
        time_s = (
            _for_each_row(starts_s, counts)
            + (points - _for_each_row(bases, counts)) / self.pace.rate_hz
        )
        if np.array_equal(places[bool(done) :], points):
            even = replace(rows[bool(done) :], time_s=time_s)
        else:
            channels = {
                name: np.interp(points, places, item) for name, item in rows.channels.items()
            }
            at_or_before = np.searchsorted(places, points, side="right") - 1
            even = Rows(
                time_s, channels, None if rows.labels is None else rows.labels[at_or_before]
            )
        spans = self._spans(even, counts.cumsum())
        return Recording(time_s, even.channels, self.pace.rate_hz, spans, name=self.findings.name)

    def _spans(self, rows: Rows, stretch_ends: NDArray[np.int64]) -> tuple[Span, ...]:
        if rows.labels is None:
            return ()
        changes = np.flatnonzero(np.diff(rows.labels)) + 1
        edges = sorted({0, *changes.tolist(), *stretch_ends.tolist()})
        period_s = 1 / self.pace.rate_hz
        return tuple(
            Span(float(rows.time_s[start]), float(rows.time_s[stop - 1]) + period_s, label)
            for start, stop in pairwise(edges)
            if (label := self.label_names[rows.labels[start]])
        )


def _for_each_row(values: NDArray[Any], sizes: NDArray[Any]) -> NDArray[Any]:
    """Each stretch's value on each of its rows. A lone value broadcasts, which is quicker."""
    return values if len(values) == 1 else np.repeat(values, sizes)
