"""Where to draw the parameters' scores: a mixture of normals, fitted to weighted draws and then made safely wide.

    q = 0.88 (the fitted mixture) + 0.10 (one much wider normal) + 0.02 (the prior)

The wide part finds what the fit has missed, and the prior bounds every ratio p / q at 50.
"""

from dataclasses import dataclass

import numpy as np

from ahm.filters.resampling import systematic_picks
from ahm.support.arrays import Array, log_sum

_PRIOR_SHARE = 0.02
_WIDE_SHARE = 0.1
_WIDE_SCALE = 1.8
# A proposal a little too wide costs little, and one a little too narrow costs much. Shared out among the dimensions.
_MARGIN = 0.25
_MOST_COMPONENTS = 6
_FITTED_DRAWS = 1500
_ROUNDS = 12
# Wide priors give log weights that differ by many powers of ten, so a power is sought on the log scale, from here.
_LEAST_LOG_POWER = -60.0
_HALVINGS = 20


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each component's share, mean, and the lower root of its covariance."""

    shares: Array
    means: Array
    roots: Array

    @classmethod
    def prior(cls, dimensions: int) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        components = generator.choice(len(self.shares), count, p=self.shares)
        scores = generator.standard_normal((count, self.means.shape[1]))
        for component, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            is_its = components == component
            scores[is_its] = mean + scores[is_its] @ root.T
        return scores

    def log_components(self, scores: Array) -> Array:
        """Components by draws: the log of share times density, less the constant that all normals share."""
        whitened = np.linalg.inv(self.roots) @ (scores.T - self.means[:, :, None])
        log_volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        squared_distances = np.einsum("kdn,kdn->kn", whitened, whitened)
        return (np.log(self.shares) - log_volumes)[:, None] - 0.5 * squared_distances

    def log_prior_ratios(self, scores: Array) -> Array:
        """log p / q."""
        return -0.5 * np.sum(scores**2, axis=1) - log_sum(self.log_components(scores).T)


def effective_size(log_weights: Array) -> float:
    """How many independent draws would be as good: (sum of w)^2 / sum of w^2."""
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.sum(weights**2))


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
    fitted = _by_expectation_maximisation(whitened, weights, components, effective, generator)
    margin = 1 + _MARGIN / np.sqrt(dimensions)
    return Proposal(
        shares=np.r_[(1 - _WIDE_SHARE - _PRIOR_SHARE) * fitted.shares, _WIDE_SHARE, _PRIOR_SHARE],
        means=np.vstack([centre + fitted.means @ root.T, centre, np.zeros(dimensions)]),
        roots=np.array([*(margin * root @ fitted.roots), _WIDE_SCALE * root, np.eye(dimensions)]),
    )


def _by_expectation_maximisation(
    points: Array, weights: Array, components: int, effective: float, generator: np.random.Generator
) -> Proposal:
    """For points with a mean of 0 and a covariance of 1."""
    identity = np.eye(points.shape[1])
    if components == 1:
        return Proposal.prior(len(identity))
    means = points[generator.choice(len(points), components, replace=False, p=weights)]
    mixture = Proposal(np.full(components, 1 / components), means, np.tile(0.7 * identity, (components, 1, 1)))
    # One imagined draw's worth of the whole covariance, so that a component with few draws can't collapse.
    imagined = 1 / effective
    for _ in range(_ROUNDS):
        logs = mixture.log_components(points)
        memberships = np.exp(logs - log_sum(logs.T)) * weights
        shares = memberships.sum(axis=1) + imagined
        means = memberships @ points / shares[:, None]
        deviations = points.T - means[:, :, None]
        squares = (deviations * memberships[:, None]) @ deviations.swapaxes(1, 2) + imagined * identity
        mixture = Proposal(shares / shares.sum(), means, np.linalg.cholesky(squares / shares[:, None, None]))
    return mixture
