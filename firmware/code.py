"""CircuitPython entry point."""
