"""Where to draw the parameters: a mixture of normals, fitted to weighted draws and then made safely wide.

Draws are standard normal scores of the priors. A small share still comes from the prior, which bounds every importance
weight, and a larger one from a normal much wider than the posterior, which finds what the fit has missed.
"""

from dataclasses import dataclass

import numpy as np

from ahm.belief.bayes import log_sum
from ahm.filters.resampling import systematic_picks
from ahm.support.arrays import Array

_PRIOR_SHARE = 0.02
_WIDE_SHARE, _WIDE_SCALE = 0.1, 1.8
# A proposal a little too wide costs little, and one a little too narrow costs much. Shared out among the dimensions.
_MARGIN = 0.25
_MOST_PARTS = 6
_FITTED_DRAWS = 1500
_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each part's share, mean, and the lower root of its covariance."""

    shares: Array
    means: Array
    roots: Array

    @classmethod
    def prior(cls, dimensions: int) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        parts = generator.choice(len(self.shares), count, p=self.shares)
        scores = generator.standard_normal((count, self.means.shape[1]))
        for part, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            scores[parts == part] = mean + scores[parts == part] @ root.T
        return scores

    def log_parts(self, scores: Array) -> Array:
        """Parts by draws: the log of share times density, less the constant that all normals share."""
        whitened = np.linalg.inv(self.roots) @ (scores.T - self.means[:, :, None])
        sizes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return (np.log(self.shares) - sizes)[:, None] - 0.5 * np.einsum("kdn,kdn->kn", whitened, whitened)

    def log_prior_ratios(self, scores: Array) -> Array:
        """The prior's density over this one's."""
        return -0.5 * np.sum(scores**2, axis=1) - log_sum(self.log_parts(scores).T)


def effective_size(log_weights: Array) -> float:
    """How many independent draws would be as good."""
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.sum(weights**2))


def tempered(log_weights: Array, least: float) -> tuple[Array, bool]:
    """The weights, flattened just enough for so many effective draws; and whether they needed no flattening."""
    if effective_size(log_weights) >= least:
        return log_weights, True
    # Wide priors give log weights that differ by many powers of ten, so the search is on the power's logarithm.
    low, high = -60.0, 0.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if effective_size(np.exp(middle) * log_weights) >= least else (low, middle)
    return np.exp(low) * log_weights, False


def fit_proposal(scores: Array, log_weights: Array, generator: np.random.Generator) -> Proposal:
    effective, dimensions = effective_size(log_weights), scores.shape[1]
    picks, copies = np.unique(
        systematic_picks(np.exp(log_weights - log_weights.max())[None], _FITTED_DRAWS)[0], return_counts=True
    )
    points, weights = scores[picks], copies / _FITTED_DRAWS
    centre = weights @ points
    covariance = (points - centre).T * weights @ (points - centre)
    covariance += np.diag(1e-9 * np.diag(covariance) + 1e-24)
    if effective < dimensions + 2:
        covariance += 0.01 * np.eye(dimensions)
    root = np.linalg.cholesky(covariance)
    parts = int(np.clip(min(effective, _FITTED_DRAWS) // (dimensions * (dimensions + 3) + 20), 1, _MOST_PARTS))
    fitted = _by_expectation_maximisation(
        np.linalg.solve(root, (points - centre).T).T, weights, parts, effective, generator
    )
    margin = 1 + _MARGIN / np.sqrt(dimensions)
    return Proposal(
        np.r_[(1 - _WIDE_SHARE - _PRIOR_SHARE) * fitted.shares, _WIDE_SHARE, _PRIOR_SHARE],
        np.vstack([centre + fitted.means @ root.T, centre, np.zeros(dimensions)]),
        np.array([*(margin * root @ fitted.roots), _WIDE_SCALE * root, np.eye(dimensions)]),
    )


def _by_expectation_maximisation(
    points: Array, weights: Array, parts: int, effective: float, generator: np.random.Generator
) -> Proposal:
    """For points with a mean of 0 and a covariance of 1."""
    dimensions = points.shape[1]
    if parts == 1:
        return Proposal.prior(dimensions)
    means = points[generator.choice(len(points), parts, replace=False, p=weights)]
    mixture = Proposal(np.full(parts, 1 / parts), means, np.tile(0.7 * np.eye(dimensions), (parts, 1, 1)))
    # One imagined draw's worth of the whole covariance, so that a part with few draws can't collapse.
    imagined = 1 / min(effective, _FITTED_DRAWS)
    for _ in range(_ROUNDS):
        logs = mixture.log_parts(points)
        members = np.exp(logs - log_sum(logs.T)) * weights
        shares = members.sum(axis=1) + imagined
        means = members @ points / shares[:, None]
        moves = points.T - means[:, :, None]
        covariances = (moves * members[:, None]) @ moves.swapaxes(1, 2) + imagined * np.eye(dimensions)
        mixture = Proposal(shares / shares.sum(), means, np.linalg.cholesky(covariances / shares[:, None, None]))
    return mixture
