"""The methods that may allocate while the heap is locked. None is on the sampling path.

Opening a file allocates: once in 65536 windows, and for the journal, which also does so for a
visitor. CircuitPython takes the advert's interval as a float, which needs no heap there, but does
on the interpreter that stands in for it.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World

_ABSENT = object()


def exempt(world: "World", port: "Any") -> None:
    names = ["load_state", "save_state", "mac", "cipher"]
    if world.settings.RUNTIME == "circuitpython":
        names.append("advertise")
    for name in names:
        setattr(port, name, _unlocked(world, getattr(port, name)))


def exempt_journal(world: "World", journal: "Any") -> None:
    journal.keep = _unlocked(world, journal.keep)
    if hasattr(journal, "move"):
        journal.move = _unlocked(world, journal.move)
    if journal.service:
        journal.service.serve = _unlocked(world, journal.service.serve)


def _unlocked(world: "World", method: "Any") -> "Any":
    # Not *arguments, which would allocate a tuple before the heap is unlocked.
    def call(first: object = _ABSENT, second: object = _ABSENT, tx_dbm: object = _ABSENT) -> object:
        was_locked = world.lock_heap(False)
        try:
            return method(*[each for each in (first, second, tx_dbm) if each is not _ABSENT])
        finally:
            world.lock_heap(was_locked)

    return call
