"""NumPy's and pandas' numbers and containers, as the plain ones that they stand for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def as_plain(value: Any) -> Any:
    """A Series with names for its index is a dictionary; other Series, arrays and tuples are lists."""
    if isinstance(value, pd.Series) and len(value) and all(isinstance(key, str) for key in value.index):
        value = dict(value.items())
    if isinstance(value, Mapping):
        return {as_plain(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_plain(value.tolist()) if value.ndim else value.item()
    if isinstance(value, list | tuple | pd.Series | pd.Index):
        return [as_plain(item) for item in value]
    return value


def as_argument(value: Any, annotation: Any) -> Any:
    """Also 2020.0 as 2020 where a whole number is wanted, since a pandas row makes floats of all its numbers."""
    value = as_plain(value)
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole and annotation in (int, int | None) else value
