"""What a choice is held to. Every choice, for this year, on a grid or in a simulation, is made here.

The law comes first, then the limits on the risks, then the limits on change, and only then a regulation's value. Where
a limit can't be kept, the regulations that come nearest to it are left.
"""

from dataclasses import dataclass

import numpy as np

from ahm.optimize.solver import best_actions
from ahm.plan.levers import PastSeasons, levels_under
from ahm.plan.plan import Plan
from ahm.population.events import excess_over_limits, safest_first
from ahm.support.arrays import Array

# Shares and weights are exact only to rounding, which must not bar what equals its limit.
_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Constraints:
    """`chances` is regulations by risks by cases. Leave it out, or the `past` seasons, to lift their limits."""

    plan: Plan
    chances: Array | None = None
    past: PastSeasons | None = None

    def permitted(self, allowed: Array) -> Array:
        """Regulations by cases: which of those that the law has `allowed` may be chosen."""
        permitted = allowed
        if self.chances is not None and self.plan.limited_risks:
            permitted = _within_risk_limits(self.plan, self.chances, permitted)
        if self.past is not None and self.plan.change_limits.is_stated:
            excess = np.where(permitted, excess_change(self.plan, self.past), np.inf)
            permitted = permitted & (excess == excess.min(axis=0))
        return permitted

    def applied_to(self, values: Array) -> Array:
        """Regulations by cases of values, which are -inf where the law bars one; now also where a limit does."""
        return np.where(self.permitted(np.isfinite(values)), values, -np.inf)


def choose(values: Array, constraints: Constraints, tie: float = 0.0) -> Array:
    """For each case, the number of the permitted regulation of most value. Values within `tie` are equally good."""
    return best_actions(constraints.applied_to(values), tie)


def _within_risk_limits(plan: Plan, chances: Array, allowed: Array) -> Array:
    """Those allowed and within every limit; or if there are none, the least risky."""
    excess = np.where(allowed, excess_over_limits(plan, chances), np.inf)
    order = safest_first(plan)
    least_risky = order[excess[order].argmin(axis=0)]
    is_least_risky = np.arange(len(excess))[:, None] == least_risky
    return (excess == 0) | is_least_risky


def excess_change(plan: Plan, past: PastSeasons) -> Array:
    """Regulations by cases: how far each lies beyond the limits on change, and 0 if it keeps them."""
    limits = plan.change_limits
    excess = np.zeros((len(plan.regulations), len(past.places)))
    if limits.max_steps is not None:
        steps = np.abs(np.arange(len(plan.regulations))[:, None] - past.places)
        excess = np.fmax(excess, steps - limits.max_steps)
    for lever, before in past.levels.items():
        levels = levels_under(plan.regulations, lever)[:, None]
        least, most = _level_bounds(plan, lever, before)
        # A level that is not known limits nothing, and `fmax` passes over it.
        beyond = np.fmax(least - levels, levels - most)
        excess = np.fmax(excess, beyond / (np.nanmax(levels) or 1))
    return np.round(excess, _DECIMALS)


def _level_bounds(plan: Plan, lever: str, before: Array) -> tuple[Array, Array]:
    """From cases by past seasons of a lever's levels: the least and the most that it may now be, or NaN."""
    limits = plan.change_limits
    least = most = np.full(len(before), np.nan)
    if limits.max_fall is not None:
        least = before[:, -1] * (1 - limits.max_fall)
    if limits.max_rise is not None:
        greatest = np.fmax.reduce(before, axis=1)
        levels = np.unique(levels_under(plan.regulations, lever))
        levels = np.append(levels[np.isfinite(levels)], np.nan)
        one_step_up = levels[np.searchsorted(levels[:-1], greatest, side="right")]
        most = np.fmax(greatest * (1 + limits.max_rise), one_step_up)
    return least, most
