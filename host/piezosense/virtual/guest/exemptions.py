"""The methods that may allocate. None is on the sampling path.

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
        setattr(port, name, _exempted(world, getattr(port, name)))


def exempt_journal(world: "World", journal: "Any") -> None:
    journal.keep = _exempted(world, journal.keep)
    if hasattr(journal, "move"):
        journal.move = _exempted(world, journal.move)
    if journal.service:
        journal.service.serve = _exempted(world, journal.service.serve)


def _exempted(world: "World", method: "Any") -> "Any":
    """Only a lock of the virtual board's own is lifted. Firmware has to lift its own."""

    def excused(first: object, second: object, third: object) -> object:
        state = world.lock_heap(False) if world.locks_for_firmware else None
        try:
            if first is _ABSENT:
                return method()
            if second is _ABSENT:
                return method(first)
            return method(first, second) if third is _ABSENT else method(first, second, third)
        finally:
            if state is not None:
                world.lock_heap(state)
            # What follows in the same turn of the loop is part of the same job.
            world.excuse_this_turn()
            world.heap.excuse(-1)

    # A frame this small needs no heap, and nor would *arguments allow that.
    def call(first: object = _ABSENT, second: object = _ABSENT, tx_dbm: object = _ABSENT) -> object:
        world.heap.excuse(1)
        return excused(first, second, tx_dbm)

    return call
