"""The rule of a plan with no objective: the greatest expected harvest in the season being decided."""

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.representatives import strata_of
from ahm.decide.rules.rule import ValueRule
from ahm.plan.parts import REWARD, Running
from ahm.plan.plan import Plan
from ahm.population.dynamics import advance
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array

_STRATA = 1024
# With a lag, shocks for the running season, shared among the strata.
_SHOCKS = 128


class MostHarvest(ValueRule):
    """It needs no grid, since it looks no further than the one season."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.tie = plan, 0.0

    def values(self, belief: Belief, running: Running | None, wanted: Array) -> Array:
        plan, strata = self.plan, strata_of(self.plan, belief, _STRATA)
        values = np.zeros((len(plan.regulations), belief.runs))
        # With no lag nothing runs first, and any one season makes a single group of the runs.
        groups = (running or Running(plan.regulations, np.zeros(belief.runs, int))).groups()
        size = 1 if running is None else max(4, _SHOCKS // 2 ** (len(strata.shares).bit_length() - 1))
        for first, runs, level in groups:
            level = {name: np.repeat(column, len(strata.shares), axis=0) for name, column in level.items()}
            for index, states in strata.of_runs(runs).values.items():
                model, shape = plan.models[index], (len(runs) * len(strata.shares), size)
                if running:
                    states = states | advance(plan, model, first, states | level, even_shocks(plan, size))[0]
                cases = {name: np.broadcast_to(value, shape).reshape(-1, 1) for name, value in states.items()}
                for row, season in zip(values, plan.regulations, strict=True):
                    harvest = plan.equations(model, season).mean(REWARD, cases) * np.ones((shape[0] * size, 1))
                    by_stratum = harvest.reshape(len(runs), -1, size).mean(axis=2)
                    row[runs] += belief.weights[runs, index] * (by_stratum @ strata.shares)
        return values
