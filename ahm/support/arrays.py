"""Array types, rounding, broadcasting and clipping."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ahm.support.phrases import to_digits

Array = NDArray[Any]
# A number, an array, or the stand-in that records arithmetic for a report's look-up.
Numeric = Any
_PLAIN = (np.ndarray, float, int, np.generic)
_LONG = 1000

# Linux hands the memory of each large array back to the system, and is slow to fetch it again, until it has once seen
# a larger block freed. This one is never touched, so it costs nothing.
np.empty(30_000_000, np.uint8)


def significant(values: Array, digits: int) -> Array:
    return np.array([to_digits(value, digits) for value in values])


def is_plain(value: Numeric) -> bool:
    return isinstance(value, _PLAIN)


def in_shape(value: Numeric, shape: tuple[int, ...]) -> Array:
    """As `np.broadcast_to`, but an array of that shape stays the same object. That is quicker, and can be reused."""
    return value if isinstance(value, np.ndarray) and value.shape == shape else np.broadcast_to(value, shape)


def clipped(value: Numeric, low: float, high: float) -> Numeric:
    """As with `np.maximum` and then `np.minimum`, which are several times slower for a number and for a long array."""
    if isinstance(value, float):
        return np.float64(min(max(value, low), high))
    if isinstance(value, np.ndarray) and value.size > _LONG:
        return value.clip(low, high)
    value = np.maximum(value, low) if low > -np.inf else value
    return np.minimum(value, high) if high < np.inf else value
