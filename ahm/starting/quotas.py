"""The quotas that a first plan offers: close together about the recent kill, and further apart above it."""

import math

from ahm.plan.levers import RECENT_SEASONS
from ahm.starting.facts import are_whole
from ahm.support.arrays import Array
from ahm.support.phrases import round_step, to_digits

# Steps as shares of the kill: up to half as much again as any recent one, and beyond that.
_FINE_STEP = 0.1
_COARSE_STEP = 0.25
_NEAR = 1.5
# Beside its growth, a herd that is far above its goal can be asked to lose this share a year.
_FASTEST_CUT = 0.15
# Beyond so many times the recent kill, each level is half as much again as the one before.
_FAR = 6
# A herd's levels are searched and not listed, so they can be many. Its share of males answers to small changes.
CLOSE_STEP = 0.06


def quotas_for(kills: Array, animals: float, growth: float) -> list[float]:
    """`animals` is the most that there are likely to be, and `growth` their greatest yearly growth."""
    is_whole = are_whole(kills) and bool(kills.any() or animals > 1 / _FINE_STEP)
    recent = kills[-RECENT_SEASONS:]
    # After closed seasons the first step is the quota that reopens the hunt, so it is scaled to the animals.
    usual = recent.mean() or growth * animals
    near = _NEAR * recent.max()
    top = max(2 * recent.max(), 1.2 * kills.max(), (0.75 * growth + _FASTEST_CUT) * animals)
    quotas = [0.0]
    while quotas[-1] < top or len(quotas) < 4:
        last = quotas[-1]
        if last < near or not last:
            widest = _FINE_STEP * max(usual, last / _NEAR)
        else:
            widest = max(_FINE_STEP * usual, _COARSE_STEP * last * (2 if last > _FAR * usual else 1))
        step = round_step(widest, is_whole)
        quotas.append(to_digits(step * math.floor(last / step + 1 + 1e-9), 10))
    return quotas


def levels_by_share(lowest: float, highest: float) -> list[float]:
    """0, and then whole round numbers, each a few percent above the last."""
    step = round_step(max(lowest, 1), is_whole=True)
    levels = [0.0, step * max(1, math.floor(lowest / step))]
    while levels[-1] < highest or len(levels) < 4:
        step = round_step(CLOSE_STEP * levels[-1], is_whole=True)
        # Where the step changes, the next multiple may be too close to be worth a level.
        levels.append(step * math.floor(levels[-1] / step + 1.5))
    return levels
