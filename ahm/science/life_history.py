"""What a life history says of growth (Niel and Lebreton 2005), and of crowding (Johnson, Walters and Boomer 2012).

The relations were fitted to birds. They are given here as the R package popharvest has them.
"""

import math

import numpy as np

from ahm.support.arrays import Numeric

# The regression of log theta on the greatest growth.
_INTERCEPT, _SLOPE, _SCATTER = 1.129, -1.824, math.sqrt(0.942)
# Each halving gains a bit, and a float has no more.
_HALVINGS = 53


def long_lived_growth(survival: Numeric, first_breeding: Numeric) -> Numeric:
    """The greatest yearly growth, lambda - 1, from adult survival with no hunting and the age at first breeding."""
    middle = survival * first_breeding - survival + first_breeding + 1
    root = np.sqrt(middle**2 - 4 * survival * first_breeding**2)
    return (middle + root) / (2 * first_breeding) - 1


def short_lived_growth(survival: Numeric, first_breeding: Numeric) -> Numeric:
    """The same where lambda solves log(lambda) = 1 / generation time. Many cases are bisected at once."""
    low: Numeric = 1.0
    high = np.exp(1 / first_breeding)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        generation_time = first_breeding + survival / (middle - survival)
        is_too_high = np.log(middle) * generation_time > 1
        low, high = np.where(is_too_high, low, middle), np.where(is_too_high, middle, high)
    return (low + high) / 2 - 1


def crowding_shape(growth: Numeric, score: Numeric) -> Numeric:
    """Theta, for a species that lies this many standard deviations from the regression."""
    return np.exp(_INTERCEPT + _SLOPE * growth + _SCATTER * score)
