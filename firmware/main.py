"""MicroPython entry point."""
