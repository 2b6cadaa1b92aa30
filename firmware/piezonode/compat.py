"""What MicroPython and CircuitPython have built in, for CPython."""

__all__ = ["TYPE_CHECKING", "const"]

# Type checkers take this name as true, so it guards imports that only annotations need.
TYPE_CHECKING = False

try:
    from micropython import const
except ImportError:

    def const(value: int) -> int:  # type: ignore[misc]
        return value
