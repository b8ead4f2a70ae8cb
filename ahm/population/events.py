"""The chance of each of a plan's risks, and how far that is over its limit."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from ahm.plan.parts import Risk
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Columns, Numeric

_STATES_TO_RANK = 200
_FUTURES_TO_RANK = 64


def starting_values(model: StateSpaceModel, values: Columns) -> dict[str, Numeric]:
    """What the events read as now_X."""
    names = {name for risk in model.plan.risks for name in risk.now}
    found = model.constants(names, values)
    return {f"now_{name}": found[name] for name in names}


def has_happened(model: StateSpaceModel, risk: Risk, values: Columns) -> Numeric:
    event = model.plan.equations(model.model).evaluate((risk.variable,), values)[risk.variable]
    return np.not_equal(event, 0)


def chances_under(
    model: StateSpaceModel, start: Columns, running: Regulation | None, seasons: Sequence[Regulation], futures: int
) -> Array:
    """Seasons by risks by cases, if each season is kept after the `running` one.

    Each case of `start` is one value, or one for each of the `futures`. Every season meets the same shocks, so that
    the chances rise smoothly from one level to the next.
    """
    plan = model.plan
    cases = len(start[plan.states[0].name])
    start = {**start, **starting_values(model, start)}
    if running:
        start = next(project(model, start, [running], [even_shocks(plan, futures, 0)])).values
    years = range(1, max(risk.years for risk in plan.risks) + 1)
    shocks = [even_shocks(plan, futures, year) for year in years]
    chances = np.zeros((len(seasons), len(plan.risks), cases))
    for number, season in enumerate(seasons):
        happened = np.zeros((len(plan.risks), cases, futures), bool)
        for year, (values, _) in enumerate(project(model, start, itertools.repeat(season), shocks), 1):
            for index, risk in enumerate(plan.risks):
                if year == risk.years or (risk.ever and year < risk.years):
                    happened[index] |= has_happened(model, risk, values)
        chances[number] = happened.sum(axis=2, dtype=np.int32) / futures
    return chances


def excess_over_limits(plan: Plan, chances: Array) -> Array:
    """From regulations by risks by cases: the most by which any chance passes its limit, and 0 if none does."""
    limits = np.array([np.inf if risk.limit is None else risk.limit for risk in plan.risks])
    excess = np.max(chances - limits[:, None], axis=1, initial=0)
    # Weights that sum to 1 only within rounding must not bar a chance that equals its limit.
    return np.round(excess, 12)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def safest_first(plan: Plan) -> Array:
    """Where all are sure to fail, the chances can't rank the regulations. Their chances at other states can."""
    places = np.linspace(0, 1, _STATES_TO_RANK)
    states = {state.name: np.quantile(state.first_grid, places)[:, None] for state in plan.states}
    model = StateSpaceModel(plan, plan.models_in_play[0])
    chances = chances_under(model, states, None, plan.regulations, _FUTURES_TO_RANK)
    is_limited = [risk.limit is not None for risk in plan.risks]
    return np.argsort(chances[:, is_limited].sum(axis=(1, 2)), kind="stable")
