"""What a choice is held to. Every choice, for this year, on a grid or in a simulation, is made here.

The law comes first, then the limits on the risks, then the limits on change, and only then a regulation's value. Where
a limit can't be kept, the regulations that come nearest to it are left.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ahm.optimize.solver import best_actions
from ahm.plan.levers import PastSeasons, levels_by_run, levers_of
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.events import excess_over_limits, safest_first
from ahm.support.arrays import Array

# Shares and weights are exact only to rounding, which must not bar what equals its limit.
_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Constraints:
    """`chances` is regulations by risks by cases. Leave it out, or the `past` seasons, to lift their limits.

    The regulations are all of the plan's, or for one case those of these `numbers`.
    """

    plan: Plan
    chances: Array | None = None
    past: PastSeasons | None = None
    numbers: Array | None = None

    def permitted(self, allowed: Array) -> Array:
        """Regulations by cases: which of those that the law has `allowed` may be chosen."""
        permitted = allowed
        if self.chances is not None and self.plan.limited_risks:
            permitted = self._within_risk_limits(self.chances, permitted)
        if self.past is not None and self.plan.change_limits.is_stated:
            numbers = np.arange(len(allowed)) if self.numbers is None else self.numbers
            excess = np.where(permitted, excess_change(self.plan, self.past, numbers[:, None]), np.inf)
            permitted = permitted & (excess == excess.min(axis=0))
        return permitted

    def _within_risk_limits(self, chances: Array, allowed: Array) -> Array:
        """Those allowed and within every limit; or if there are none, the least risky."""
        plan = self.plan
        excess = np.where(allowed, excess_over_limits(plan, chances), np.inf)
        if plan.is_searched and self.numbers is not None:
            order = np.argsort(_summed_chances(plan, chances)[:, 0], kind="stable")
        else:
            order = safest_first(plan)
        least_risky = order[excess[order].argmin(axis=0)]
        is_least_risky = np.arange(len(excess))[:, None] == least_risky
        return (excess == 0) | is_least_risky

    def applied_to(self, values: Array) -> Array:
        """Regulations by cases of values, which are -inf where the law bars one; now also where a limit does."""
        return np.where(self.permitted(np.isfinite(values)), values, -np.inf)


def choose(values: Array, constraints: Constraints, tie: float = 0.0) -> Array:
    """For each case, the number of the permitted regulation of most value. Values within `tie` are equally good."""
    return best_actions(constraints.applied_to(values), tie)


def _summed_chances(plan: Plan, chances: Array) -> Array:
    return chances[:, [risk.limit is not None for risk in plan.risks]].sum(axis=1)


def marks_of(is_barred: Array, chances: Array, change: Array, values: Array) -> Array:
    """For a search, a row for each regulation that is tried. Less is better in every column."""
    return np.column_stack([is_barred, chances, change, -values])


def ranking_keys(plan: Plan, marks: Array) -> Array:
    """From rows of marks, rows of keys that put them in the order of choice. The first key that differs decides."""
    barred = marks[:, 0]
    chances = marks[:, 1:-2, None]
    excess = excess_over_limits(plan, chances)[:, 0]
    risk = np.where(excess > 0, _summed_chances(plan, chances)[:, 0], 0)
    # In single precision, values that differ only by rounding are equal.
    loss = marks[:, -1].astype(np.float32)
    return np.column_stack([np.maximum(barred, 0), excess, risk, np.maximum(marks[:, -2], 0), loss])


def excess_change(plan: Plan, past: PastSeasons, numbers: Array) -> Array:
    """How far each numbered regulation lies beyond the limits on change, and 0 if it keeps them.

    The cases run along the last axis. Crossed levers add up, so that breaking one's limit doesn't free the others.
    """
    offer = plan.regulations
    seasons = SeasonsByRun(offer, numbers)
    max_steps = plan.change_limits.max_steps
    nothing = np.zeros(np.broadcast_shapes(numbers.shape, past.places.shape))
    by_lever = dict.fromkeys(levers_of(plan), nothing)
    for lever, before in past.levels.items():
        levels = levels_by_run(seasons, lever)
        least, most = _level_bounds(plan, lever, before)
        # A level that is not known limits nothing, and `fmax` passes over it.
        beyond = np.fmax(least - levels, levels - most)
        by_lever[lever] = np.fmax(0, beyond / (offer.levels_of(lever)[-1] or 1))
    if offer.crossed:
        for lever in by_lever if max_steps else ():
            by_lever[lever] = np.fmax(by_lever[lever], _steps_on(plan, lever, seasons, past) - max_steps)
        return np.round(sum(by_lever.values()), _DECIMALS)
    excess = functools.reduce(np.fmax, by_lever.values(), nothing)
    if max_steps:
        excess = np.fmax(excess, np.abs(numbers - past.places) - max_steps)
    return np.round(excess, _DECIMALS)


def _steps_on(plan: Plan, lever: str, seasons: SeasonsByRun, past: PastSeasons) -> Array:
    """How many of one lever's levels each season is from the last; NaN where either is not known."""
    offered = plan.regulations.levels_of(lever)
    is_known = np.isfinite(past.places)
    last = SeasonsByRun(plan.regulations, np.where(is_known, past.places, 0).astype(int))
    now, before = (np.interp(levels_by_run(each, lever), offered, np.arange(len(offered))) for each in (seasons, last))
    return np.where(is_known, np.abs(now - before), np.nan)


def _level_bounds(plan: Plan, lever: str, before: Array) -> tuple[Array, Array]:
    """From cases by past seasons of a lever's levels: the least and the most that it may now be, or NaN."""
    limits = plan.change_limits
    least = most = np.full(len(before), np.nan)
    if limits.max_fall is not None:
        least = before[:, -1] * (1 - limits.max_fall)
    if limits.max_rise is not None:
        greatest = np.fmax.reduce(before, axis=1)
        levels = np.append(plan.regulations.levels_of(lever), np.nan)
        one_step_up = levels[np.searchsorted(levels[:-1], greatest, side="right")]
        most = np.fmax(greatest * (1 + limits.max_rise), one_step_up)
        most = np.maximum(most, limits.free_up_to.get(lever, -np.inf))
    return least, most
