"""The journal of a body network, of which every board keeps a copy. Its boots are epochs."""

from piezonode.heap import unlocked
from piezonode.storage import journal, saved_state
from piezonode.storage.journal_page import HEADER_BYTES


class Journal(journal.Journal):
    def work(self, in_slot: bool = False) -> bool:
        """The link says when a write suits it. At the loop's call, one could cross a slot."""
        if in_slot and self._count >= self._minute:
            with unlocked:
                self.keep()
        return False

    def move(self, epoch: int, window: int) -> None:
        """The next window is not the one after the last. Call it before the epoch changes."""
        with unlocked:
            self._move(epoch, window)

    def _move(self, epoch: int, window: int) -> None:
        if self._count or self._used > HEADER_BYTES:
            self.keep()
            self._turn_page()
        self._first = self._window = window
        self._boot = self._count = 0
        port = self._node.port
        try:
            # So the next epoch has the next number, whichever board starts it.
            boots, block = saved_state.load(port)
            if boots != epoch:
                saved_state.save(port, epoch, block)
        except OSError:
            pass
