"""Array types, and rounding."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A number, an array, or the stand-in that records arithmetic for a report's look-up.
Numeric = Any


def significant(values: Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])
