"""The chance of each risk from every state of a grid, so that a policy keeps the limits in later years too."""

import itertools
from collections.abc import Sequence

import numpy as np

from ahm import limits
from ahm.arrays import Array
from ahm.optimize.space import SHRINK, Space
from ahm.plan.parts import Model
from ahm.population.events import chances_under

# Futures from each state: as many as take a few seconds in all, within these bounds.
_WORK = 4e7
_FEWEST_FUTURES, _MOST_FUTURES = 64, 1024
_FUTURES_AT_ONCE = 2**16


def chances_on_grid(space: Space, models: Sequence[Model]) -> Array:
    """Models by regulations by risks by the states of a solution. Each state is taken as known."""
    plan = space.plan
    runnings = plan.regulations if plan.decision_lag else [None]
    shape = (len(models), len(plan.regulations), len(plan.risks), len(runnings), space.size)
    limits.require_memory(16.0 * np.prod(shape), f"{plan.source}: the risks on {space.size:,} states", SHRINK)
    steps = np.prod(shape) / len(plan.risks) * max(risk.years for risk in plan.risks)
    size = int(np.clip(2 ** np.floor(np.log2(_WORK / steps)), _FEWEST_FUTURES, _MOST_FUTURES))
    chances, chunk = np.empty(shape), _FUTURES_AT_ONCE // size
    for (index, model), (layer, running) in itertools.product(enumerate(models), enumerate(runnings)):
        draws = {name: values[np.arange(size) * len(values) // size][None] for name, values in model.draws.items()}
        for start in range(0, space.size, chunk):
            states = space.states(np.arange(start, min(start + chunk, space.size)))
            under = chances_under(plan, model, draws | states, running, plan.regulations, size)
            chances[index, :, :, layer, start : start + chunk] = under
    return chances.reshape(*shape[:3], -1)
