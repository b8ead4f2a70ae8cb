"""A regular grid over model weights, with linear interpolation on Freudenthal's triangulation (Lovejoy 1991).

A weight vector is held as its tail sums times the number of steps, x_i = steps (w_i + ... + w_last) for i >= 1.
Grid points are the falling sequences of whole numbers, numbered by the combinatorial number system.
"""

import functools
import itertools
import math

import numpy as np

from ahm.support.arrays import Array

MOST_STEPS = 100
# Tail sums are rounded, so that weights on a grid point have no share in its neighbours.
_DECIMALS = 11


def point_count(models: int, steps: int) -> int:
    return math.comb(steps + models - 1, models - 1)


def steps_within(models: int, points: float) -> int:
    """The finest grid with at most so many points; one step if even that has more."""
    within = [steps for steps in range(1, MOST_STEPS + 1) if point_count(models, steps) <= points]
    return max(within, default=1)


class Simplex:
    """Weights in multiples of 1 / `steps` on the models in `support`, out of `models` in all."""

    def __init__(self, models: int, support: Array, steps: int) -> None:
        self.models = models
        self.support = support
        self.steps = steps
        self.size = point_count(len(support), steps)
        # What each tail sum, at each of its values, adds to a point's number.
        models_left = range(len(support) - 1, 0, -1)
        ranks = [[math.comb(tail + left - 1, left) for tail in range(steps + 2)] for left in models_left]
        self._ranks = np.array(ranks, dtype=np.int64).reshape(-1, steps + 2)

    @functools.cached_property
    def points(self) -> Array:
        """Grid points by models."""
        depth = len(self.support) - 1
        falling = itertools.combinations_with_replacement(range(self.steps, -1, -1), depth)
        tails = np.array(list(falling), dtype=int).reshape(self.size, depth)
        points = np.zeros((self.size, self.models))
        numbers = self._ranks[np.arange(depth), tails].sum(axis=1)
        points[numbers[:, None], self.support] = -np.diff(tails, prepend=self.steps, append=0) / self.steps
        return points

    def surround(self, weights: Array) -> tuple[Array, Array]:
        """For cases by supported models: the grid points around each case, and their shares."""
        tails = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1]
        tails = np.minimum(np.round(tails * self.steps, _DECIMALS), self.steps)
        base = tails.astype(np.intp)
        fractions = tails - base
        # From the corner below, raise one tail sum at a time, largest fraction first. The gaps are the shares.
        order = np.argsort(-fractions, axis=1, kind="stable")
        shares = -np.diff(np.take_along_axis(fractions, order, axis=1), prepend=1.0, append=0.0)
        axes = np.arange(base.shape[1])
        # Raising a tail sum by one raises the point's number by the difference of two ranks.
        rises = np.take_along_axis(np.diff(self._ranks)[axes, base], order, axis=1)
        first_corner = self._ranks[axes, base].sum(axis=1, keepdims=True)
        corners = np.cumsum(np.hstack([first_corner, rises]), axis=1)
        # A corner with no share may lie outside the simplex.
        return np.minimum(corners, self.size - 1), shares
