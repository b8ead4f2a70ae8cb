"""Array types, and small operations on arrays."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ahm.support.phrases import to_digits

Array = NDArray[Any]
# A number, an array, or the stand-in that records arithmetic for a report's look-up.
Numeric = Any
Columns = Mapping[str, Numeric]
"""Variables by name, with a row for each case."""

# Stands in for 0 under a logarithm or a division.
TINY = 1e-300
_PLAIN = (np.ndarray, float, int, np.generic)
_LONG = 1000


def as_columns(values: Mapping[str, float]) -> dict[str, Array]:
    """One value of each variable, as a single case."""
    return {name: np.array([[float(value)]]) for name, value in values.items()}


def select(columns: Columns, cases: Array | slice) -> dict[str, Array]:
    """A variable that is one number is the same in every case."""
    return {name: column[cases] if np.ndim(column) else column for name, column in columns.items()}


def without_copying(cases: Array | slice) -> Array | slice:
    """Consecutive numbers as a slice, which picks a view of an array."""
    if isinstance(cases, slice) or cases.dtype == bool or not len(cases) or np.any(np.diff(cases) != 1):
        return cases
    return slice(cases[0], cases[-1] + 1)


def significant(values: Array, digits: int) -> Array:
    return np.array([to_digits(value, digits) for value in values])


def is_plain(value: Numeric) -> bool:
    return isinstance(value, _PLAIN)


def in_shape(value: Numeric, shape: tuple[int, ...]) -> Array:
    """As `np.broadcast_to`, which is slow for an array that already has the shape."""
    if isinstance(value, np.ndarray) and value.shape == shape:
        return value
    return np.broadcast_to(value, shape)


def clipped(value: Numeric, low: float, high: float) -> Numeric:
    """As with `np.maximum` and then `np.minimum`, which are several times slower for a number and for a long array."""
    if isinstance(value, float):
        return np.float64(min(max(value, low), high))
    if isinstance(value, np.ndarray) and value.size > _LONG:
        return value.clip(low, high)
    if low > -np.inf:
        value = np.maximum(value, low)
    if high < np.inf:
        value = np.minimum(value, high)
    return value


def log_sum(logs: Array) -> Array:
    """The log of the sum of exponentials along the last axis. SciPy's `logsumexp` takes five times as long."""
    top = logs.max(axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - top).sum(axis=-1)) + top[..., 0]


def logs_of(probabilities: Array) -> Array:
    """A probability of 0 is -inf, with no warning."""
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def next_power_of_two(number: int) -> int:
    """The least power of two that is at least `number`."""
    return 1 << (number - 1).bit_length()


def last_power_of_two(number: int) -> int:
    """The greatest power of two that is at most `number`."""
    return 1 << (number.bit_length() - 1)


def batches(count: int, size: int) -> list[slice]:
    """So many rows, cut into batches of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def packed(values: Array, kind: str = "<f8") -> str:
    """As text, which a page's script can read back exactly."""
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()
