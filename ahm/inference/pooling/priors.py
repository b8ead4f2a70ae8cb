"""The prior that the other areas imply for one, as a smooth distribution that its own fit can draw from."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ahm.inference.pooling.hierarchy import SharedPosterior, chances_of
from ahm.inference.pooling.likelihoods import Reference
from ahm.plan.borrowing import KNOTS, PooledPrior
from ahm.support.arrays import Array

# Each draw is smoothed by this share of the centres' sd, and drawn in by as much as keeps their variance.
_BANDWIDTH = 0.35
_GRID_POINTS = 81
_FARTHEST_SCORE = 12.0
# A tail goes on at the slope between the last knot and the one so many before it.
_KNOTS_OF_A_TAIL = 12


class PriorMaker:
    """It keeps each draw's distribution function on a grid, so that one more area costs only a weighted sum."""

    def __init__(self, names: Sequence[str], posterior: SharedPosterior) -> None:
        self._names = tuple(names)
        self._posterior = posterior
        chances = chances_of(posterior.log_weights)
        means, covariance = posterior.moments(chances)
        self._grids = []
        self._below = []
        for mean, variance, centres, spreads in zip(
            means, np.diag(covariance), posterior.centres.T, posterior.spreads.T, strict=True
        ):
            sd = np.sqrt(variance) + 1e-9
            # Close together near the middle, and far apart in the tails.
            grid = mean + sd * np.sinh(np.linspace(-1, 1, _GRID_POINTS) * np.arcsinh(_FARTHEST_SCORE / sd))
            bandwidth = _BANDWIDTH * np.sqrt(chances @ (centres - mean) ** 2) + 1e-9
            drawn_in = mean + np.sqrt(1 - _BANDWIDTH**2) * (centres - mean)
            self._grids.append(grid)
            self._below.append(special.ndtr((grid - drawn_in[:, None]) / np.hypot(spreads, bandwidth)[:, None]))

    def prior(self, chances: Array) -> PooledPrior:
        """When the draws have these chances."""
        _, covariance = self._posterior.moments(chances)
        sds = np.sqrt(np.diag(covariance)) + 1e-12
        quantiles = [_quantiles(grid, chances @ below) for grid, below in zip(self._grids, self._below, strict=True)]
        return PooledPrior(self._names, np.reshape(quantiles, (-1, len(KNOTS))), covariance / np.outer(sds, sds))


def _quantiles(grid: Array, below: Array) -> Array:
    inner = KNOTS[1:-1]
    found = np.interp(inner, special.ndtri(np.clip(below, 1e-12, 1 - 1e-12)), grid)
    span = inner[_KNOTS_OF_A_TAIL] - inner[0]
    beyond = KNOTS[-1] - inner[-1]
    lowest = found[0] - beyond * (found[_KNOTS_OF_A_TAIL] - found[0]) / span
    highest = found[-1] + beyond * (found[-1] - found[-1 - _KNOTS_OF_A_TAIL]) / span
    return np.r_[lowest, found, highest]


def as_prior(names: Sequence[str], reference: Reference) -> PooledPrior:
    return PooledPrior(tuple(names), reference.means[:, None] + reference.sds[:, None] * KNOTS, np.eye(len(names)))
