"""A node's journal as its boots, and where a row of the log falls among them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from piezonode.radio.packet import PAGE_MODEL, PAGE_STATUS
from piezosense.radio.beacon.continuity import CLOCK_TOLERANCE
from piezosense.radio.beacon.node_profile import profile_of_model, profile_of_pages
from piezosense.radio.beacon.packet import SEQUENCE_MODULUS
from piezosense.radio.journal.pages import Minute, Page
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.row import LogRow

# How far a boot may have been heard beyond what a lost supply left of it.
_UNSAVED_S = 180
# How late a window may have been heard, in seconds and in hops.
_LATE_S, _LATE_HOPS = 10, 3
_PLAIN_BOOTS = 16
# How many boots after the journal's last may have been heard, though too short to be written.
_UNWRITTEN_BOOTS = 3
_LONGEST_STOP_S = 86400
# How many boots back a board may have left the epoch that it joins.
_BOOTS_APART = 4


class Place(NamedTuple):
    """A boot's index, and a window of it. Window -1 lies between that boot and the one before."""

    boot: int
    window: int


class Boot:
    """The windows from `first` to before `end`, but for any whose page was lost.

    A body network's boot is its epoch, which a board may leave and join again. The windows before
    `since` are then in an earlier part of the journal.
    """

    def __init__(self, pages: Sequence[Page], models: KnownModels, since: int = 0) -> None:
        self.pages, page, self._since = pages, pages[0], since
        self.first, self.end = page.first, pages[-1].end
        self.minutes = [minute for each in pages for minute in each.minutes]
        if model := models.find(page.model_id):
            self.profile = profile_of_model(model)
        else:
            told = {PAGE_MODEL: page.model_id, PAGE_STATUS: page.status}
            profile = profile_of_pages(told, page.hop_s)
            self.profile = replace(profile, window_s=page.hop_s * page.hops_in_window)

    def number_at(self, window: int) -> int:
        """The boot's number in that window's advert."""
        page = self.pages[0]
        return (
            page.boot + window // SEQUENCE_MODULUS if page.encrypted else page.boot % _PLAIN_BOOTS
        )

    def between(self, first: int, end: int) -> list[Minute]:
        """The minutes that hold any window from `first` to before `end`."""
        start = bisect_right(self.minutes, first, key=lambda minute: minute.end)
        return self.minutes[start : bisect_right(self.minutes, end - 1, key=lambda m: m.first)]

    def pause_after(self, before: "Boot") -> float | None:
        """Seconds from the earlier boot's last row to this one's first, if the board's clock knows.

        It runs on through the restart that follows `flash` or `sync`, but not through a power cut.
        """
        page, last = self.pages[0], before.pages[-1]
        pause_s = page.clock_s - (page.end - page.first) * self.profile.hop_s - last.clock_s
        follows = last.stopped and page.number == last.number + 1
        return pause_s if follows and 0 < pause_s < _LONGEST_STOP_S else None

    def windows_like(self, row: LogRow) -> Iterator[int]:
        """Each window that a row could be, the likeliest first. An advert's number wraps."""
        assert row.window is not None
        if row.model_id not in (None, self.profile.model_id):
            return
        end = self.end + round(_UNSAVED_S / self.profile.hop_s)
        windows = range(row.window % SEQUENCE_MODULUS, end, SEQUENCE_MODULUS)
        for window in sorted(windows, key=lambda each: (each != row.window, -each)):
            numbered = window >= self._since and self.number_at(window) == row.boot
            if numbered and self._may_be(row, window):
                yield window

    def _may_be(self, row: LogRow, window: int) -> bool:
        """A plain advert's boot number comes round, so the steps have to agree as well."""
        if self.pages[0].encrypted or row.node_steps is None or window >= self.end:
            return True
        minutes = self.between(0, window + 1)
        if sum(len(minute.codes) for minute in minutes) <= window:
            return True
        before = sum(minute.steps for minute in minutes[:-1])
        return (row.node_steps - before) % 0x10000 <= minutes[-1].steps


class Journal:
    """One node's pages, oldest first."""

    def __init__(self, pages: Sequence[Page], models: KnownModels) -> None:
        groups: list[tuple[list[Page], int]] = []
        for page in pages:
            latest = (group[-1] for group, _ in reversed(groups[-_BOOTS_APART:]))
            before, page = _continued(latest, page)
            if not before or before is not groups[-1][0][-1]:
                groups.append(([], before.end if before else 0))
            groups[-1][0].append(page)
        self.boots = [Boot(group, models, since) for group, since in groups]
        self.end = Place(len(self.boots), -1)
        self._before_s = [0.0]
        for boot in self.boots:
            self._before_s.append(self._before_s[-1] + (boot.end - boot.first) * boot.profile.hop_s)

    def locate(self, row: LogRow, later: Place, later_s: float) -> Place | None:
        """Where a row falls, given that it is no later than a place whose time is known."""
        if row.window is None or row.boot is None:
            return None
        # A node cannot have run for longer than the time that has passed.
        passed_s = (later_s - row.end_s) * (1 + CLOCK_TOLERANCE) + _LATE_S + _LATE_HOPS * row.hop_s
        earliest_s = self._running_s(later) - passed_s
        for index in range(later.boot, -1, -1):
            windows = self.boots[index].windows_like(row) if index < len(self.boots) else ()
            for place in (Place(index, window) for window in windows):
                if place <= later and self._running_s(place) >= earliest_s:
                    return place
            if self._before_s[index] < earliest_s:
                break
            if index and self._skips(index, row.boot):
                return Place(index, -1)
        return None

    def _running_s(self, place: Place) -> float:
        if place.window < 0:
            return self._before_s[place.boot]
        boot = self.boots[place.boot]
        windows = min(place.window + 1, boot.end) - boot.first
        return self._before_s[place.boot] + windows * boot.profile.hop_s

    def _skips(self, index: int, number: int) -> bool:
        """Whether a boot of this number came just before the one at `index`, and left no page."""
        before = self.boots[index - 1]
        modulus = 0x10000 if before.pages[0].encrypted else _PLAIN_BOOTS
        last = before.number_at(max(before.end - 1, 0))
        skipped = _UNWRITTEN_BOOTS
        if index < len(self.boots):
            page = self.boots[index].pages[0]
            if page.encrypted != before.pages[0].encrypted:
                return False
            skipped = (page.boot - last - 1) % modulus if page.boot != last else 0
        return 0 < (number - last) % modulus <= skipped


def _continued(earlier: Iterable[Page], page: Page) -> tuple[Page | None, Page]:
    """The first of the `earlier` pages that this one goes on from, and this one numbered to suit.

    A board that joins a network learns only the low 16 bits of the window.
    """
    for before in earlier:
        same = (before.boot, before.model_id, before.encrypted)
        if page.first and same == (page.boot, page.model_id, page.encrypted):
            missed = (page.first - before.end) % SEQUENCE_MODULUS
            if page.first >= before.end:
                return before, page
            if missed < SEQUENCE_MODULUS // 2:
                shift = before.end + missed - page.first
                minutes = tuple(replace(each, first=each.first + shift) for each in page.minutes)
                return before, replace(page, first=page.first + shift, minutes=minutes)
    return None, page
