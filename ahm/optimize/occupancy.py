"""Where a policy keeps the population."""

from collections.abc import Iterator

import numpy as np

from ahm.optimize.process import Process
from ahm.optimize.space import Space
from ahm.support.arrays import Array

_YEARS = 100


def settled_occupancy(space: Space, process: Process, policy: Array, starts: Array) -> Array:
    """The probability of each state in the long run.

    The chain starts evenly over the states marked in `starts` and runs until it settles, or for a hundred years. It
    waits a tenth of each year, so that a periodic one settles too.
    """
    backwards = process.moves_under(policy).T
    occupancy = starts / starts.sum()
    for _ in range(_YEARS - 1):
        change = 0.9 * (space.gather(backwards @ occupancy) - occupancy)
        if np.abs(change).sum() < 1e-5:
            break
        occupancy += change
    return occupancy


def occupancy_by_year(space: Space, process: Process, policy: Array, start: Array) -> Iterator[Array]:
    """The probability of each state in this year and each later one, without end."""
    backwards = process.moves_under(policy).T
    while True:
        yield start
        start = space.gather(backwards @ start)
