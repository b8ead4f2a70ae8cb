"""The chance of each of a plan's risks, and how far that is over its limit."""

from collections.abc import Sequence

import numpy as np

from ahm.plan.parts import Model, Regulation, Risk
from ahm.plan.plan import Columns, Plan
from ahm.population.dynamics import advance
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Numeric

_STATES_TO_RANK, _FUTURES_TO_RANK = 200, 64


def starting_values(plan: Plan, model: Model, values: Columns) -> dict[str, Numeric]:
    """What the events read as now_X."""
    names = {name for risk in plan.risks for name in risk.now}
    found = plan.constants(model, names, values)
    return {f"now_{name}": found[name] for name in names}


def has_happened(plan: Plan, model: Model, risk: Risk, values: Columns) -> Numeric:
    equations = plan.equations(model, plan.regulations[0])
    return np.not_equal(equations.evaluate((risk.variable,), values)[risk.variable], 0)


def chances_under(
    plan: Plan,
    model: Model,
    start: Columns,
    running: Regulation | None,
    seasons: Sequence[Regulation],
    size: int,
    running_level: Columns | None = None,
    level: Columns | None = None,
) -> Array:
    """Seasons by risks by cases. Each case of `start` is one value, or `size` equally likely ones.

    Every season meets the same shocks, so that the chances rise smoothly from one level to the next. A `level`
    for each case replaces the seasons' own, as a `running_level` does that of the running one.
    """
    shape = (len(start[plan.states[0].name]), size)
    start = {**start, **starting_values(plan, model, start)}
    if running:
        start |= advance(plan, model, running, {**start, **(running_level or {})}, even_shocks(plan, size, 0))[0]
    chances = np.zeros((len(seasons), len(plan.risks), shape[0]))
    for by_risk, season in zip(chances, seasons, strict=True):
        values, happened = {**start, **(level or {})}, np.zeros((len(plan.risks), *shape), bool)
        for year in range(1, max(risk.years for risk in plan.risks) + 1):
            values |= advance(plan, model, season, values, even_shocks(plan, size, year))[0]
            for index, risk in enumerate(plan.risks):
                if year == risk.years or (risk.ever and year < risk.years):
                    happened[index] |= has_happened(plan, model, risk, values)
        by_risk[:] = happened.sum(axis=2, dtype=np.int32) / size
    return chances


def excess_over_limits(plan: Plan, chances: Array) -> Array:
    """From regulations by risks by cases: the most by which any chance passes its limit, and 0 if none does."""
    limits = np.array([np.inf if risk.limit is None else risk.limit for risk in plan.risks])
    excess = np.max(chances - limits[:, None], axis=1, initial=0)
    # Weights that sum to 1 only within rounding must not bar a chance that equals its limit.
    return np.round(excess, 12)


def safest_first(plan: Plan) -> Array:
    """Where all are sure to fail, the chances can't rank the regulations. Their chances at other states can."""
    return plan.remembered(("safest first", plan.regulations), lambda: _ranked_by_risk(plan))


def _ranked_by_risk(plan: Plan) -> Array:
    states = {s.name: np.quantile(s.first_grid, np.linspace(0, 1, _STATES_TO_RANK))[:, None] for s in plan.states}
    chances = chances_under(plan, plan.models_in_play[0], states, None, plan.regulations, _FUTURES_TO_RANK)
    return np.argsort(chances[:, [risk.limit is not None for risk in plan.risks]].sum(axis=(1, 2)), kind="stable")
