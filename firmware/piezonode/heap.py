"""Locks MicroPython's heap while a mode computes.

A call whose frame is over 11 words puts it on the heap unless the heap is locked, and the search
for room grows as the heap breaks up. CircuitPython and CPython have no lock, and need none.
"""

from piezonode.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

try:
    from micropython import heap_lock, heap_unlock  # type: ignore[attr-defined]
except ImportError:
    heap_lock = heap_unlock = None

_machine: "Any" = None
_interrupts_on = 0


def mask_interrupts(machine: "Any") -> None:
    """From now on, hold off interrupts while the heap is locked.

    A Pico W's Bluetooth stack runs between any two bytecodes, and allocates for each connection.
    """
    global _machine, _interrupts_on
    _machine, _interrupts_on = machine, machine.disable_irq()
    machine.enable_irq(_interrupts_on)


def locked(function: "Callable[..., Any]") -> "Callable[..., Any]":
    """`function`, of one argument or none, under the lock. If it raises, call `release`.

    Such functions may not call each other.
    """
    if not heap_lock:
        return function

    def call(argument: object = None) -> "Any":
        if _machine:
            _machine.disable_irq()
        # Handlers that were already waiting run at a branch, so one comes before the lock.
        if argument is None:
            heap_lock()
            result = function()
        else:
            heap_lock()
            result = function(argument)
        heap_unlock()
        if _machine:
            _machine.enable_irq(_interrupts_on)
        return result

    return call


def release() -> int:
    """Lift the lock. It gives 1 if there was one, and otherwise 0."""
    if not heap_lock:
        return 0
    # Unlocking a heap that is not locked would lock it for good.
    heap_lock()
    was_locked = heap_unlock()
    if was_locked:
        heap_unlock()
    if _machine:
        _machine.enable_irq(_interrupts_on)
    return was_locked


class _Unlocked:
    """`with unlocked:` lets a mode's `work` use files or the radio. Such blocks may be nested."""

    def __init__(self) -> None:
        self._were_locked = 0

    def __enter__(self) -> None:
        self._were_locked = self._were_locked << 1 | release()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        was_locked = self._were_locked & 1
        self._were_locked >>= 1
        if was_locked and _machine:
            _machine.disable_irq()
        if was_locked:
            heap_lock()


unlocked = _Unlocked()
