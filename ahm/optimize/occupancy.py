"""Where a policy keeps the population."""

from collections.abc import Iterator

import numpy as np

from ahm.optimize.process import Process
from ahm.optimize.space import Space
from ahm.support.arrays import Array

_YEARS = 100
# The chain waits for the rest of each year, so that a periodic one settles too.
_MOVING_SHARE = 0.9
# The most probability that shifts in a year once the chain has settled.
_SETTLED = 1e-5


def settled_occupancy(space: Space, process: Process, policy: Array, starts: Array) -> Array:
    """The probability of each state in the long run.

    The chain starts evenly over the states marked in `starts` and runs until it settles, or for a hundred years.
    """
    backwards = process.moves_under(policy).T
    occupancy = starts / starts.sum()
    for _ in range(_YEARS - 1):
        change = _MOVING_SHARE * (space.gather(backwards @ occupancy) - occupancy)
        if np.abs(change).sum() < _SETTLED:
            break
        occupancy += change
    return occupancy


def occupancy_by_year(space: Space, process: Process, policy: Array, start: Array) -> Iterator[Array]:
    """The probability of each state in this year and each later one, without end."""
    backwards = process.moves_under(policy).T
    occupancy = start
    while True:
        yield occupancy
        occupancy = space.gather(backwards @ occupancy)
