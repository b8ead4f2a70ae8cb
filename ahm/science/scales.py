"""What a distribution declares of itself: the values that it takes, and the scale on which it is nearly normal."""

from enum import Enum, auto

import numpy as np

from ahm.science.survival import logistic
from ahm.support.arrays import TINY, Numeric, clipped

# A share of 0 or 1 has no logit.
_LEAST_SHARE = 1e-12


class Support(Enum):
    REAL = auto()
    POSITIVE = auto()
    """An error that can only multiply, so that nothing comes of nothing."""
    WHOLE = auto()
    """0, 1, 2 and so on."""


class Link(Enum):
    IDENTITY = auto()
    LOG = auto()
    LOGIT = auto()

    def of(self, value: Numeric) -> Numeric:
        if self is Link.LOG:
            return np.log(clipped(value, TINY, np.inf))
        if self is Link.LOGIT:
            share = clipped(value, _LEAST_SHARE, 1 - _LEAST_SHARE)
            return np.log(share / (1 - share))
        return value

    def inverse(self, value: Numeric) -> Numeric:
        if self is Link.LOG:
            return np.exp(value)
        if self is Link.LOGIT:
            return logistic(value)
        return value
