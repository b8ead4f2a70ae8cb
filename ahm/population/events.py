"""The chance of each of a plan's risks, and how far that is over its limit."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from ahm.plan.parts import Risk
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation
from ahm.plan.stacks import stacks_of
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Columns, Numeric

_SAMPLE_STATES = 50
_SAMPLE_FUTURES = 64
# Over all the levels of a stack. Arrays of a megabyte still stay in the processor's cache.
_STACKED_FUTURES = 2**17


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def season_variables(plan: Plan) -> tuple[str, ...]:
    """What the events read, as they are or as now_X, that has a value only in a season."""
    read = {name for risk in plan.risks for name in (*plan.shared[risk.variable].names, *risk.now)}
    return tuple(name for name in sorted(read) if name in plan.variables and plan.needs_a_season(name))


@functools.lru_cache(maxsize=256)
def is_judged_in_season(plan: Plan, risk: Risk) -> bool:
    """Such an event reads the states that its season started from. Any other reads those of the survey after."""
    return plan.needs_a_season(risk.variable)


def starting_values(model: StateSpaceModel, values: Columns, first_season: Columns) -> dict[str, Numeric]:
    """What the events read as now_X. `first_season` has the `season_variables` of the season that comes first."""
    names = {name for risk in model.plan.risks for name in risk.now}
    found = {**model.constants(names.difference(first_season), values), **first_season}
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
    wanted = season_variables(plan)
    now = None
    if running:
        following, variables = next(project(model, start, [running], [even_shocks(plan, futures, 0)], *wanted))
        now = starting_values(model, start, {name: variables[name] for name in wanted})
        start = following
    years = range(1, max(risk.years for risk in plan.risks) + 1)
    shocks = [even_shocks(plan, futures, year) for year in years]
    chances = np.zeros((len(seasons), len(plan.risks), cases))
    for numbers, season in stacks_of(plan, seasons, _STACKED_FUTURES // (cases * futures)):
        happened = np.zeros((len(plan.risks), season.depth, cases, futures), bool)
        before = start
        for year, (after, variables) in enumerate(project(model, start, itertools.repeat(season), shocks, *wanted), 1):
            of_season = {name: variables[name] for name in wanted}
            if year == 1:
                at_start = starting_values(model, start, of_season) if now is None else now
            for index, risk in enumerate(plan.risks):
                if year == risk.years or (risk.ever and year < risk.years):
                    values = {**before, **of_season} if is_judged_in_season(plan, risk) else after
                    happened[index] |= has_happened(model, risk, values | at_start)
            before = after
        chances[numbers] = happened.sum(axis=3, dtype=np.int32).swapaxes(0, 1) / futures
    return chances


def limits_of(plan: Plan) -> Array:
    """By risk; infinite for one that has none."""
    return np.array([np.inf if risk.limit is None else risk.limit for risk in plan.risks])


def excess_over_limits(plan: Plan, chances: Array) -> Array:
    """From regulations by risks by cases: the most by which any chance passes its limit, and 0 if none does."""
    excess = np.max(chances - limits_of(plan)[:, None], axis=1, initial=0)
    # Weights that sum to 1 only within rounding must not bar a chance that equals its limit.
    return np.round(excess, 12)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def chances_at_sample_states(plan: Plan) -> Array:
    """Regulations by limited risks by states from all over the grid. They are rough, and under one model."""
    places = np.linspace(0, 1, _SAMPLE_STATES)
    states = {state.name: np.quantile(state.first_grid, places)[:, None] for state in plan.states}
    model = StateSpaceModel(plan, plan.models_in_play[0])
    chances = chances_under(model, states, None, plan.regulations, _SAMPLE_FUTURES)
    return chances[:, np.isfinite(limits_of(plan))]


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def safest_first(plan: Plan) -> Array:
    """Where all are sure to fail, the chances can't rank the regulations. Their chances at other states can."""
    return np.argsort(chances_at_sample_states(plan).sum(axis=(1, 2)), kind="stable")
