"""Commands for a user to paste."""

import os
import shlex
import subprocess


def command_line(*arguments: object) -> str:
    """A piezosense command, quoted so that it can be pasted into this system's shell."""
    words = ["piezosense", *map(str, arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
