"""The posterior of what the areas share, under one set of the hypotheses that are the same in all.

For a parameter that is alike, area u has the score z[u] = sqrt(1 - tau^2) m + tau e[u], where m and each e[u] are
standard normal, and tau is uniform on 0 to 1. For one that is the same, tau is 0. So given m and tau the scores are
normal, with a centre and a spread. The m's and tau's are drawn by adaptive importance sampling.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.inference.pooling.likelihoods import AreaLikelihoods
from ahm.inference.sampling.proposal import Proposal, effective_size, fit_proposal, tempered
from ahm.support.arrays import Array, log_sum

_PILOT_DRAWS = 1000
_ENOUGH_TO_FIT = 150
_MOST_ROUNDS = 40
_GOOD_EFFICIENCY = 0.3
# Rounds with enough draws to fit, after which a proposal is as good as it will get.
_ROUNDS_UNTEMPERED = 3
_MOST_BATCHES = 8


@dataclass(frozen=True, eq=False)
class SharedPosterior:
    """`centres` and `spreads` are draws by parameters. `by_area` is areas by draws, of the log likelihoods."""

    centres: Array
    spreads: Array
    log_prior_ratios: Array
    by_area: Array

    @property
    def log_weights(self) -> Array:
        """The log of their mean is the log marginal likelihood."""
        return self.log_prior_ratios + self.by_area.sum(axis=0)

    def moments(self, chances: Array) -> tuple[Array, Array]:
        """The mean and covariance of one area's scores, when the draws have these chances."""
        mean = chances @ self.centres
        apart = self.centres - mean
        return mean, apart.T * chances @ apart + np.diag(chances @ self.spreads**2)


def log_mean(log_weights: Array) -> float:
    return float(log_sum(log_weights) - np.log(len(log_weights)))


def chances_of(log_weights: Array) -> Array:
    return np.exp(log_weights - log_sum(log_weights))


def shared_posterior(likelihoods: AreaLikelihoods, is_alike: Array, wanted: int, seed: int) -> SharedPosterior:
    """With about so many effective draws. `is_alike` is by parameter."""
    generator = np.random.default_rng(seed)
    parameters = len(is_alike)

    def at(scores: Array, log_prior_ratios: Array) -> SharedPosterior:
        spreads = np.zeros((len(scores), parameters))
        spreads[:, is_alike] = special.ndtr(scores[:, parameters:])
        centres = np.sqrt(1 - spreads**2) * scores[:, :parameters]
        return SharedPosterior(centres, spreads, log_prior_ratios, likelihoods.logs(centres, spreads))

    if not parameters:
        return at(np.zeros((1, 0)), np.zeros(1))
    proposal = Proposal.about_prior(parameters + int(is_alike.sum()))
    untempered = 0
    for _ in range(_MOST_ROUNDS):
        scores = proposal.draw(_PILOT_DRAWS, generator)
        log_weights = at(scores, proposal.log_prior_ratios(scores)).log_weights
        effective = effective_size(log_weights)
        proposal = fit_proposal(scores, tempered(log_weights, _ENOUGH_TO_FIT), generator)
        untempered += effective >= _ENOUGH_TO_FIT / 2
        if effective > _GOOD_EFFICIENCY * _PILOT_DRAWS or untempered > _ROUNDS_UNTEMPERED:
            break
    count = int(min(wanted * _PILOT_DRAWS / max(effective, 1), _MOST_BATCHES * wanted))
    scores = proposal.draw(max(count, wanted), generator)
    return at(scores, proposal.log_prior_ratios(scores))
