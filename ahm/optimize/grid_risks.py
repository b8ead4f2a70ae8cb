"""The chance of each risk from every state of a grid, so that a policy keeps the limits in later years too."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ahm.filters.particles import PARTICLES_AT_ONCE
from ahm.optimize.space import SHRINK, Space
from ahm.plan.levers import offered_levels, only_lever
from ahm.plan.parts import State
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.events import chances_under
from ahm.population.model import StateSpaceModel
from ahm.population.risk_curves import between_knots, chances_by_halving, has_steady_risks, is_steep
from ahm.support import limits
from ahm.support.arrays import Array, Numeric, batches
from ahm.support.cache import Cache, Shelf

# Futures from each state under each model: as many as take a few seconds in all, within these bounds.
_WORK = 4e7
_FEWEST_FUTURES, _MOST_FUTURES = 64, 1024
# With so many, the standard error of a chance is at most about three percentage points.
_ENOUGH_FUTURES = 256
# Where the work is too much, only so many levels of the running season are simulated.
_RUNNING_LEVELS = 6
# Along a single axis, few states with many futures are more precise than every state with few.
_FIRST_GAPS = 32
_USUAL_POINTS = 128
# For one chance: under each model, and while one model's running seasons are filled in.
_BYTES_KEPT = 16.0
_BYTES_TO_INTERPOLATE = 64
# One for each model and running season.
_CHANCES_BY_POINT = Shelf("chances by grid point", 2048)


def futures_per_state(space: Space, models: int) -> int:
    return _affordable_futures(space, models, len(_running_knots(space, models)))


def _affordable_futures(space: Space, models: int, running_seasons: int) -> int:
    plan = space.plan
    states = min(space.size, _USUAL_POINTS) if len(space.axes) == 1 else space.size
    years = max(risk.years for risk in plan.risks)
    steps = models * len(plan.regulations) * running_seasons * states * years
    # Each model has its own draws, whose errors average out.
    most = max(_MOST_FUTURES // models, _ENOUGH_FUTURES)
    return int(_power_of_two_within(np.clip(_WORK / steps, _FEWEST_FUTURES, most)))


def _running_knots(space: Space, models: int) -> Array:
    """The running seasons to simulate. A level only shifts the numbers, so most of many can be interpolated."""
    plan = space.plan
    count = len(plan.regulations) if plan.decision_lag else 1
    if only_lever(plan) and count > _RUNNING_LEVELS and _affordable_futures(space, models, count) < _ENOUGH_FUTURES:
        return np.linspace(0, count - 1, _RUNNING_LEVELS).round().astype(int)
    return np.arange(count)


def chances_on_grid(space: Space, models: Sequence[StateSpaceModel], cache: Cache) -> Array:
    """Models by regulations by risks by the states of a solution. Each state is taken as known."""
    plan = space.plan
    bytes_each = _BYTES_KEPT * len(models) + _BYTES_TO_INTERPOLATE * plan.decision_lag
    needed = bytes_each * len(plan.regulations) * len(plan.risks) * plan.layers * space.size
    limits.require_memory(needed, f"{plan.source}: the risks on {space.size:,} states", SHRINK)
    futures = futures_per_state(space, len(models))
    knots = _running_knots(space, len(models))
    running = [plan.regulations[knot] for knot in knots] if plan.decision_lag else [None]
    by_model = []
    for model in models:
        chances = np.array([_at_every_state(space, model, season, futures, cache) for season in running])
        if plan.decision_lag and len(knots) < len(plan.regulations):
            chances = between_knots(offered_levels(plan), knots, chances)
        by_model.append(np.concatenate(chances, axis=2))
    return np.array(by_model)


def _at_every_state(
    space: Space, model: StateSpaceModel, running: Regulation | None, futures: int, cache: Cache
) -> Array:
    plan = space.plan
    simulate = functools.partial(_simulated, space, model, running, futures)
    if len(space.axes) > 1:
        return simulate(np.arange(space.size))
    # The wider and finer grids that check this one have most of their points in common.
    key = (plan.domain, plan.regulations, plan.risks, model.model, space.posterior, running, futures)
    return _along_axis(space, simulate, cache.get(_CHANCES_BY_POINT, key, dict))


def _simulated(space: Space, model: StateSpaceModel, running: Regulation | None, futures: int, numbers: Array) -> Array:
    """Regulations by risks by the numbered states."""
    plan = space.plan
    draws = {
        name: values[np.arange(futures) * len(values) // futures][None]
        for name, values in model.posterior.draws.items()
    }

    def under(seasons: Sequence[Regulation], cases: Array) -> Array:
        parts = []
        for batch in batches(len(cases), PARTICLES_AT_ONCE // futures):
            states = space.states(numbers[cases[batch]])
            theirs = [season.of_runs(batch) for season in seasons]
            parts.append(chances_under(model, draws | states, running, theirs, futures))
        return np.concatenate(parts, axis=2)

    def each_under_its_own(levels: SeasonsByRun, cases: Array) -> Array:
        ((stacked, _),) = levels.groups()
        return under([stacked], cases)[0]

    if has_steady_risks(plan):
        return chances_by_halving(plan, len(numbers), each_under_its_own, halves_steep_gaps=True)
    return under(plan.regulations, np.arange(len(numbers)))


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
        chances = np.array([known[point] for point in grid[places]])
        gaps = np.diff(places)
        to_split = np.flatnonzero(is_steep(chances[:-1], chances[1:]).any(axis=(1, 2)) & (gaps > 1))
        if not len(to_split):
            break
        places = np.insert(places, to_split + 1, places[to_split] + _power_of_two_within(gaps[to_split] - 1))
    return np.moveaxis(between_knots(grid, places, chances), 0, 2)


def _first_places(state: State, grid: Array) -> Array:
    """Evenly spaced, and from the first grid's foot, so that widening moves none of them."""
    foot, top = np.searchsorted(grid, state.first_grid[[0, -1]]).clip(0, len(grid) - 1)
    stride = _power_of_two_within(max((top - foot) // _FIRST_GAPS, 1))
    return np.unique(np.r_[0, foot % stride : len(grid) : stride, top, len(grid) - 1])


def _power_of_two_within(limit: Numeric) -> Numeric:
    return 2 ** np.log2(limit).astype(int)
