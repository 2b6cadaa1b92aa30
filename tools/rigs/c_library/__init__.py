"""The C library on a computer and on emulated chips, and the firmware that it must equal."""
