"""Quantiles of weighted values, and of distributions."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ahm.support.arrays import TINY, Array

_PRECISION = 1e-10
# A chance of 0 or 1 has no normal score.
_LEAST_CHANCE = 1e-15


def weighted_quantiles(values: Array, weights: Array, levels: tuple[float, ...]) -> Array:
    weights = np.broadcast_to(weights, values.shape)
    return np.quantile(values.ravel(), levels, weights=weights.ravel(), method="inverted_cdf")


def quantile_of(chance_below: Callable[[float], float], level: float, low: float, high: float) -> float:
    """Where a distribution function reaches `level`, or the end of the range beyond which it does."""
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        # As a normal score the function is nearly straight, so few steps are needed.
        chance = min(max(chance_below(value), _LEAST_CHANCE), 1 - _LEAST_CHANCE)
        return float(special.ndtri(chance) - special.ndtri(level))

    if excess(low) >= 0:
        return low
    if excess(high) <= 0:
        return high
    # Across the whole range of floats, bisection alone takes two thousand steps.
    return float(brentq(excess, low, high, xtol=TINY, rtol=_PRECISION, maxiter=5000))


def whole_quantile_of(chance_below: Callable[[float], float], level: float, low: float, high: float) -> float:
    """The same for whole numbers, by halving. It starts on the log scale, since `high` may be far too high."""
    too_low = math.ceil(low) - 1
    enough = math.ceil(high)
    while enough - too_low > 1:
        middle = (too_low + enough) // 2
        if 4 * (too_low + 2) < enough:
            middle = math.isqrt((too_low + 2) * enough)
        if chance_below(middle) >= level:
            enough = middle
        else:
            too_low = middle
    return float(enough)
