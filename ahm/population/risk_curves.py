"""The chance of each risk at every level of a lever, from simulations at a few.

The lowest and the highest level are simulated, and a gap between two levels is halved for as long as a chance passes
its limit within it. So the last level that keeps a limit is found exactly, if the risk only rises or only falls with
the lever. The levels in the other gaps are interpolated as normal scores, in which a chance is nearly straight.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy import special

from ahm.plan.levers import has_rising_levels, offered_levels
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.events import chances_at_sample_states, limits_of
from ahm.support.arrays import Array

Simulate = Callable[[SeasonsByRun, Array], Array]
"""From seasons, and the number of a case for each, to risks by those pairs."""

# With no more levels than this, halving would try most of them anyway.
_FEW_LEVELS = 8
# A chance may turn back by this much, as where a kill relieves crowding, and still count as steady.
_SLIGHT_TURN = 0.05
# Smaller than any chance that the futures can show.
_UNSEEN = 1e-4
# Nearer than this to 0 or 1, a chance rests on a few futures, and its normal score is mostly noise.
_RARE = 0.003
# Interpolation across such a change of normal score is right to about a percentage point.
_LARGEST_SCORE_CHANGE = 0.6


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def has_steady_risks(plan: Plan) -> bool:
    """Whether the plan offers many rising levels of one lever, and each risk only rises with them, or only falls."""
    if not has_rising_levels(plan) or len(plan.regulations) <= _FEW_LEVELS:
        return False
    chances = chances_at_sample_states(plan)
    falls = np.maximum.accumulate(chances) - chances
    rises = chances - np.minimum.accumulate(chances)
    turns = np.minimum(falls.max(axis=(0, 2)), rises.max(axis=(0, 2)))
    return bool(turns.max() <= _SLIGHT_TURN)


def chances_by_halving(plan: Plan, cases: int, simulate: Simulate, halves_steep_gaps: bool = False) -> Array:
    """Regulations by risks by cases. Unless it also `halves_steep_gaps`, a chance far from its limit is rough."""
    count = len(plan.regulations)
    limits = limits_of(plan)
    chances = np.full((count, len(plan.risks), cases), np.nan)

    def fill_in(levels: Array, their_cases: Array) -> None:
        chances[levels, :, their_cases] = simulate(SeasonsByRun(plan.regulations, levels), their_cases).T

    # A gap is a case, with the numbers of a lower and an upper level.
    case = np.arange(cases)
    lower = np.zeros(cases, int)
    upper = np.full(cases, count - 1)
    fill_in(np.r_[lower, upper], np.r_[case, case])
    while True:
        at_lower = chances[lower, :, case]
        at_upper = chances[upper, :, case]
        is_in_doubt = (at_lower > limits) != (at_upper > limits)
        if halves_steep_gaps:
            is_in_doubt |= is_steep(at_lower, at_upper)
        gaps = np.flatnonzero(is_in_doubt.any(axis=1) & (upper - lower > 1))
        if not len(gaps):
            return interpolated(offered_levels(plan), chances)
        middle = (lower[gaps] + upper[gaps]) // 2
        fill_in(middle, case[gaps])
        case = np.tile(case[gaps], 2)
        lower = np.r_[lower[gaps], middle]
        upper = np.r_[middle, upper[gaps]]


def is_steep(one: Array, other: Array) -> Array:
    """Whether two chances are too far apart to interpolate between."""
    change = _scores(one, _RARE) - _scores(other, _RARE)
    return np.abs(change) > _LARGEST_SCORE_CHANGE


def interpolated(positions: Array, chances: Array) -> Array:
    """With each NaN filled in along the first axis, which has these `positions`. Both ends must be known."""
    is_known = ~np.isnan(chances)
    places = np.arange(len(positions)).reshape(-1, *[1] * (chances.ndim - 1))
    before = np.maximum.accumulate(np.where(is_known, places, 0))
    after = np.minimum.accumulate(np.where(is_known, places, len(positions))[::-1])[::-1]
    at_before = np.take_along_axis(chances, before, axis=0)
    at_after = np.take_along_axis(chances, after, axis=0)
    width = np.where(is_known, 1, positions[after] - positions[before])
    return _between(at_before, at_after, (positions[places] - positions[before]) / width)


def between_knots(positions: Array, knots: Array, at_knots: Array) -> Array:
    """The same where whole rows are known: those numbered as `knots`. It is several times quicker."""
    chances = np.empty((len(positions), *at_knots.shape[1:]))
    chances[knots] = at_knots
    for gap, (before, after) in enumerate(itertools.pairwise(knots.tolist())):
        if after > before + 1:
            shares = (positions[before + 1 : after] - positions[before]) / (positions[after] - positions[before])
            shares = shares.reshape(-1, *[1] * (at_knots.ndim - 1))
            chances[before + 1 : after] = _between(at_knots[gap], at_knots[gap + 1], shares)
    return chances


def _between(one: Array, other: Array, share: Array) -> Array:
    between = special.ndtr((1 - share) * _scores(one, _UNSEEN) + share * _scores(other, _UNSEEN))
    # So a known chance stays as it is, and two that are 0 have only 0 between them.
    return between.clip(np.minimum(one, other), np.maximum(one, other))


def _scores(chances: Array, least: float) -> Array:
    return special.ndtri(chances.clip(least, 1 - least))
