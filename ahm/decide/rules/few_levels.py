"""A quicker rule for a simulated manager, who must choose in every run and year.

Averaged over a belief, a level's value is smooth in the level. So a few levels are valued, and a cubic spline through
them gives the rest. It runs along the root of the level, since a reward often rises steeply from a closed season.
"""

import numpy as np

from ahm.belief.belief import Belief
from ahm.decide.rules.rule import ValueRule
from ahm.plan.law import has_laws
from ahm.plan.levers import has_rising_levels, offered_levels
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.support.arrays import Array

_LEVELS_VALUED = 8


def can_value_few_levels(plan: Plan) -> bool:
    """Only unknown parameters are sure to smooth the values. With a lag, one step already values every level."""
    is_long = has_rising_levels(plan) and len(plan.regulations) > 2 * _LEVELS_VALUED
    return is_long and bool(plan.unknown_names) and not plan.decision_lag and not has_laws(plan)


class FewLevels(ValueRule):
    def __init__(self, rule: ValueRule) -> None:
        from scipy.interpolate import CubicSpline

        self.rule = rule
        self.plan = rule.plan
        self.tie = rule.tie
        levels = offered_levels(self.plan)
        roots = np.sqrt(levels - levels[0])
        evenly_spread = np.linspace(0, roots[-1], _LEVELS_VALUED)
        self.knots = np.unique(np.abs(roots[:, None] - evenly_spread).argmin(axis=0))
        # A spline is linear in its values, so one matrix serves for every run and year.
        self.spline = CubicSpline(roots[self.knots], np.eye(len(self.knots)))(roots)

    def values(self, belief: Belief, running: SeasonsByRun | None, wanted: Array) -> Array:
        at_knots = np.zeros(wanted.shape, bool)
        at_knots[self.knots] = True
        return self.spline @ self.rule.values(belief, running, at_knots)[self.knots]
