"""Annual survival under harvest.

`kill` is the share of the population that hunters kill, held to [0, 1]; `s0` is survival with no harvest;
`population` is the size before harvest. Survival is held to [0, 1 - kill]. docs/science.md gives the sources.
"""

from collections.abc import Callable

import numpy as np

from ahm.support.arrays import Numeric, clipped


def logistic(x: Numeric) -> Numeric:
    return 1 / (1 + np.exp(clipped(-x, -np.inf, 700.0)))


def _as_share(value: Numeric) -> Numeric:
    return clipped(value, 0.0, 1.0)


def additive(kill: Numeric, s0: Numeric) -> Numeric:
    """s0 (1 - kill): every animal shot is one more death."""
    return _as_share(s0) * (1 - _as_share(kill))


def compensatory(kill: Numeric, s0: Numeric, threshold: Numeric = None) -> Numeric:
    """s0 up to the threshold (by default 1 - s0), then in proportion to the animals left."""
    return partial(kill, s0, 0.0, threshold)


def partial(kill: Numeric, s0: Numeric, b: Numeric, threshold: Numeric = None) -> Numeric:
    """s0 (1 - b kill) up to the threshold (by default 1 - s0), then in proportion to the animals left."""
    kill = _as_share(kill)
    if threshold is None:
        threshold = 1 - s0
    compensated = np.minimum(kill, _as_share(threshold))
    left = 1 - kill
    # Divided first, so that up to the threshold the ratio is exactly 1.
    survival = s0 * (1 - b * compensated) * (left / clipped(1 - compensated, 1e-300, np.inf))
    return np.minimum(clipped(survival, 0.0, np.inf), left)


def logistic_theta(kill: Numeric, population: Numeric, a: Numeric, b: Numeric) -> Numeric:
    """Survival after the hunt is logistic(a + b x), where x is the population left."""
    left = 1 - _as_share(kill)
    return left * logistic(a + b * population * left)


def linear_density(kill: Numeric, population: Numeric, b0: Numeric, b1: Numeric) -> Numeric:
    """Survival after the hunt is b0 - b1 x, where x is the population left."""
    left = 1 - _as_share(kill)
    return left * _as_share(b0 - b1 * population * left)


def power_density(kill: Numeric, population: Numeric, b0: Numeric, b1: Numeric, theta: Numeric) -> Numeric:
    """Mortality after the hunt is exp(b0 + b1 x^theta), where x is the population left."""
    left = 1 - _as_share(kill)
    return left * (1 - np.exp(np.minimum(b0 + b1 * np.power(population * left, theta), 0.0)))


def competing_risks(hunting: Numeric, natural: Numeric) -> Numeric:
    """Instantaneous rates that act together. A negative rate counts as none."""
    return np.exp(-(np.maximum(hunting, 0.0) + np.maximum(natural, 0.0)))


SURVIVAL_FUNCTIONS: dict[str, Callable[..., Numeric]] = {
    "additive": additive,
    "compensatory": compensatory,
    "partial": partial,
    "logistic_theta": logistic_theta,
    "linear_density": linear_density,
    "power_density": power_density,
    "competing_risks": competing_risks,
}
