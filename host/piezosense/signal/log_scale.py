"""The vectorised twin of `piezonode.log_scale`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def log_scale(values: ArrayLike) -> NDArray[np.int64]:
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    fraction = (mantissa * 512).astype(np.int64) - 256
    return (
        ((exponent.astype(np.int64) - 1) << 8) + fraction + (fraction * (256 - fraction) * 91 >> 16)
    )
