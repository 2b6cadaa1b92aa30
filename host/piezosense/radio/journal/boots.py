"""A node's journal as its boots."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from piezonode.radio.packet import BOOT_COUNT_MASK, PAGE_MODEL, PAGE_STATUS
from piezosense.radio.beacon.continuity import CLOCK_TOLERANCE
from piezosense.radio.beacon.node_profile import profile_of_model, profile_of_pages
from piezosense.radio.beacon.packet import SEQUENCE_MODULUS
from piezosense.radio.journal.pages import Minute, Page
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.row import PLAIN_BOOTS, LogRow

# How far a boot may have been heard beyond what a lost supply left of it.
UNSAVED_S = 180
# How late a window may have been heard, in seconds and in hops.
_LATE_S, _LATE_HOPS = 10, 3
_LONGEST_STOP_S = 86400
# How many boots back a board may have left the epoch that it joins.
_BOOTS_APART = 4


class Place(NamedTuple):
    """A boot's index, and a window of it. Window -1 lies between that boot and the one before."""

    boot: int
    window: int


class Boot:
    """The windows from `first` to before `end`, but for any whose block was lost.

    A body network's boot is its epoch, which a board may leave and join again. The windows before
    `since` are then in an earlier part of the journal.
    """

    def __init__(self, pages: Sequence[Page], models: KnownModels, since: int = 0) -> None:
        self.pages, block, self.since = pages, pages[0], since
        self.first, self.end, self.encrypted = block.first, pages[-1].end, block.encrypted
        self.minutes = [minute for each in pages for minute in each.minutes]
        # As a row's `boot_count`. An encrypted node's `boot` is whole already.
        self.count = None if block.encrypted else block.boot & BOOT_COUNT_MASK or None
        if model := models.find(block.model_id):
            self.profile = profile_of_model(model)
        else:
            told = {PAGE_MODEL: block.model_id, PAGE_STATUS: block.status}
            profile = profile_of_pages(told, block.hop_s)
            self.profile = replace(profile, window_s=block.hop_s * block.hops_in_window)

    def number_at(self, window: int) -> int:
        """The boot's number in that window's advert."""
        number = self.pages[0].boot
        return (
            number + max(window, 0) // SEQUENCE_MODULUS if self.encrypted else number % PLAIN_BOOTS
        )

    def between(self, first: int, end: int) -> list[Minute]:
        """The minutes that hold any window from `first` to before `end`."""
        start = bisect_right(self.minutes, first, key=lambda minute: minute.end)
        return self.minutes[start : bisect_right(self.minutes, end - 1, key=lambda m: m.first)]

    def pause_after(self, before: "Boot") -> float | None:
        """Seconds from the earlier boot's last row to this one's first, if the board's clock knows.

        It runs on through the restart that follows `flash` or `sync`, but not through a power cut.
        """
        block, last = self.pages[0], before.pages[-1]
        pause_s = block.clock_s - (block.end - block.first) * self.profile.hop_s - last.clock_s
        follows = last.stopped and block.number == last.number + 1
        return pause_s if follows and 0 < pause_s < _LONGEST_STOP_S else None

    def windows_like(self, row: LogRow) -> Iterator[int]:
        """Each window that a row could be, by its numbers alone. An advert's sequence wraps."""
        assert row.window is not None
        if row.model_id in (None, self.profile.model_id) and row.boot_count in (None, self.count):
            reach = self.end + round(UNSAVED_S / self.profile.hop_s)
            # With its whole number, a row is of this boot even if the journal stopped long before.
            for window in range(
                row.window % SEQUENCE_MODULUS, reach + SEQUENCE_MODULUS, SEQUENCE_MODULUS
            ):
                same_lap = window // SEQUENCE_MODULUS == max(self.end - 1, 0) // SEQUENCE_MODULUS
                likely = window < reach or (same_lap and (self.encrypted or row.boot_count))
                if likely and window >= self.since and self.number_at(window) == row.boot:
                    yield window

    def counted(self, total: str) -> int | None:
        """All its "steps" or "harvested_uj", if no minute is missing."""
        amounts = [getattr(minute, total) for minute in self.minutes]
        known = self._whole_until == self.end and amounts and amounts[-1] is not None
        return sum(amount or 0 for amount in amounts) if known else None

    def steps_around(self, window: int) -> tuple[int, int] | None:
        """The node's steps before and after a window's minute, if none is missing until then."""
        if not 0 <= window < self._whole_until:
            return None
        index = bisect_right(self.minutes, window, key=lambda minute: minute.end)
        return self._steps_before[index], self._steps_before[index + 1]

    @cached_property
    def _steps_before(self) -> list[int]:
        return list(accumulate((minute.steps for minute in self.minutes), initial=0))

    @cached_property
    def _whole_until(self) -> int:
        breaks = (a.end for a, b in pairwise(self.pages) if a.end != b.first)
        return 0 if self.first else next(breaks, self.end)


class Journal:
    """One node's blocks, oldest first."""

    def __init__(self, pages: Sequence[Page], models: KnownModels) -> None:
        groups: list[tuple[list[Page], int]] = []
        for block in pages:
            latest = (group[-1] for group, _ in reversed(groups[-_BOOTS_APART:]))
            before, block = _continued(latest, block)
            if not before or before is not groups[-1][0][-1]:
                groups.append(([], before.end if before else 0))
            groups[-1][0].append(block)
        self.boots = [Boot(group, models, since) for group, since in groups]
        self.end = Place(len(self.boots), -1)
        lives_s = ((boot.end - boot.first) * boot.profile.hop_s for boot in self.boots)
        self._before_s = list(accumulate(lives_s, initial=0.0))

    def running_s(self, place: Place) -> float:
        """How long the node had run by the end of a window, as far as the journal has it."""
        if place.window < 0:
            return self._before_s[place.boot]
        boot = self.boots[place.boot]
        windows = max(min(place.window + 1, boot.end) - boot.first, 0)
        return self._before_s[place.boot] + windows * boot.profile.hop_s

    def locate(self, row: LogRow, later: Place, later_s: float) -> Place | None:
        """The last place that one row can have, before a place whose time is known."""
        boots = enumerate(self.boots if row.window is not None else ())
        places = (
            Place(index, window) for index, boot in boots for window in boot.windows_like(row)
        )
        place = max((each for each in places if each <= later), default=None)
        ran_s = self.running_s(later) - self.running_s(place or later)
        return place if ran_s <= later_s - row.end_s + slack_s(ran_s, row.hop_s) else None

    def lacks_blocks_before(self, index: int) -> bool:
        """Whether any block is missing between the boot at `index` and the one before."""
        if not 0 < index < len(self.boots):
            return False
        return self.boots[index].pages[0].number > self.boots[index - 1].pages[-1].number + 1


def slack_s(ran_s: float, hop_s: float) -> float:
    """By how much the time that a node ran may differ from the time between two of its rows."""
    return CLOCK_TOLERANCE * ran_s + _LATE_S + _LATE_HOPS * hop_s


def _continued(earlier: Iterable[Page], block: Page) -> tuple[Page | None, Page]:
    """The first of the `earlier` blocks that this one goes on from, and this one numbered to suit.

    A board that joins a network learns only the low 16 bits of the window.
    """
    for before in earlier:
        same = (before.boot, before.model_id, before.encrypted)
        if block.first and same == (block.boot, block.model_id, block.encrypted):
            missed = (block.first - before.end) % SEQUENCE_MODULUS
            if block.first >= before.end:
                return before, block
            if missed < SEQUENCE_MODULUS // 2:
                shift = before.end + missed - block.first
                minutes = tuple(replace(each, first=each.first + shift) for each in block.minutes)
                return before, replace(block, first=block.first + shift, minutes=minutes)
    return None, block
