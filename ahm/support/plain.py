"""NumPy's and pandas' numbers and containers, as the plain ones that they stand for."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np


def is_pandas(value: Any, *kinds: str) -> bool:
    """Whether the value is of one of these classes of pandas. If that was never imported, none can be."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return False
    classes = tuple(getattr(pandas, kind) for kind in kinds)
    return isinstance(value, classes)


def as_plain(value: Any) -> Any:
    """A Series with names for its index is a dictionary; other Series, arrays and tuples are lists."""
    if is_pandas(value, "Series") and len(value) and all(isinstance(key, str) for key in value.index):
        value = dict(value.items())
    if isinstance(value, Mapping):
        return {as_plain(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim == 0:
            return value.item()
        return as_plain(value.tolist())
    if isinstance(value, list | tuple) or is_pandas(value, "Series", "Index"):
        return [as_plain(item) for item in value]
    return value


def as_argument(value: Any, annotation: Any) -> Any:
    """Also 2020.0 as 2020 where a whole number is wanted, since a pandas row makes floats of all its numbers."""
    value = as_plain(value)
    is_whole = isinstance(value, float) and value.is_integer()
    if is_whole and annotation in (int, int | None):
        return int(value)
    return value
