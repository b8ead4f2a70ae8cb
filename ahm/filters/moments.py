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

    def with_standard_normals(self, count: int) -> "Moments":
        """With so many more variables, which are independent of the rest."""
        size, draws = self.mean.shape
        covariance = np.tile(np.eye(size + count)[:, :, None], draws)
        covariance[:size, :size] = self.covariance
        return Moments(np.vstack([self.mean, np.zeros((count, draws))]), covariance)

    def only(self, places: list[int]) -> "Moments":
        return Moments(self.mean[places], self.covariance[places][:, places])


class Image(NamedTuple):
    """The `moments` of a function's values, and the `cross` covariance of its arguments with them."""

    moments: Moments
    cross: Array


def mixed(parts: Sequence[Moments], shares: Array) -> Moments:
    """The moments of a mixture. `shares` is parts by draws, and a part with no share may have no value."""
    means = np.where(shares[:, None] > 0, [part.mean for part in parts], 0)
    mean = np.einsum("bn,bin->in", shares, means)
    apart = means - mean
    squares = np.array([part.covariance for part in parts]) + apart[:, :, None] * apart[:, None]
    return Moments(mean, np.einsum("bn,bijn->ijn", shares, np.where(shares[:, None, None] > 0, squares, 0)))


def image_of(
    normal: Moments, read: list[int], shocks: Sequence[Rule], function: Callable[[Array, Array], list[Numeric]]
) -> Image:
    """`function` is given the variables that it will `read`, by points by draws; and shocks by points.

    Each shock has its own few points. The variables that are not read follow by regression, and cost no points.
    """
    variables = len(read)
    draws = normal.mean.shape[1]
    scores, chances = _one_at_a_time([NORMAL_POINTS] * variables + list(shocks))
    root = cholesky(normal.covariance, read)
    points = normal.mean[read, None] + np.einsum("ikn,kp->ipn", root[read], scores[:variables])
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


def given_image(normal: Moments, image: Image, values: Array) -> tuple[Moments, Array]:
    """The variables, given the values that a function of them took; and the log density of those, less a constant.

    The values are taken one by one, each for what the earlier ones have not already said.
    """
    surprise = values - image.moments.mean
    root = cholesky(image.moments.covariance, negligible=1e-9)
    cross = image.cross.copy()
    logs = np.zeros(values.shape[1])
    for place in range(len(root)):
        sd = root[place, place]
        per_sd = np.divide(1, sd, out=np.zeros(len(logs)), where=sd > 0)
        score = surprise[place] * per_sd
        slopes = cross[:, place] * per_sd
        normal = normal.shifted(slopes, score, np.ones(1))
        logs -= score**2 / 2 + np.log(np.where(sd > 0, sd, 1))
        surprise -= root[:, place] * score
        cross -= slopes[:, None] * root[:, place]
    return normal, logs


def cholesky(covariance: Array, places: Sequence[int] | None = None, negligible: float = 1e-12) -> Array:
    """A root of each draw's covariance, with a column for each variable, or for those at some `places` in turn.

    A variable with only a `negligible` share of its variance left adds none. NumPy's refuses a singular matrix, which
    any state that follows from the others makes.
    """
    if places is None:
        places = range(len(covariance))
    root = np.zeros((len(covariance), len(places), covariance.shape[2]))
    for column, place in enumerate(places):
        rest = covariance[:, place]
        for earlier in range(column):
            rest = rest - root[:, earlier] * root[place, earlier]
        is_left = rest[place] > negligible * covariance[place, place]
        # A mask is slow, even one that hides nothing.
        where = True if is_left.all() else is_left
        np.divide(rest, np.sqrt(np.abs(rest[place])), out=root[:, column], where=where)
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
