"""Rival models whose forecasts are so alike that counts can hardly tell them apart."""

import itertools
from collections.abc import Sequence

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.updating import update_exactly
from ahm.decide.situation import Situation
from ahm.filters.predictive import CountForecast
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.support.arrays import Array
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing

# With no counts on record, models are compared over so many years, at so many states, under about so many regulations.
_IMAGINED_YEARS = 25
_IMAGINED_STATES = 20
_IMAGINED_REGULATIONS = 5
# Keeps a forecast with no spread from dividing by zero.
_LEAST_VARIANCE = 1e-20
# An expected log Bayes factor of 0.25 moves even odds to 56 against 44.
_TELLING = 0.25


def alike_models(situation: Situation) -> list[tuple[str, str]]:
    """Pairs of models whose forecasts, in the years on record or else at states all over the grid, hardly differ."""
    plan = situation.plan
    names = plan.model_names
    forecasts = _past_forecasts(situation)
    years_each = 1.0
    if not forecasts:
        stride = max(1, len(plan.regulations) // _IMAGINED_REGULATIONS)
        regulations = plan.regulations[::stride]
        forecasts = _imagined_forecasts(plan, regulations)
        years_each = _IMAGINED_YEARS / len(regulations)
    evidence = years_each * sum(map(_divergences, forecasts), np.zeros((len(names), len(names))))
    pairs = itertools.combinations(np.flatnonzero(plan.priors), 2)
    return [(names[one], names[other]) for one, other in pairs if evidence[one, other] < _TELLING]


def alike_warning(situation: Situation, alike: list[tuple[str, str]]) -> Notice:
    evidence = "The counts so far" if _past_forecasts(situation) else f"{_IMAGINED_YEARS} years of counts"
    pairs = listing((f"{first} from {second}" for first, second in alike), most=6)
    return warning(
        "alike_models", f"{evidence} can hardly tell {pairs}. Their weights say little more than their priors."
    )


def _past_forecasts(situation: Situation) -> list[list[CountForecast]]:
    """For each count on record, each model's forecast."""
    if not situation.history:
        return []
    by_count = [of_count for step in situation.history.steps for of_count in step.forecasts.values()]
    return [[each.forecast for each in of_count.values()] for of_count in by_count]


def _imagined_forecasts(plan: Plan, regulations: Sequence[Regulation]) -> list[list[CountForecast]]:
    """For each regulation and count, each model's forecasts from a fixed scatter of states over the grid."""
    generator = np.random.default_rng(0)
    exact = plan.counted_exactly()
    states = {state.name: generator.choice(state.first_grid, (_IMAGINED_STATES, 1)) for state in plan.states}
    belief = Belief.certain(np.tile(plan.priors, (_IMAGINED_STATES, 1)), states)
    updates = [update_exactly(exact, belief, regulation, Observation(states)) for regulation in regulations]
    return [list(of_count.values()) for update in updates for of_count in update.forecasts.values()]


def _divergences(forecasts: list[CountForecast]) -> Array:
    """Models by models: the expected log Bayes factor from one count, taking the forecasts as normal.

    It is the mean of the two Kullback-Leibler divergences, in which the logs of the variances cancel.
    """
    with np.errstate(all="ignore"):
        means, variances = np.array([forecast.moments() for forecast in forecasts]).swapaxes(0, 1)
        variances = variances + _LEAST_VARIANCE
        one_way = (variances[:, None] + (means[:, None] - means) ** 2) / variances - 1
        return np.mean(one_way + one_way.swapaxes(0, 1), axis=2) / 4
