"""Each parameter by itself, before the counts and after: what they have taught of it, and what they could not."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ahm.belief.belief import Belief
from ahm.filters.resampling import systematic_picks
from ahm.inference.given_counts import prior_values
from ahm.inference.history import History
from ahm.plan.plan import Plan
from ahm.plan.quadrature import latin_scores
from ahm.support.arrays import Array

_DRAWS = 8192
# The widest gap between the two cumulative distributions. A shift of a quarter of the prior's sd gives this one.
_LEAST_CHANGE = 0.1
# A rank correlation at which one parameter explains a sixth of the other.
_TRADE_OFF = 0.4
# Within half a posterior sd of a bound lie 29% of a posterior that peaks there, and 12% of one that is cut 1 sd out.
_NEAR_BOUND = 0.5
_PRESSING = 0.18
# The prior may lean on its own bound, so the posterior must have so many times as much there.
_MORE_THAN_PRIOR = 1.5
# Two humps each have this much of the posterior, and the valley between is below this share of the lower one.
_LEAST_HUMP = 0.1
_DEEP_VALLEY = 0.3
_BINS = 40


@dataclass(frozen=True, eq=False)
class Marginal:
    """Equally likely draws of one parameter, from the `models` in which it is unknown and matters."""

    name: str
    models: list[int]
    prior: Array
    posterior: Array

    @property
    def is_unchanged(self) -> bool:
        places = np.r_[self.prior, self.posterior]
        gaps = _share_at_most(self.prior, places) - _share_at_most(self.posterior, places)
        return bool(np.abs(gaps).max() < _LEAST_CHANGE)


def _share_at_most(draws: Array, places: Array) -> Array:
    return np.searchsorted(np.sort(draws), places, "right") / len(draws)


def marginals_of(plan: Plan, history: History) -> Iterator[Marginal]:
    belief = history.belief
    priors = history.priors
    log_weights = belief.log_weights[0]
    alive = np.flatnonzero((priors > 0) & np.isfinite(log_weights)).tolist()
    before = {number: prior_values(plan, number, history.draws, _DRAWS // 2, latin_scores) for number in alive}
    for name in plan.unknown_names:
        unknown_under = [number for number in alive if name in before[number]]
        matters_under = [number for number in unknown_under if name in plan.counted_inputs(plan.models[number])]
        models = matters_under or unknown_under
        if not models:
            continue
        # These models may all have weights too small for a float.
        weights = np.exp(log_weights[models] - log_weights[models].max())
        prior = []
        posterior = []
        for number, weight in zip(models, weights, strict=True):
            values, probabilities = _weighted_draws(history, number, name)
            prior.append((before[number][name], np.full(before[number][name].shape, priors[number])))
            posterior.append((values, weight * probabilities))
        yield Marginal(name, models, _equally_likely(prior), _equally_likely(posterior))


def _weighted_draws(history: History, number: int, name: str) -> tuple[Array, Array]:
    """As rows. The sample has more of them than the belief, but only of what the counts rest on."""
    sample = history.samples.get(number)
    if sample and name in sample.parameters.columns:
        return sample.parameters.columns[name].T, sample.probabilities[None]
    particles = history.belief.particles[number]
    return particles.spread_out(name), particles.probabilities


def _equally_likely(parts: list[tuple[Array, Array]]) -> Array:
    """From rows of values, each with its weights."""
    values = np.hstack([values for values, _ in parts])[0]
    weights = np.hstack([weights for _, weights in parts])
    order = np.argsort(values)
    return values[order][systematic_picks(weights[:, order], _DRAWS)[0]]


def pressed_bound(plan: Plan, marginal: Marginal) -> float | None:
    """The end of its prior against which the counts have pushed a parameter, if there is one."""
    prior = plan.models[marginal.models[0]].unknowns.get(marginal.name)
    if prior is None or prior.is_discrete or not prior.names.isdisjoint(plan.unknown_names):
        return None
    # A long tail on the other side would swell the sd, so it is also told from the middle 68%.
    low, high = np.quantile(marginal.posterior, (0.16, 0.84))
    reach = _NEAR_BOUND * min(marginal.posterior.std(), (high - low) / 2)
    for bound in prior.support(plan.parameters):
        near_before = np.mean(np.abs(marginal.prior - bound) <= reach)
        near_after = np.mean(np.abs(marginal.posterior - bound) <= reach)
        if near_after > max(_PRESSING, _MORE_THAN_PRIOR * near_before):
            return float(bound)
    return None


def two_answers(marginal: Marginal) -> dict[str, float] | None:
    """Where the posterior has two humps: the `divide` between them, and the `chance_below` it.

    It is judged on the prior's normal scores, so that a vague prior's units don't matter.
    """
    prior = np.sort(marginal.prior)
    if len(np.unique(prior)) < _BINS:
        return None
    places = np.interp(marginal.posterior, prior, (np.arange(len(prior)) + 0.5) / len(prior))
    counts, _ = np.histogram(special.ndtri(places), _BINS)
    smooth = np.convolve(counts, np.ones(3), "same")
    lower_hump = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    below = np.cumsum(counts) / counts.sum()
    depths = np.where((below > _LEAST_HUMP) & (below < 1 - _LEAST_HUMP), smooth / np.maximum(lower_hump, 1), 1)
    if depths.min() > _DEEP_VALLEY:
        return None
    chance = float(below[depths.argmin()])
    return {"divide": float(np.quantile(marginal.posterior, chance)), "chance_below": chance}


def trade_offs(belief: Belief, marginals: list[Marginal]) -> Iterator[tuple[str, str, float]]:
    """Pairs that the counts can't tell apart, with their rank correlation within the models that have both."""
    with_weight = belief.models_with_weight
    ranks = {
        (marginal.name, model): pd.Series(belief.particles[model].values[marginal.name][0]).rank().to_numpy()
        for marginal in marginals
        for model in marginal.models
        if model in with_weight
    }
    for first, second in itertools.combinations(marginals, 2):
        models = [model for model in with_weight if model in first.models and model in second.models]
        pairs = [(ranks[first.name, model], ranks[second.name, model]) for model in models]
        if not pairs or any(np.ptp(values) == 0 for pair in pairs for values in pair):
            continue
        within = [np.corrcoef(*pair)[0, 1] for pair in pairs]
        correlation = float(np.average(within, weights=belief.weights[0, models]))
        if abs(correlation) > _TRADE_OFF:
            yield first.name, second.name, correlation
