"""The rule of a plan with no objective: the greatest expected harvest in the season being decided."""

import math

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.representatives import representatives_of
from ahm.decide.rules.rule import ValueRule
from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import even_shocks, lasting
from ahm.support.arrays import Array, in_shape, last_power_of_two

_POINTS = 1024
# With a lag, shocks for the running season, shared among the belief's points.
_SHOCKS = 128
_FEWEST_SHOCKS = 4


class MostHarvest(ValueRule):
    """It needs no grid, since it looks no further than the one season."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.tie = 0.0

    def values(self, belief: Belief, running: SeasonsByRun | None, wanted: Array) -> Array:
        plan = self.plan
        points = representatives_of(plan, belief, _POINTS)
        values = np.zeros((len(plan.regulations), belief.runs))
        groups: list[tuple[Regulation | None, Array]] = [(None, np.arange(belief.runs))]
        shocks = 1
        if running:
            groups = list(running.groups())
            shocks = max(_FEWEST_SHOCKS, _SHOCKS // last_power_of_two(points.count))
        for running_season, runs in groups:
            shape = (len(runs) * points.count, shocks)
            for number, states in points.of_runs(runs).values.items():
                model = StateSpaceModel.numbered(plan, number)
                if running_season:
                    season = running_season.repeated(points.count)
                    following, _ = model.transition(states, season, even_shocks(plan, shocks))
                    states = lasting(plan, states) | following
                cases = {name: np.broadcast_to(value, shape).reshape(-1, 1) for name, value in states.items()}
                for row, regulation in zip(values, plan.regulations, strict=True):
                    harvests = in_shape(model.averages(regulation).mean(REWARD, cases), (math.prod(shape), 1))
                    by_point = harvests.reshape(len(runs), points.count, shocks).mean(axis=2)
                    row[runs] += belief.weights[runs, number] * (by_point @ points.shares)
        return values
