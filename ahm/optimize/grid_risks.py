"""The chance of each risk from every state of a grid, so that a policy keeps the limits in later years too."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ahm import limits
from ahm.arrays import Array, Numeric
from ahm.optimize.space import SHRINK, Space
from ahm.plan.parts import Model, Regulation
from ahm.population.events import chances_under

# Futures from each state: as many as take a few seconds in all, within these bounds.
_WORK = 4e7
_FEWEST_FUTURES, _MOST_FUTURES = 64, 1024
_FUTURES_AT_ONCE = 2**16
# Along a single long axis, few states with many futures are more precise than every state with few.
_FIRST_GAPS, _USUAL_POINTS = 32, 128
_LARGEST_INTERPOLATED_CHANGE = 0.05


def futures_per_state(space: Space, models: int) -> int:
    plan = space.plan
    states = _USUAL_POINTS if _is_one_long_axis(space) else space.size
    steps = models * len(plan.regulations) ** (1 + plan.decision_lag) * states * max(risk.years for risk in plan.risks)
    return int(_power_of_two_within(np.clip(_WORK / steps, _FEWEST_FUTURES, _MOST_FUTURES)))


def chances_on_grid(space: Space, models: Sequence[Model]) -> Array:
    """Models by regulations by risks by the states of a solution. Each state is taken as known."""
    plan = space.plan
    runnings = plan.regulations if plan.decision_lag else [None]
    shape = (len(models), len(plan.regulations), len(plan.risks), len(runnings), space.size)
    limits.require_memory(16.0 * np.prod(shape), f"{plan.source}: the risks on {space.size:,} states", SHRINK)
    chances, futures = np.empty(shape), futures_per_state(space, len(models))
    for (index, model), (layer, running) in itertools.product(enumerate(models), enumerate(runnings)):
        simulate = functools.partial(_simulated, space, model, running, futures)
        if _is_one_long_axis(space):
            chances[index, :, :, layer] = _along_axis(space.axes[0].grid, simulate)
        else:
            chances[index, :, :, layer] = simulate(np.arange(space.size))
    return chances.reshape(*shape[:3], -1)


def _is_one_long_axis(space: Space) -> bool:
    return len(space.axes) == 1 and space.size > _USUAL_POINTS


def _simulated(space: Space, model: Model, running: Regulation | None, futures: int, numbers: Array) -> Array:
    """Regulations by risks by the numbered states."""
    plan, chunk = space.plan, _FUTURES_AT_ONCE // futures
    draws = {name: values[np.arange(futures) * len(values) // futures][None] for name, values in model.draws.items()}
    parts = [
        chances_under(plan, model, draws | space.states(some), running, plan.regulations, futures)
        for some in np.split(numbers, range(chunk, len(numbers), chunk))
    ]
    return np.concatenate(parts, axis=2)


def _along_axis(grid: Array, simulate: Callable[[Array], Array]) -> Array:
    """Gaps between simulated points are split until no chance changes much across one, and are then interpolated.

    They are split at powers of two, so that a grid with half the step has the same chances at the same states.
    """
    last = len(grid) - 1
    known = np.r_[0 : last : _power_of_two_within(last // _FIRST_GAPS), last]
    chances = simulate(known)
    while True:
        is_steep, gaps = np.abs(np.diff(chances)).max(axis=(0, 1)) > _LARGEST_INTERPOLATED_CHANGE, np.diff(known)
        before = np.flatnonzero(is_steep & (gaps > 1))
        if not len(before):
            return np.apply_along_axis(functools.partial(np.interp, grid, grid[known]), 2, chances)
        middles = known[before] + _power_of_two_within(gaps[before] - 1)
        chances = np.insert(chances, before + 1, simulate(middles), axis=2)
        known = np.insert(known, before + 1, middles)


def _power_of_two_within(limit: Numeric) -> Numeric:
    return 2 ** np.log2(limit).astype(int)
