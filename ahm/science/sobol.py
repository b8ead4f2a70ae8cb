"""Sobol's evenly spread points, scrambled by a random triangular matrix and a shift (Matousek 1998).

They are the points of `scipy.stats.qmc.Sobol`, whose import takes longer than a whole recommendation.
"""

import functools
from pathlib import Path

import numpy as np

from ahm.arrays import Array

_BITS = 30
_PLACE_VALUES = 2 ** np.arange(_BITS)


@functools.cache
def _table() -> list[str]:
    lines = Path(__file__).with_name("sobol_directions.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def _direction_numbers(dimension: int) -> Array:
    polynomial, *numbers = map(int, _table()[dimension].split())
    degree, numbers = len(numbers), numbers or [1] * _BITS
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                following ^= numbers[-back] << back
        numbers.append(following)
    return np.array(numbers) * _PLACE_VALUES[::-1]


def sobol_points(points: int, dimensions: range, seed: int) -> Array:
    """These dimensions by points, strictly between 0 and 1. They are most even at a power of two."""
    # Half of the last bit keeps a point off 0.
    offset, generator = 2.0 ** -(_BITS + 1), np.random.default_rng(seed)
    if dimensions.stop > len(_table()):
        from scipy.stats import qmc

        return qmc.Sobol(dimensions.stop, rng=generator).random(points).T[dimensions] + offset
    generator = generator.spawn(1)[0]
    shifts = generator.integers(2, size=(dimensions.stop, _BITS), dtype=np.uint32) @ _PLACE_VALUES
    mixers = generator.integers(2, size=(dimensions.stop, _BITS, _BITS), dtype=np.uint32)
    found = np.empty((len(dimensions), 2 ** (points - 1).bit_length()), np.int64)
    for row, dimension in zip(found, dimensions, strict=True):
        # A column of binary digits for each direction number, with the highest digit first.
        digits = _direction_numbers(dimension) // _PLACE_VALUES[::-1, None] % 2
        directions = _PLACE_VALUES[::-1] @ ((np.tril(mixers[dimension], -1) @ digits + digits) % 2)
        row[0] = shifts[dimension]
        # In Gray's order, each doubling is the points so far, backwards, with one more direction added.
        for power in range((points - 1).bit_length()):
            row[2**power : 2 ** (power + 1)] = row[: 2**power][::-1] ^ directions[power]
    return found[:, :points] / 2**_BITS + offset
