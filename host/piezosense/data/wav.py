"""WAV files."""

import io
import struct
import warnings
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from piezosense.data import limits
from piezosense.data.input_file import InputFile
from piezosense.data.recording import Floats
from piezosense.errors import InputError


@dataclass(frozen=True, eq=False)
class Wave:
    """`frames` is (sample, channel), as the file stores it."""

    rate_hz: float
    frames: NDArray[Any]
    cut_short: bool

    def scaled(self, start: int = 0, stop: int | None = None) -> Floats:
        """Frames as fractions of full scale, from -1 to 1."""
        frames = self.frames[start:stop]
        if frames.dtype.kind == "f":
            return frames.astype(float)
        half_range = 2.0 ** (8 * frames.dtype.itemsize - 1)
        return frames / half_range - (frames.dtype.kind == "u")


def read_wave(file: InputFile) -> Wave:
    """A PCM or floating-point WAV file."""
    from scipy.io import wavfile

    limits.require_within(file.name, file.size_bytes, limits.MAX_IN_MEMORY_BYTES, "bytes")
    try:
        with file.open() as stream, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rate_hz, frames = wavfile.read(io.BytesIO(stream.read()))
    except (ValueError, TypeError, struct.error, ArithmeticError, UnboundLocalError) as error:
        raise InputError(
            f"{file.name} is a damaged or compressed WAV file ({str(error)[:80]}). "
            "Export it again as PCM."
        ) from error
    if not frames.size or not rate_hz:
        raise InputError(f"{file.name} is a WAV file with no samples. Record it again.")
    cut_short = any("EOF" in str(warning.message) for warning in caught)
    return Wave(float(rate_hz), frames.reshape(len(frames), -1), cut_short)
