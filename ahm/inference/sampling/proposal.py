"""Where to draw the parameters' scores: a mixture of Student's t, fitted to weighted draws and then made safely wide.

    q = 0.92 (the fitted mixture) + 0.06 (one much wider part) + 0.02 (one as wide as the prior)

The wide parts find what the fit has missed, and the long tails keep the weights p / q even.
"""

import math
from dataclasses import dataclass

import numpy as np

from ahm.filters.resampling import systematic_picks
from ahm.support.arrays import TINY, Array, batches

_PRIOR_SHARE = 0.02
_WIDE_SHARE = 0.06
_WIDE_SCALE = 1.8
_DEGREES_OF_FREEDOM = 8
_MOST_COMPONENTS = 8
_FITTED_DRAWS = 1500
_ROUNDS = 12
_FIRST_VARIANCE = 0.49
# A variance that no rounding of whitened points can make negative.
_ROUNDING = 1e-12
_DRAWS_AT_ONCE = 2048
# Wide priors give log weights that differ by many powers of ten, so a power is sought on the log scale, from here.
_LEAST_LOG_POWER = -60.0
_HALVINGS = 20


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each component's share, mean, and the lower root of its scale matrix."""

    shares: Array
    means: Array
    roots: Array

    @classmethod
    def about_prior(cls, dimensions: int) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        components = generator.choice(len(self.shares), count, p=self.shares)
        scores = generator.standard_normal((count, self.means.shape[1]))
        scores /= np.sqrt(generator.chisquare(_DEGREES_OF_FREEDOM, (count, 1)) / _DEGREES_OF_FREEDOM)
        for component, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            is_its = components == component
            scores[is_its] = mean + scores[is_its] @ root.T
        return scores

    def distances(self, scores: Array) -> tuple[Array, Array]:
        """The log of each component's share over its volume, as a column; and each draw's squared distance from it."""
        whitened = np.linalg.inv(self.roots) @ (scores.T - self.means[:, :, None])
        log_volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return (np.log(self.shares) - log_volumes)[:, None], np.einsum("kdn,kdn->kn", whitened, whitened)

    def log_prior_ratios(self, scores: Array) -> Array:
        """log p / q."""
        half_dimensions = scores.shape[1] / 2
        half_df = _DEGREES_OF_FREEDOM / 2
        # Beside that of a standard normal.
        constant = math.lgamma(half_df + half_dimensions) - math.lgamma(half_df) - half_dimensions * math.log(half_df)
        log_proposed = np.empty(len(scores))
        for rows in batches(len(scores), _DRAWS_AT_ONCE):
            heights, squares = self.distances(scores[rows])
            logs = heights - (half_df + half_dimensions) * np.log1p(squares / _DEGREES_OF_FREEDOM)
            log_proposed[rows] = _log_total(logs) + constant
        return -0.5 * np.sum(scores**2, axis=1) - log_proposed


def _log_total(logs: Array) -> Array:
    """Over the components, which are the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def effective_size(log_weights: Array) -> float:
    """How many independent draws would be as good: (sum of w)^2 / sum of w^2."""
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.sum(weights**2))


def tail_shape(log_weights: Array) -> float:
    """The Pareto shape of the largest weights, by Hill's estimate. Above 0.7 their mean can't be trusted, however many
    effective draws they seem to have (Vehtari and others 2024)."""
    tail = int(min(3 * np.sqrt(len(log_weights)), effective_size(log_weights), len(log_weights) / 5))
    if tail < 1:
        return np.inf
    threshold, *largest = np.sort(log_weights)[-tail - 1 :]
    return float(np.mean(largest) - threshold)


def tempered(log_weights: Array, least: float) -> Array:
    """The weights raised to the greatest power, up to 1, that leaves at `least` so many effective draws."""
    if effective_size(log_weights) >= least:
        return log_weights
    low, high = _LEAST_LOG_POWER, 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if effective_size(np.exp(middle) * log_weights) >= least:
            low = middle
        else:
            high = middle
    return np.exp(low) * log_weights


def fit_proposal(scores: Array, log_weights: Array, generator: np.random.Generator) -> Proposal:
    """About the prior, if no draw has any weight."""
    if not np.isfinite(log_weights).any():
        return Proposal.about_prior(scores.shape[1])
    effective = min(effective_size(log_weights), _FITTED_DRAWS)
    dimensions = scores.shape[1]
    picks = systematic_picks(np.exp(log_weights - log_weights.max())[None], _FITTED_DRAWS)[0]
    distinct, copies = np.unique(picks, return_counts=True)
    points = scores[distinct]
    weights = copies / _FITTED_DRAWS

    centre = weights @ points
    covariance = (points - centre).T * weights @ (points - centre)
    # Just enough to have a root; and more where the draws are too few to span all the dimensions.
    covariance += np.diag(1e-9 * np.diag(covariance) + 1e-24)
    if effective < dimensions + 2:
        covariance += 0.01 * np.eye(dimensions)
    root = np.linalg.cholesky(covariance)

    # Twice the numbers in a component's mean and covariance, and some to spare.
    draws_a_component = dimensions * (dimensions + 3) + 20
    components = int(np.clip(effective // draws_a_component, 1, _MOST_COMPONENTS))
    whitened = np.linalg.solve(root, (points - centre).T).T
    fitted = normal_mixture(whitened, weights, components, effective, generator)
    return Proposal(
        shares=np.r_[(1 - _WIDE_SHARE - _PRIOR_SHARE) * fitted.shares, _WIDE_SHARE, _PRIOR_SHARE],
        means=np.vstack([centre + fitted.means @ root.T, centre, np.zeros(dimensions)]),
        roots=np.array([*(root @ fitted.roots), _WIDE_SCALE * root, np.eye(dimensions)]),
    )


def _far_apart(points: Array, weights: Array, count: int, generator: np.random.Generator) -> Array:
    """Each is likelier the further it is from those before, so that a small mode gets a component (k-means++)."""
    chosen = []
    distances = np.ones(len(points))
    for _ in range(count):
        chances = weights * distances
        chosen.append(points[generator.choice(len(points), p=chances / chances.sum())])
        distances = np.min([np.sum((points - each) ** 2, axis=1) for each in chosen], axis=0) + TINY
    return np.array(chosen)


def normal_mixture(
    points: Array,
    weights: Array,
    components: int,
    effective: float,
    generator: np.random.Generator,
    rounds: int = _ROUNDS,
    blur: float = 0.0,
) -> Proposal:
    """By expectation maximisation, for points with a mean of 0 and a covariance of 1.

    Over many rounds, a component can close in on one heavy point. The variance `blur` stops that.
    """
    identity = np.eye(points.shape[1])
    if components == 1:
        return Proposal.about_prior(len(identity))
    shares = np.full(components, 1 / components)
    means = _far_apart(points, weights, components, generator)
    covariances = np.tile(_FIRST_VARIANCE * identity, (components, 1, 1))
    # Some imagined draws keep each component's shape from the round before. So one with few draws can't collapse, and
    # one with many can become as thin as a ridge is.
    imagined = (len(identity) + 2) / effective
    # With each point's products x x' at hand, a round is a few products of matrices.
    products = _outer(points).reshape(len(points), -1)
    for _ in range(rounds):
        memberships = _memberships(shares, means, covariances, points, products) * weights
        totals = memberships.sum(axis=1)
        sums = memberships @ points
        shares = totals + imagined
        means = (sums + imagined * means) / shares[:, None]
        cross = sums[:, :, None] * means[:, None]
        squares = (memberships @ products).reshape(covariances.shape)
        about_means = squares - cross - cross.mT + totals[:, None, None] * _outer(means)
        covariances = (about_means + imagined * (covariances + blur * identity)) / shares[:, None, None]
        covariances += _ROUNDING * identity
    return Proposal(shares / shares.sum(), means, np.linalg.cholesky(covariances))


def _outer(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None]


def _memberships(shares: Array, means: Array, covariances: Array, points: Array, products: Array) -> Array:
    """Components by points: the chance that each point is of each."""
    precisions = np.linalg.inv(covariances)
    slopes = np.einsum("kij,kj->ki", precisions, means)
    heights = np.log(shares) - (np.linalg.slogdet(covariances).logabsdet + np.sum(slopes * means, axis=1)) / 2
    logs = heights[:, None] + slopes @ points.T - (precisions.reshape(len(shares), -1) / 2) @ products.T
    densities = np.exp(logs - logs.max(axis=0))
    return densities / densities.sum(axis=0)
