"""The chance of each risk from every state of a grid, so that a policy keeps the limits in later years too."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ahm.optimize.space import SHRINK, Space
from ahm.plan.levers import only_lever
from ahm.plan.parts import State
from ahm.plan.regulations import Regulation
from ahm.population.events import chances_under
from ahm.population.model import StateSpaceModel
from ahm.support import limits
from ahm.support.arrays import Array, Numeric, batches
from ahm.support.cache import Cache, Shelf

# Futures from each state: as many as take a few seconds in all, within these bounds.
_WORK = 4e7
_FEWEST_FUTURES, _MOST_FUTURES = 64, 1024
# With so many, the standard error of a chance is at most about three percentage points.
ENOUGH_FUTURES = 256
_FUTURES_AT_ONCE = 2**16
# Where the work is too much, only so many levels of the running season are simulated.
_RUNNING_LEVELS = 6
# Smaller than any chance that the futures can show.
_UNSEEN = 1e-4
# Along a single long axis, few states with many futures are more precise than every state with few.
_FIRST_GAPS = 32
_USUAL_POINTS = 128
_LARGEST_INTERPOLATED_CHANGE = 0.05
# One for each model and running season.
_CHANCES_BY_POINT = Shelf("chances by grid point", 2048)


def futures_per_state(space: Space, models: int) -> int:
    return _affordable_futures(space, models, len(_running_knots(space, models)))


def _affordable_futures(space: Space, models: int, running_seasons: int) -> int:
    plan = space.plan
    states = _USUAL_POINTS if _is_one_long_axis(space) else space.size
    years = max(risk.years for risk in plan.risks)
    steps = models * len(plan.regulations) * running_seasons * states * years
    return int(_power_of_two_within(np.clip(_WORK / steps, _FEWEST_FUTURES, _MOST_FUTURES)))


def _running_knots(space: Space, models: int) -> Array:
    """The running seasons to simulate. A level only shifts the numbers, so most of many can be interpolated."""
    plan = space.plan
    count = len(plan.regulations) if plan.decision_lag else 1
    if only_lever(plan) and count > _RUNNING_LEVELS and _affordable_futures(space, models, count) < ENOUGH_FUTURES:
        return np.linspace(0, count - 1, _RUNNING_LEVELS).round().astype(int)
    return np.arange(count)


def chances_on_grid(space: Space, models: Sequence[StateSpaceModel], cache: Cache) -> Array:
    """Models by regulations by risks by the states of a solution. Each state is taken as known."""
    plan = space.plan
    knots = _running_knots(space, len(models))
    running_seasons = [plan.regulations[knot] for knot in knots] if plan.decision_lag else [None]
    needed = 16.0 * len(models) * len(plan.regulations) * len(plan.risks) * plan.layers * space.size
    limits.require_memory(needed, f"{plan.source}: the risks on {space.size:,} states", SHRINK)
    chances = np.empty((len(models), len(plan.regulations), len(plan.risks), len(running_seasons), space.size))
    futures = futures_per_state(space, len(models))
    for (index, model), (layer, running) in itertools.product(enumerate(models), enumerate(running_seasons)):
        simulate = functools.partial(_simulated, space, model, running, futures)
        if _is_one_long_axis(space):
            # The wider and finer grids that check this one have most of their points in common.
            key = (plan.domain, plan.regulations, plan.risks, model.model, space.posterior, running, futures)
            known: dict[float, Array] = cache.get(_CHANCES_BY_POINT, key, dict)
            chances[index, :, :, layer] = _along_axis(space, simulate, known)
        else:
            chances[index, :, :, layer] = simulate(np.arange(space.size))
    if plan.decision_lag and len(knots) < len(plan.regulations):
        levels = np.array([regulation.level for regulation in plan.regulations])
        chances = _at_every_level(chances, levels, knots)
    return chances.reshape(*chances.shape[:3], -1)


def _at_every_level(chances: Array, levels: Array, knots: Array) -> Array:
    """Along the axis of the running season. As normal scores, chances are nearly straight in the level."""
    shares = np.array([np.interp(levels, levels[knots], row) for row in np.eye(len(knots))])
    scores = special.ndtri(chances.clip(_UNSEEN, 1 - _UNSEEN))
    found = special.ndtr(np.einsum("...ks,kl->...ls", scores, shares))
    return np.where(found < 2 * _UNSEEN, 0.0, found)


def _is_one_long_axis(space: Space) -> bool:
    return len(space.axes) == 1 and space.size > _USUAL_POINTS


def _simulated(space: Space, model: StateSpaceModel, running: Regulation | None, futures: int, numbers: Array) -> Array:
    """Regulations by risks by the numbered states."""
    plan = space.plan
    draws = {
        name: values[np.arange(futures) * len(values) // futures][None]
        for name, values in model.posterior.draws.items()
    }
    parts = [
        chances_under(model, draws | space.states(numbers[batch]), running, plan.regulations, futures)
        for batch in batches(len(numbers), _FUTURES_AT_ONCE // futures)
    ]
    return np.concatenate(parts, axis=2)


def _along_axis(space: Space, simulate: Callable[[Array], Array], known: dict[float, Array]) -> Array:
    """Gaps between simulated points are split until no chance changes much across one, and are then interpolated.

    They are split at powers of two, so that a grid with half the step has the same chances at the same states. `known`
    keeps those by state.
    """
    state = space.axes[0]
    grid = space.grid[state.name]
    places = _first_places(state, grid)
    while True:
        new = np.array([place for place in places if grid[place] not in known], int)
        if len(new):
            known.update(zip(grid[new], np.moveaxis(simulate(new), 2, 0), strict=True))
        chances = np.stack([known[point] for point in grid[places]], axis=2)
        is_steep = np.abs(np.diff(chances)).max(axis=(0, 1)) > _LARGEST_INTERPOLATED_CHANGE
        gaps = np.diff(places)
        to_split = np.flatnonzero(is_steep & (gaps > 1))
        if not len(to_split):
            return np.apply_along_axis(functools.partial(np.interp, grid, grid[places]), 2, chances)
        places = np.insert(places, to_split + 1, places[to_split] + _power_of_two_within(gaps[to_split] - 1))


def _first_places(state: State, grid: Array) -> Array:
    """Evenly spaced, and from the first grid's foot, so that widening moves none of them."""
    foot, top = np.searchsorted(grid, state.first_grid[[0, -1]]).clip(0, len(grid) - 1)
    stride = _power_of_two_within(max((top - foot) // _FIRST_GAPS, 1))
    return np.unique(np.r_[0, foot % stride : len(grid) : stride, top, len(grid) - 1])


def _power_of_two_within(limit: Numeric) -> Numeric:
    return 2 ** np.log2(limit).astype(int)
