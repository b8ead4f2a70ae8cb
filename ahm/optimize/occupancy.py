"""Where a policy keeps the population, and how much of that the grid can't hold."""

import numpy as np

from ahm.arrays import Array
from ahm.optimize.process import Process
from ahm.optimize.space import Space

_YEARS = 100


def edge_probabilities(space: Space, process: Process, policy: Array) -> dict[str, dict[str, float]]:
    """By state, the yearly probability held at its lower and upper edge under a policy.

    The chain starts evenly over the grid and runs until it settles, or for a hundred years. It waits a tenth of
    each year, so that a periodic one settles too.
    """
    backwards = process.moves_under(policy).T
    occupancy = np.full(len(policy), 1 / len(policy))
    for _ in range(_YEARS):
        landed = backwards @ occupancy
        change = 0.9 * (space.gather(landed) - occupancy)
        occupancy += change
        if np.abs(change).sum() < 1e-5:
            break
    return {name: {"lower": float(low), "upper": float(high)} for name, (low, high) in space.held(landed).items()}
