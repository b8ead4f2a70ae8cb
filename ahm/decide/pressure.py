"""Hunting pressure: the one variable through which regulations act, so that it can be varied smoothly."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.decide.dynamics import advance, even_luck
from ahm.decide.situation import Situation
from ahm.optimize.rewards import mean_over_noise
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan, as_columns
from ahm.plan.weights import membership

_POINTS = 61


@dataclass(frozen=True, eq=False)
class Pressure:
    """`typical` is the variable's mean under each regulation."""

    name: str
    typical: Array


def pressure_of(plan: Plan, state: dict[str, float]) -> Pressure | None:
    """`pressure` under [summary], or else the only regulation variable that the dynamics read."""
    read = plan.dynamics(plan.regulation_variables)
    names = [plan.summary.pressure] if plan.summary.pressure else sorted(read & plan.regulation_variables)
    if len(names) != 1:
        return None
    means = [mean_over_noise(plan, plan.models_in_play[0], r, names[0], as_columns(state)) for r in plan.regulations]
    return Pressure(names[0], np.array([np.ravel(mean)[0] for mean in means]))


def _next_population(plan: Plan, model: Model, regulation: Regulation, given: Columns, cases: int) -> Array:
    noise = {name: scores for name, scores in even_luck(plan, 256).items() if name[:-1] in plan.random_names}
    following, _ = advance(plan, model, regulation, given, noise)
    return np.broadcast_to(plan.population_of(following), (cases, 256)).mean(axis=1)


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
