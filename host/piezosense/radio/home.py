"""The folder in which this user's built models and heard counters are kept."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home_folder() -> Path:
    """PIEZOSENSE_HOME if it is set, otherwise the system's place for a user's data."""
    chosen = os.environ.get("PIEZOSENSE_HOME")
    return Path(chosen) if chosen else user_data_path("piezosense", appauthor=False)
