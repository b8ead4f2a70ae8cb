"""What each hypothesis claims: next year's population against hunting pressure, and against density."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.decide.situation import Situation
from ahm.plan.distributions import shock_name
from ahm.plan.levers import along_the_offer
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.plan.weights import membership
from ahm.population.model import StateSpaceModel
from ahm.population.pressure import Pressure, pressure_of
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Columns, as_columns

_POINTS = 61
# Enough even shocks for a smooth curve.
_SHOCKS = 256
# The curve against density runs between these multiples of the present numbers.
_SCALES = (0.3, 2)


@dataclass(frozen=True, eq=False)
class Responses:
    """From the `state`. Each table has a column for each hypothesis, under its group and name.

    `to_harvest` is next year's population by `pressure`, or where there is no such variable, by regulation.
    `to_density` is the year's change by the population's size, under the `lightest` regulation.
    """

    plan: Plan
    state: dict[str, float]
    pressure: Pressure | None
    lightest: Regulation
    to_harvest: pd.DataFrame
    to_density: pd.DataFrame


def responses_at(situation: Situation) -> Responses:
    start = situation.with_assumed_start()
    plan = start.plan
    pressure = pressure_of(plan, start.state)
    # Where the pressure isn't known, the first regulation is taken to be the lightest.
    lightest = plan.regulations.sample[int(pressure.typical.argmin()) if pressure else 0]
    if pressure and np.ptp(pressure.typical) == 0:
        pressure = None
    return Responses(plan, start.state, pressure, lightest, _to_harvest(start, pressure), _to_density(start, lightest))


def _next_population(plan: Plan, model: Model, regulation: Regulation, given: Columns, cases: int) -> Array:
    """The mean over the random variables, without the states' own yearly errors."""
    wanted = set(map(shock_name, plan.random_names))
    noise = {name: scores for name, scores in even_shocks(plan, _SHOCKS).items() if name in wanted}
    following, _ = StateSpaceModel(plan, model).transition(given, regulation, noise)
    return np.broadcast_to(plan.population_of(following), (cases, _SHOCKS)).mean(axis=1)


def _by_hypothesis(situation: Situation, axis: Array, by_model: list[Array]) -> pd.DataFrame:
    """Each hypothesis's curve, with the other groups at their present weights."""
    plan = situation.plan
    curves = {}
    for group, members in plan.groups.items():
        for hypothesis, row in zip(members, membership(plan, group), strict=True):
            weights = row * situation.weights if row @ situation.weights > 0 else row
            curves[group, hypothesis.name] = weights @ np.array(by_model) / weights.sum()
    return pd.DataFrame(curves or {("", plan.models[0].name): by_model[0]}, axis)


def _to_harvest(situation: Situation, pressure: Pressure | None) -> pd.DataFrame:
    plan = situation.plan
    state = as_columns(situation.state)
    if pressure is None:
        seasons = along_the_offer(plan)
        curves = [
            np.concatenate([_next_population(plan, model, regulation, state, 1) for regulation in seasons])
            for model in plan.models
        ]
        return _by_hypothesis(situation, np.arange(len(seasons)), curves)
    levels = np.linspace(pressure.typical.min(), pressure.typical.max(), _POINTS)
    given = {**state, pressure.name: levels[:, None]}
    curves = [_next_population(plan, model, plan.regulations[-1], given, _POINTS) for model in plan.models]
    return _by_hypothesis(situation, levels, curves)


def _to_density(situation: Situation, regulation: Regulation) -> pd.DataFrame:
    """The year's change in the population, as a share, with the counted states scaled together about the present."""
    plan = situation.plan
    counted = [state for state in plan.states if state.name in plan.reach(plan.population)]
    scales = np.linspace(*_SCALES, _POINTS)[:, None]
    given = as_columns(situation.state)
    for state in counted:
        start = situation.state[state.name] or state.middle
        given[state.name] = np.clip(start * scales, state.first_grid[0], state.first_grid[-1])
    population = np.broadcast_to(plan.population_of(given), scales.shape)[:, 0]
    now = np.where(population > 0, population, np.nan)
    curves = [_next_population(plan, model, regulation, given, _POINTS) / now - 1 for model in plan.models]
    return _by_hypothesis(situation, population, curves)
