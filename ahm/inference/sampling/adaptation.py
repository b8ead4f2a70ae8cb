"""Adaptive importance sampling: a proposal is fitted to weighted draws and drawn from, until it is near the posterior.

The draws of all the rounds are pooled for each fit, as if they had come from the mixture of their proposals. Weights
that are still too uneven are tempered, w^b with b < 1. That aims at q^(1 - b) p^b, a step from the proposal q towards
the posterior p.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ahm.filters.gaussian import GaussianFilter
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.proposal import Proposal, effective_size, fit_proposal, tempered
from ahm.inference.sampling.sample import Sample, SamplingFilter, Target
from ahm.support.arrays import Array, log_sum

_PILOTS_IN_SAMPLE = 8
_FEWEST_PILOT_DRAWS = 256
_MOST_ROUNDS = 40
_MOST_POOLED = 6
_AMPLE_TO_FIT = 600
# Effective draws for each one drawn, from a proposal that is good enough.
_GOOD_EFFICIENCY = 0.4
# A sample of so many draws costs less than the rounds that would improve its proposal.
_CHEAP_SAMPLE = 6000
# A round that multiplies the efficiency by less than this has stalled.
_LEAST_GAIN = 1.25
# Draws are added at least so many at a time, and at most so many times those that there are.
_FEWEST_ADDED = 256
_MOST_GROWTH = 15
_NEAR_ENOUGH = 0.9


class Round(NamedTuple):
    proposal: Proposal
    sample: Sample


def piloted(
    target: Target,
    proposal: Proposal,
    filter: SamplingFilter,
    year: int,
    effort: Effort,
    generator: np.random.Generator,
) -> Round:
    """A small sample, which shows how good a proposal is."""
    fewest = _FEWEST_PILOT_DRAWS * (1 + len(target.unknowns.priors) // 8)
    wanted = max(effort.draws_under(filter) / _PILOTS_IN_SAMPLE, 4 * fewest)
    count = int(np.clip(effort.most_draws(filter, year) / _PILOTS_IN_SAMPLE, fewest, wanted))
    return Round(proposal, target.sample_from(proposal, count, filter, year, generator))


def adapted(rounds: Sequence[Round], effort: Effort, generator: np.random.Generator) -> list[Round]:
    """With one more round, and then as many as pay. All are of one year, and the last is the one to draw from."""
    rounds = list(rounds)
    sample = rounds[-1].sample
    work = 0
    efficiency = 0.0
    for _ in range(_MOST_ROUNDS):
        scores, log_weights = _pooled(rounds[-_MOST_POOLED:])
        is_tempered = effective_size(log_weights) < _enough_to_fit(sample.scores)
        if is_tempered:
            # The earlier proposals would only hold the step back.
            scores = sample.scores
            log_weights = tempered(sample.log_weights, _enough_to_fit(scores))
        proposal = fit_proposal(scores, log_weights, generator)
        rounds.append(piloted(sample.target, proposal, sample.filter, sample.year, effort, generator))
        sample = rounds[-1].sample
        work += len(sample)
        has_stalled = not is_tempered and sample.efficiency < _LEAST_GAIN * efficiency
        if has_stalled or not is_worth_adapting(sample, effort) or work > effort.most_draws(sample.filter, sample.year):
            break
        efficiency = sample.efficiency
    return rounds


def is_worth_adapting(sample: Sample, effort: Effort, good_efficiency: float = _GOOD_EFFICIENCY) -> bool:
    if not sample.effective or sample.efficiency > good_efficiency:
        return False
    is_cheap = effort.draws / sample.efficiency < _CHEAP_SAMPLE and isinstance(sample.filter, GaussianFilter)
    return not is_cheap


def _pooled(rounds: Sequence[Round]) -> tuple[Array, Array]:
    """The scores, and their log weights."""
    scores = np.vstack([sample.scores for _, sample in rounds])
    # As draws by rounds, the log of each round's size times its density over the prior.
    logs = np.column_stack([np.log(len(sample)) - proposal.log_prior_ratios(scores) for proposal, sample in rounds])
    ends = np.cumsum([len(sample) for _, sample in rounds])
    own = np.concatenate([part[:, number] for number, part in enumerate(np.split(logs, ends[:-1]))])
    log_weights = np.concatenate([sample.log_weights - np.log(len(sample)) for _, sample in rounds])
    return scores, log_weights + own - log_sum(logs)


def draws_to_add(sample: Sample, wanted: float, effort: Effort) -> int:
    """How many more from the same proposal, on the way to so many effective draws; 0 if no more would help."""
    room = effort.most_draws(sample.filter, sample.year) - len(sample)
    if room <= 0 or not 0 < sample.effective < _NEAR_ENOUGH * wanted:
        return 0
    lacking = len(sample) * min(wanted / sample.effective - 1, _MOST_GROWTH)
    return int(max(min(lacking, room), _FEWEST_ADDED))


def _enough_to_fit(scores: Array) -> int:
    draws, dimensions = scores.shape
    return max(40 + 8 * dimensions, min(draws // 10, _AMPLE_TO_FIT))
