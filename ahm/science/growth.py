"""Population growth, and the yield that it sustains."""

import numpy as np

from ahm.support.arrays import Array, Numeric


def logistic_growth(population: Numeric, r: Numeric, capacity: Numeric) -> Numeric:
    """The year's increase, r N (1 - N / K)."""
    return r * population * (1 - population / capacity)


def theta_logistic_growth(population: Numeric, r: Numeric, capacity: Numeric, theta: Numeric) -> Numeric:
    """The year's increase, r N (1 - (N / K)^theta)."""
    return r * population * (1 - np.power(population / capacity, theta))


def beverton_holt(population: Numeric, mu: Numeric) -> Numeric:
    """The share that survives the winter, 1 / (1 + mu x)."""
    return 1 / (1 + mu * population)


def ricker(population: Numeric, mu: Numeric) -> Numeric:
    """The share that survives the winter, exp(-mu x)."""
    return np.exp(-mu * population)


def maximum_sustained_yield(r: float, capacity: float, theta: float = 1.0) -> tuple[float, float, float]:
    """The yield, population and harvest rate at the peak of theta-logistic growth."""
    population = capacity * (1 + theta) ** (-1 / theta)
    harvest_rate = r * theta / (1 + theta)
    return population * harvest_rate, population, harvest_rate


def pareto_optimal(harvest: Array, population: Array) -> Array:
    """True where no other option has at least as much of both, and more of one."""
    no_less = (harvest >= harvest[:, None]) & (population >= population[:, None])
    more = (harvest > harvest[:, None]) | (population > population[:, None])
    return ~np.any(no_less & more, axis=1)
