"""The plain tables of numbers that public data sets are made of."""

import numpy as np

from piezosense.data.input_file import InputFile
from piezosense.data.recording import Floats

STANDARD_GRAVITY = 9.80665


def number_rows(file: InputFile, *widths: int) -> Floats:
    """A file with no header as (row, column). It must have one of `widths` columns."""
    with file.open() as stream:
        return np.loadtxt([line.replace(b",", b" ") for line in stream])


def number_columns(file: InputFile, *names: str) -> Floats:
    """The named columns of a file with a header, as (row, column)."""
    import pandas as pd

    with file.open() as stream:
        return pd.read_csv(stream)[list(names)].to_numpy(float)


def acceleration(xyz: Floats, site: str = "") -> dict[str, Floats]:
    """The channels of three columns in m/s²."""
    prefix = f"{site}." if site else ""
    return {f"{prefix}acc_{axis}": values for axis, values in zip("xyz", xyz.T, strict=True)}
