"""The node's firmware. It runs unchanged on MicroPython, CircuitPython and CPython."""
