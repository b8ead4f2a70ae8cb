"""What each hypothesis claims: next year's population against hunting pressure, and against density."""

import numpy as np
import pandas as pd

from ahm.decide.situation import Situation
from ahm.plan.distributions import shock_name
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan, as_columns
from ahm.plan.weights import membership
from ahm.population.dynamics import advance
from ahm.population.pressure import Pressure, pressure_of
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array

_POINTS = 61
# Enough even shocks for a smooth curve.
_SHOCKS = 256


def _next_population(plan: Plan, model: Model, regulation: Regulation, given: Columns, cases: int) -> Array:
    noise = {
        name: scores
        for name, scores in even_shocks(plan, _SHOCKS).items()
        if name in map(shock_name, plan.random_names)
    }
    following, _ = advance(plan, model, regulation, given, noise)
    return np.broadcast_to(plan.population_of(following), (cases, _SHOCKS)).mean(axis=1)


def _by_hypothesis(situation: Situation, axis: Array, by_model: list[Array]) -> pd.DataFrame:
    """Each hypothesis's curve, with the other groups at their present weights."""
    plan, curves = situation.plan, {}
    for group, members in plan.groups.items():
        for hypothesis, row in zip(members, membership(plan, group), strict=True):
            weights = row * situation.weights if row @ situation.weights > 0 else row
            curves[group, hypothesis.name] = weights @ np.array(by_model) / weights.sum()
    return pd.DataFrame(curves or {("", plan.models[0].name): by_model[0]}, axis)


def response_to_harvest(situation: Situation) -> tuple[Pressure | None, pd.DataFrame]:
    """Next year's population by pressure, or where there is no such variable, by regulation."""
    plan, state = situation.plan, as_columns(situation.state)
    pressure = pressure_of(plan, situation.state)
    if pressure is None or np.ptp(pressure.typical) == 0:
        curves = [
            np.concatenate([_next_population(plan, m, r, state, 1) for r in plan.regulations]) for m in plan.models
        ]
        return None, _by_hypothesis(situation, np.arange(len(plan.regulations)), curves)
    levels = np.linspace(pressure.typical.min(), pressure.typical.max(), _POINTS)
    given = {**state, pressure.name: levels[:, None]}
    curves = [_next_population(plan, model, plan.regulations[-1], given, _POINTS) for model in plan.models]
    return pressure, _by_hypothesis(situation, levels, curves)


def lightest_regulation(situation: Situation) -> Regulation:
    """The one with the least pressure, or where that isn't known, the first."""
    pressure = pressure_of(situation.plan, situation.state)
    return situation.plan.regulations[int(pressure.typical.argmin()) if pressure else 0]


def response_to_density(situation: Situation) -> pd.DataFrame:
    """The year's change in the population, as a share, with the counted states scaled together about the present."""
    plan, regulation = situation.plan, lightest_regulation(situation)
    counted = [state for state in plan.states if state.name in plan.reach(plan.population)]
    start = {s.name: situation.state[s.name] or s.middle for s in counted}
    scales = np.linspace(0.3, 2, _POINTS)[:, None]
    given = as_columns(situation.state) | {s.name: np.clip(start[s.name] * scales, *s.grid[[0, -1]]) for s in counted}
    population = np.broadcast_to(plan.population_of(given), scales.shape)[:, 0]
    now = np.where(population > 0, population, np.nan)
    curves = [_next_population(plan, model, regulation, given, _POINTS) / now - 1 for model in plan.models]
    return _by_hypothesis(situation, population, curves)
