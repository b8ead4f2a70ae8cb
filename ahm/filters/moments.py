"""Normal distributions for many draws at once, and their images under a function. Draws run along the last axis.

For x normal with mean m and covariance R R', and a function f, points are placed along each column of R and each shock,
one at a time (central differences; Norgaard, Poulsen and Ravn 2000). Let point j have the chance p[j], and
d[j] = f(point j) - f(m). Then f(x) has:

    mean          f(m) + sum over axes a of s[a],    where s[a] = sum over that axis's points of p[j] d[j]
    covariance    sum over j of p[j] d[j] d[j]' - sum over a of s[a] s[a]'

That is exact for a linear f.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ahm.plan.quadrature import Rule
from ahm.support.arrays import Array, Numeric

# With the centre, these are the three-point Gauss-Hermite rule.
NORMAL_POINTS: Rule = (np.array([np.sqrt(3.0), -np.sqrt(3.0)]), np.array([1 / 6, 1 / 6]))


@dataclass(frozen=True, eq=False)
class Moments:
    """`mean` is variables by draws, and `covariance` variables by variables by draws."""

    mean: Array
    covariance: Array

    def shifted(self, slopes: Array, shift: Array, variance_lost: Array) -> "Moments":
        """Once something on which the variables have these regression `slopes` has moved, and lost some variance."""
        mean = self.mean + slopes * shift
        covariance = self.covariance - slopes[:, None] * slopes * variance_lost
        return replace(self, mean=mean, covariance=covariance)

    def only(self, places: list[int]) -> "Moments":
        return Moments(self.mean[places], self.covariance[places][:, places])


class Image(NamedTuple):
    """The `moments` of a function's values, and the `cross` covariance of its arguments with them."""

    moments: Moments
    cross: Array


def image_of(normal: Moments, shocks: Sequence[Rule], function: Callable[[Array, Array], list[Numeric]]) -> Image:
    """`function` is given variables by points by draws, and shocks by points. Each shock has its own few points."""
    variables, draws = normal.mean.shape
    scores, chances = _one_at_a_time([NORMAL_POINTS] * variables + list(shocks))
    root = cholesky(normal.covariance)
    points = normal.mean[:, None] + np.einsum("ikn,kp->ipn", root, scores[:variables])
    found = function(points, scores[variables:])
    outputs = np.empty((len(found), scores.shape[1], draws))
    for output, values in zip(outputs, found, strict=True):
        output[:] = values
    # In the subscripts, i, j and k are variables, p is a point, a is an axis and n is a draw.
    differences = outputs - outputs[:, :1]
    shifts = chances @ differences
    covariance = np.einsum("ipn,jpn->ijn", differences * chances.sum(axis=0)[:, None], differences)
    covariance -= np.einsum("ian,jan->ijn", shifts, shifts)
    slopes = (scores * chances)[:variables] @ differences
    cross = np.einsum("ikn,jkn->ijn", root, slopes)
    return Image(Moments(outputs[:, 0] + shifts.sum(axis=1), covariance), cross)


def cholesky(covariance: Array, negligible: float = 1e-12) -> Array:
    """The lower root of each draw's covariance. A variable with only a `negligible` share of variance left adds none.

    NumPy's refuses a singular matrix, which any state that follows from the others makes.
    """
    root = np.zeros(covariance.shape)
    for column in range(len(root)):
        rest = covariance[column:, column]
        for earlier in range(column):
            rest = rest - root[column:, earlier] * root[column, earlier]
        is_left = rest[0] > negligible * covariance[column, column]
        # A mask is slow, even one that hides nothing.
        where = True if is_left.all() else is_left
        np.divide(rest, np.sqrt(np.abs(rest[0])), out=root[column:, column], where=where)
    return root


def _one_at_a_time(rules: list[Rule]) -> tuple[Array, Array]:
    """Axes by points, of scores and of their chances: the centre, and then each axis's own points."""
    shape = (len(rules), 1 + sum(len(points) for points, _ in rules))
    scores = np.zeros(shape)
    chances = np.zeros(shape)
    start = 1
    for axis, (points, probabilities) in enumerate(rules):
        own = slice(start, start + len(points))
        scores[axis, own] = points
        chances[axis, own] = probabilities
        start = own.stop
    return scores, chances
