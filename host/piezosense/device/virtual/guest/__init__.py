"""Code that runs inside the virtual board, on MicroPython or CPython, as the package `guest`.

It shares the firmware's capped heap, so it is kept small, and it allocates nothing while the
firmware samples. It reports to the host in lines that start with "@".
"""
