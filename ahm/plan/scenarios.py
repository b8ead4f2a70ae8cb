"""A few weighted joint values of the unknown parameters, which stand for their whole posterior."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.plan.quadrature import Nodes
from ahm.support.arrays import Array

CANDIDATES = 512
# The highest power that is matched, by the number of parameters. Each matched moment costs one scenario.
_DEGREES = {1: 5, 2: 3, 3: 2}
_SKEWED = 0.75


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`draws` are equally likely, and each of the `predictions` has a value for each draw.

    The `nodes` are chosen among the draws when first needed, which may be never.
    """

    draws: dict[str, Array]
    predictions: list[Array]
    every_candidate: bool = False

    @functools.cached_property
    def nodes(self) -> Nodes:
        return _matching_moments(self.draws, self.predictions, self.every_candidate)


def _without_long_tail(column: Array) -> Array:
    """A long tail would set the moments, and leave most draws poorly matched. Normal scores have no such tail."""
    centred = column - column.mean()
    if abs(np.mean(centred**3)) < _SKEWED * np.std(column) ** 3:
        return column
    ranks = np.searchsorted(np.sort(column), column) + np.searchsorted(np.sort(column), column, side="right")
    return special.ndtri(ranks / (2 * len(column)))


def _matching_moments(draws: dict[str, Array], predictions: list[Array], every_candidate: bool) -> Nodes:
    """Real draws, weighted so that their low moments and their mean predictions are those of all the draws.

    Non-negative least squares needs no more draws than there are moments, so few are left (Caratheodory's theorem).
    """
    from scipy.optimize import nnls

    values = np.array([_without_long_tail(column) for column in draws.values()])
    centred = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    is_real = strengths > 1e-6 * strengths[0]
    scores = (directions[:, is_real] / strengths[is_real]).T @ centred * np.sqrt(values.shape[1])
    terms = [
        list(term)
        for degree in range(_DEGREES.get(len(scores), 2) + 1)
        for term in itertools.combinations_with_replacement(range(len(scores)), degree)
    ]
    products = [np.prod(scores[term], axis=0) for term in terms]
    moments = np.array(products + [(each - each.mean()) / each.std() for each in predictions])
    # Spread over the draws, with the extreme ones, so that the moments of all can be reached.
    spread_out = np.linspace(0, values.shape[1] - 1, CANDIDATES).astype(int)
    candidates = np.unique(np.r_[spread_out, scores.argmin(axis=1), scores.argmax(axis=1)])
    weights, misfit = nnls(moments[:, candidates], moments.mean(axis=1), maxiter=100 * len(moments))
    if every_candidate or misfit > 0.05:
        candidates = spread_out[:: 1 if every_candidate else 4]
        weights = np.ones(len(candidates))
    kept = candidates[weights > 1e-9]
    return Nodes(
        {name: column[kept] for name, column in draws.items()}, weights[weights > 1e-9] / weights[weights > 1e-9].sum()
    )
