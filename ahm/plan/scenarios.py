"""A few weighted joint values of the unknown parameters, which stand for their whole posterior.

Let f list the products of the parameters up to a low degree, the predictions and their squares. Weights w >= 0 are
sought, on some of the draws x, for which

    sum of w_i f(x_i) = mean of f over all the draws

Non-negative least squares needs no more draws than f has terms, so few are left (Caratheodory's theorem).
"""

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
_LEAST_DEGREE = 2
_SKEWED = 0.75
# With a worse match than this, an even sample of the draws is the safer stand-in.
_MOST_MISFIT = 0.05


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
    _, places, copies = np.unique(column, return_inverse=True, return_counts=True)
    middle_ranks = np.cumsum(copies) - copies / 2
    return special.ndtri(middle_ranks / len(column))[places]


def _whitened(draws: dict[str, Array]) -> Array:
    """Uncorrelated scores of variance 1, by draw. A parameter that follows from the others adds none."""
    values = np.array([_without_long_tail(column) for column in draws.values()])
    centred = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    is_real = strengths > 1e-6 * strengths[0]
    return (directions[:, is_real] / strengths[is_real]).T @ centred * np.sqrt(values.shape[1])


def _products(scores: Array) -> list[Array]:
    highest_degree = _DEGREES.get(len(scores), _LEAST_DEGREE)
    return [
        np.prod(scores[list(factors)], axis=0)
        for degree in range(highest_degree + 1)
        for factors in itertools.combinations_with_replacement(range(len(scores)), degree)
    ]


def _matching_moments(draws: dict[str, Array], predictions: list[Array], every_candidate: bool) -> Nodes:
    """Real draws, weighted so that their low moments and those of their predictions are those of all the draws."""
    from scipy.optimize import nnls

    scores = _whitened(draws)
    standardised = [(each - each.mean()) / each.std() for each in predictions]
    terms = np.array(_products(scores) + standardised + [each**2 for each in standardised])
    # Spread over the draws, with the extreme ones, so that the moments of all can be reached.
    spread_out = np.linspace(0, scores.shape[1] - 1, CANDIDATES).astype(int)
    candidates = np.unique(np.r_[spread_out, scores.argmin(axis=1), scores.argmax(axis=1)])
    weights, misfit = nnls(terms[:, candidates], terms.mean(axis=1), maxiter=100 * len(terms))
    if every_candidate or misfit > _MOST_MISFIT:
        candidates = spread_out if every_candidate else spread_out[::4]
        weights = np.ones(len(candidates))
    has_weight = weights > 1e-9
    kept = candidates[has_weight]
    weights = weights[has_weight]
    return Nodes({name: column[kept] for name, column in draws.items()}, weights / weights.sum())
