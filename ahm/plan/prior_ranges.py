"""A prior as a biologist states one: "between 0.85 and 0.95".

The two numbers are the ends of its 95% interval, or for a uniform prior its own ends. A new range keeps the kind of
distribution, and any bounds at which it is cut off.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize, special

from ahm.plan.distributions import RandomVariable, VariableWithSpread
from ahm.science.scales import Link
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import to_digits, trimmed

_SCORES = special.ndtri(np.array([0.025, 0.975]))
_DIGITS = 6
# The normal scores of the two ends may be this far off.
_NEAR_ENOUGH = 0.01
Below = Callable[[Array, Array], Array]
"""A distribution function, at some values and under two free parameters."""


def range_of_prior(prior: RandomVariable, values: Mapping[str, float]) -> tuple[float, float]:
    """`values` stand for any parameters that it rests on."""
    if prior.is_uniform:
        return prior.support(values)
    with np.errstate(divide="ignore"):
        low, high = np.asarray(prior.at(_SCORES, values))
    return float(low), float(high)


def prior_between(prior: RandomVariable, values: Mapping[str, float], low: float, high: float) -> dict[str, Any]:
    """The keys of the distribution that must change. None stands for one to remove."""
    if not low < high:
        raise InputError(f"a range must rise, and {low:g} is not below {high:g}")
    if prior.is_uniform:
        return {"low": low, "high": high}
    least, most = prior.support(values)
    if low <= least:
        raise InputError(f"the plan allows only values above {trimmed(least)}")
    if high >= most:
        raise InputError(f"the plan allows only values below {trimmed(most)}")
    points = np.array([least, low, high, most])
    if isinstance(prior, VariableWithSpread):
        return _mean_and_sd(prior, values, points)
    mean = (low + high) / 2
    variance = ((high - low) / 4) ** 2
    if prior.label == "beta":
        size = mean * (1 - mean) / variance
        start = np.log([mean * size, (1 - mean) * size])
        a, b = np.exp(_fitted(lambda at, free: special.betainc(*np.exp(free), at), start, points))
        return {"a": to_digits(a, _DIGITS), "b": to_digits(b, _DIGITS)}
    start = np.log([mean**2 / variance, variance / mean])
    shape, scale = np.exp(
        _fitted(lambda at, free: special.gammainc(np.exp(free[0]), at / np.exp(free[1])), start, points)
    )
    return {"shape": to_digits(shape, _DIGITS), "scale": to_digits(scale, _DIGITS)}


def _mean_and_sd(prior: VariableWithSpread, values: Mapping[str, float], points: Array) -> dict[str, Any]:
    is_log = prior.link is Link.LOG
    if is_log:
        with np.errstate(divide="ignore"):
            points = np.log(points)
    middle = (points[1] + points[2]) / 2
    width = points[2] - points[1]
    degrees = prior.parameters.get("df")

    def below(at: Array, free: Array) -> Array:
        scores = (at - free[0]) / np.exp(free[1])
        return special.stdtr(degrees(values), scores) if degrees else special.ndtr(scores)

    # In units of the range, so that the search is the same whatever the parameter's size.
    shift, log_sd = _fitted(below, np.array([0, math.log(1 / 4)]), (points - middle) / width)
    mean = middle + shift * width
    written = f"log({math.exp(mean):.{_DIGITS}g})" if is_log else round(mean, _DIGITS - math.ceil(math.log10(width)))
    return {"mean": written, "sd": to_digits(width * math.exp(log_sd), 4), "variance": None}


def _fitted(below: Below, start: Array, points: Array) -> Array:
    """`points` are the lower bound, the two ends of the range and the upper bound."""

    def misses(free: Array) -> Array:
        with np.errstate(all="ignore"):
            chances = below(points, free)
            shares = (chances[1:3] - chances[0]) / (chances[3] - chances[0])
        return special.ndtri(np.clip(np.nan_to_num(shares), 1e-12, 1 - 1e-12)) - _SCORES

    found = optimize.least_squares(misses, start)
    if np.abs(found.fun).max() > _NEAR_ENOUGH:
        raise InputError("no prior of the plan's kind has that range; try one that is further from its bounds")
    return found.x
