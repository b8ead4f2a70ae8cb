"""Columns or regions that are the sum of others, and would be counted twice."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from ahm.support.arrays import Array
from ahm.tables import cells

# Published totals are rounded, or hold a few animals of unknown sex or age.
_TOLERANCE = 0.02
_LEAST_ROWS, _LEAST_AGREEMENT = 3, 0.8
# Every subset of the columns is tried, which is quick only for a few.
_MOST_COLUMNS = 12


def terms_of(text: str) -> list[str]:
    """The headings in "A + B". Where some plus has spaces around it, one without is part of a heading."""
    return text.split(" + " if " + " in text else "+")


def adds_up(parts: Sequence[Array], total: Array) -> bool:
    """Whether, in nearly every row that has them all, the parts come to the total."""
    added = np.sum(parts, axis=0)
    is_telling = np.isfinite(added) & (total > 0)
    is_equal = np.abs(added - total)[is_telling] <= _TOLERANCE * total[is_telling]
    return len(is_equal) >= _LEAST_ROWS and bool(is_equal.mean() >= _LEAST_AGREEMENT)


def parts_of(total: Array, columns: Mapping[str, Array]) -> list[str]:
    """The most columns that add up to the total; none if no two do."""
    smaller = [name for name, values in columns.items() if np.nansum(values) > 0 and not np.any(values > total)]
    if len(smaller) > 1 and adds_up([columns[name] for name in smaller], total):
        return smaller
    smaller = smaller[-_MOST_COLUMNS:]
    for size in range(len(smaller), 1, -1):
        for names in itertools.combinations(smaller, size):
            if adds_up([columns[name] for name in names], total):
                return list(names)
    return []


def total_among(terms: Mapping[str, Array]) -> tuple[str, list[str]] | None:
    """A term of a sum that is itself the sum of other terms, with those."""
    for name, values in terms.items():
        others = {other: column for other, column in terms.items() if other != name}
        parts = parts_of(values, others)
        # Among many terms a few may add up to another by chance, so a subtotal must be headed as one.
        is_all = all(other in parts or not np.nansum(column) for other, column in others.items())
        if parts and (is_all or cells.is_total(name)):
            return name, parts
    return None
