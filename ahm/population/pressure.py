"""Hunting pressure: the one variable through which regulations act, so that it can be varied smoothly."""

from dataclasses import dataclass

import numpy as np

from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array, as_columns


@dataclass(frozen=True, eq=False)
class Pressure:
    """`typical` is the variable's mean under each of the plan's `sample` of regulations."""

    name: str
    typical: Array


def pressure_of(plan: Plan, state: dict[str, float]) -> Pressure | None:
    """`pressure` under [summary], or else the only regulation variable that the dynamics read."""
    name = plan.summary.pressure
    if not name:
        read = plan.dynamics(plan.regulation_variables) & plan.regulation_variables
        if len(read) != 1:
            return None
        (name,) = read
    model = StateSpaceModel(plan, plan.models_in_play[0])
    means = [model.averages(regulation).mean(name, as_columns(state)) for regulation in plan.regulations.sample]
    return Pressure(name, np.array([np.ravel(mean)[0] for mean in means]))
