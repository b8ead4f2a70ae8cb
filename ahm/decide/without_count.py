"""Advice from the kill and the effort alone: how much rests on a prior, and what one real count would be worth."""

from typing import Any

import numpy as np

from ahm.belief.summaries import summary_of
from ahm.decide.decision import Decision
from ahm.inference.prior_conflict import score_moments
from ahm.population.model import StateSpaceModel
from ahm.science.scales import Link
from ahm.science.survey_errors import Lognormal
from ahm.support.arrays import Columns, Numeric
from ahm.support.quantiles import weighted_quantiles

# The error of the count that is supposed, which is about that of a good aerial survey.
_COUNT_SD = 0.2
# What it might find: so much of the present belief lies below each.
_LOW_AND_HIGH = (0.1, 0.9)


def without_a_count(decision: Decision) -> dict[str, Any] | None:
    """None unless the kill is all that has been counted."""
    situation = decision.situation
    plan = decision.plan
    if not situation.record or not situation.history or situation.doubted:
        return None
    surveys = [plan.survey(column) for column in situation.record.counted(plan)]
    if not surveys or not all(survey and plan.counts_harvest(survey) for survey in surveys):
        return None
    name = plan.summary.animals or plan.population
    sizes, probabilities = situation.belief.pooled_variable(plan, name)
    if not sizes.min() >= 0 or not np.ptp(sizes):
        return None
    guess = _weightiest_prior(decision, name)
    prior_share = None
    if guess:
        _, variance = score_moments(situation.history.samples, situation.weights, guess)
        prior_share = min(variance, 1.0)
    outcomes = [
        _had_it_found(decision, name, count) for count in weighted_quantiles(sizes, probabilities, _LOW_AND_HIGH)
    ]
    return {"guess": guess, "prior_share": prior_share, "count_cv": _COUNT_SD, "if_counted": outcomes}


def _weightiest_prior(decision: Decision, animals: str) -> str | None:
    """The parameter whose prior, if moved by a share of its spread, would move the number of animals most.

    That move goes as the covariance of the log number with the parameter's normal score. Its rank stands in for the
    score, and is rescaled to the score's spread.
    """
    situation = decision.situation
    assert situation.history
    plan = decision.plan
    sizes, probabilities = situation.belief.pooled_variable(plan, animals)
    moves = {}
    for name in plan.unknown_names:
        values, _ = situation.belief.pooled_variable(plan, name)
        if not np.ptp(values):
            continue
        ranks = np.argsort(np.argsort(values[0]))
        covariance = np.cov(ranks, Link.LOG.of(sizes[0]), aweights=probabilities[0])
        _, variance = score_moments(situation.history.samples, situation.weights, name)
        moves[name] = abs(covariance[0, 1]) * np.sqrt(variance / covariance[0, 0])
    return max(moves, key=moves.__getitem__, default=None)


def _had_it_found(decision: Decision, animals: str, count: float) -> dict[str, Any]:
    """The estimate and the advice after such a count, made with the latest survey."""
    plan = decision.plan
    situation = decision.situation

    def likelihood(model: StateSpaceModel, values: Columns) -> Numeric:
        return np.exp(Lognormal(_COUNT_SD).log_density(count, model.value_of(animals, values)))

    belief = situation.belief.given(plan, likelihood).equally_weighted(plan)
    regulation = None
    if decision.regulation:
        regulation = decision.choice_in(situation, belief).name
    return {"count": float(count), **summary_of(*belief.pooled_variable(plan, animals)), "regulation": regulation}
