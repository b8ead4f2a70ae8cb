"""The combinations of crossed levers that are shown beside the advice."""

import math

import numpy as np

from ahm.optimize.constraints import excess_change
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family
from ahm.support.arrays import Array

# Levels of each of the first two levers. So many fit a terminal.
_MOST_LEVELS = 9
# The grid reaches so many times as far as the advice, or a little past the limit on a rise.
_ROOM = 1.6
_PAST_THE_LIMIT = 1.2


def grid_places(plan: Plan, choice: int, past: PastSeasons) -> list[Array]:
    """By lever, the places of the levels to show. They include the choice's, and a third lever has only that."""
    family = plan.regulations.crossed
    assert family
    centre = _places_of(plan, family, choice)
    places = [np.array([place]) for place in centre]
    for axis in range(2):
        top = _highest_of_interest(plan, family, centre, axis, past)
        levels = list(family.levers.values())[axis][: top + 1]
        if len(levels) <= _MOST_LEVELS:
            places[axis] = np.arange(len(levels))
        else:
            places[axis] = _evenly_spaced(levels, centre[axis])
    return places


def _evenly_spaced(levels: Array, centre: int) -> Array:
    """The places of the lowest level, and of those nearest to even steps from the centre's. Levels may be uneven."""
    stride = math.ceil(len(levels) / (_MOST_LEVELS - 1))
    step = stride * np.ptp(levels) / (len(levels) - 1)
    wanted = levels[centre] + step * np.arange(-_MOST_LEVELS, _MOST_LEVELS + 1)
    leeway = step / stride / 2
    wanted = wanted[(wanted > levels[0] - leeway) & (wanted < levels[-1] + leeway)]
    return np.union1d([0], np.abs(levels[:, None] - wanted).argmin(axis=0))


def numbers_to_compare(plan: Plan, choice: int, past: PastSeasons) -> Array:
    """Every regulation that is no combination; the grid; and the choice's next neighbours."""
    offer = plan.regulations
    numbers = [np.array(offer.uncrossed, int)]
    if family := offer.crossed:
        centre = _places_of(plan, family, choice)
        near = [
            np.clip(place + np.array([-1, 0, 1]), 0, size - 1) for place, size in zip(centre, family.shape, strict=True)
        ]
        numbers += [offer.number_at(family, np.ix_(*each)).ravel() for each in (grid_places(plan, choice, past), near)]
    return np.unique(np.concatenate(numbers))


def _places_of(plan: Plan, family: Family, number: int) -> list[int]:
    """A named season is put at the lowest levels."""
    numbers = plan.regulations.numbers_of(family)
    offset = number - numbers.start if number in numbers else 0
    return list(map(int, np.unravel_index(offset, family.shape)))


def _highest_of_interest(plan: Plan, family: Family, centre: list[int], axis: int, past: PastSeasons) -> int:
    levels = list(family.levers.values())[axis]
    last = len(levels) - 1
    if plan.change_limits.max_rise is None:
        return last
    along: list[Array | int] = list(centre)
    along[axis] = np.arange(len(levels))[:, None]
    excess = excess_change(plan, past, plan.regulations.number_at(family, along))[:, 0]
    within_limit = levels[last - excess[::-1].argmin()]
    reach = max(_PAST_THE_LIMIT * within_limit, _ROOM * levels[centre[axis]])
    return int(np.clip(np.searchsorted(levels, reach) + 1, min(_MOST_LEVELS - 1, last), last))
