"""Quantiles of weighted values, and of distributions."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ahm.support.arrays import Array

_PRECISION = 1e-10


def weighted_quantiles(values: Array, weights: Array, levels: tuple[float, ...]) -> Array:
    order = np.argsort(values, axis=None)
    reached = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order])
    return values.ravel()[order][np.searchsorted(reached, np.multiply(levels, reached[-1]))]


def quantile_of(chance_below: Callable[[float], float], level: float, low: float, high: float) -> float:
    """Where a distribution function reaches `level`, or the end of the range beyond which it does.

    As a normal score the function is nearly straight, so secant steps need about five values of it. A step that leaves
    the bracket, or gains too little, is a bisection instead.
    """

    def excess(value: float) -> float:
        return float(special.ndtri(min(max(chance_below(value), 1e-15), 1 - 1e-15)) - special.ndtri(level))

    older, newer = (low, excess(low)), (high, excess(high))
    if older[1] >= 0 or newer[1] <= 0:
        return low if older[1] >= 0 else high
    is_gaining = True
    while high - low > _PRECISION * max(abs(low), abs(high)) + 1e-300 and abs(newer[1]) > _PRECISION:
        guess = (low + high) / 2
        if is_gaining and newer[1] != older[1]:
            secant = newer[0] - newer[1] * (newer[0] - older[0]) / (newer[1] - older[1])
            guess = secant if low < secant < high else guess
        older, newer = newer, (guess, excess(guess))
        low, high = (low, guess) if newer[1] >= 0 else (guess, high)
        is_gaining = abs(newer[1]) < abs(older[1]) / 2
    return newer[0]
