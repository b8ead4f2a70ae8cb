"""Everything that an expression can call. Truth is 1 or 0, and a NaN never passes for either."""

import functools
from collections.abc import Callable

import numpy as np

from ahm.science import growth, survival, timing
from ahm.support.arrays import Numeric, clipped, is_plain


def _may_hold_nan(value: Numeric) -> bool:
    return not is_plain(value) or bool(np.isnan(value).any())


def where(condition: Numeric, then: Numeric, otherwise: Numeric) -> Numeric:
    chosen = np.where(np.not_equal(condition, 0), then, otherwise)
    if _may_hold_nan(condition):
        return np.where(np.isnan(condition), np.nan, chosen)
    return chosen


def compare(relation: np.ufunc, left: Numeric, right: Numeric) -> Numeric:
    if _may_hold_nan(left) or _may_hold_nan(right):
        either_is_nan = np.isnan(np.maximum(left, right))
        return np.where(either_is_nan, np.nan, np.where(relation(left, right), 1.0, 0.0))
    return relation(left, right).astype(float)


def both(left: Numeric, right: Numeric) -> Numeric:
    return where(left, where(right, 1.0, 0.0), 0.0)


def either(left: Numeric, right: Numeric) -> Numeric:
    return where(left, 1.0, where(right, 1.0, 0.0))


def negation(value: Numeric) -> Numeric:
    return where(value, 0.0, 1.0)


def power(base: Numeric, exponent: Numeric) -> Numeric:
    # A first plan's objective has a fourth power, and NumPy takes ten times as long over that as over two squares.
    if isinstance(exponent, float) and exponent == 4:
        square = base * base
        return square * square
    return np.power(base, exponent)


def _lesser(one: Numeric, other: Numeric) -> Numeric:
    bound, value = (one, other) if isinstance(one, float) else (other, one)
    if isinstance(bound, float) and bound < np.inf:
        return clipped(value, -np.inf, bound)
    return np.minimum(one, other)


def _greater(one: Numeric, other: Numeric) -> Numeric:
    bound, value = (one, other) if isinstance(one, float) else (other, one)
    if isinstance(bound, float) and bound > -np.inf:
        return clipped(value, bound, np.inf)
    return np.maximum(one, other)


def _least(first: Numeric, second: Numeric, *more: Numeric) -> Numeric:
    return functools.reduce(_lesser, (second, *more), first)


def _greatest(first: Numeric, second: Numeric, *more: Numeric) -> Numeric:
    return functools.reduce(_greater, (second, *more), first)


# Wrapped, because a second argument to a NumPy function is where it writes its result.
def _abs(x: Numeric) -> Numeric:
    return np.absolute(x)


def _exp(x: Numeric) -> Numeric:
    return np.exp(x)


def _log(x: Numeric) -> Numeric:
    return np.log(x)


def _sqrt(x: Numeric) -> Numeric:
    return np.sqrt(x)


FUNCTIONS: dict[str, Callable[..., Numeric]] = {
    "min": _least,
    "max": _greatest,
    "abs": _abs,
    "exp": _exp,
    "log": _log,
    "sqrt": _sqrt,
    "logistic": survival.logistic,
    "where": where,
    **survival.SURVIVAL_FUNCTIONS,
    "logistic_growth": growth.logistic_growth,
    "theta_logistic_growth": growth.theta_logistic_growth,
    "beverton_holt": growth.beverton_holt,
    "ricker": growth.ricker,
    "season_survival": timing.season_survival,
    "season_kill": timing.season_kill,
}
