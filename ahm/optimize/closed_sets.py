"""Sets of states that can't be left, which make a long-run average meaningless."""

import numpy as np

from ahm.optimize.process import Process
from ahm.optimize.solver import largest_closed_subset
from ahm.optimize.space import Space
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Keyword, Notice
from ahm.support.phrases import counted


def trap_at_lower_edge(space: Space, process: Process) -> Array:
    """The states at the foot of a driven state's grid that no regulation can leave."""
    at_edge = np.zeros(space.shape, bool)
    for axis in range(len(space.driven)):
        np.moveaxis(at_edge, axis, 0)[0] = True
    layers = process.rewards.shape[1] // space.size
    return largest_closed_subset(process, np.tile(at_edge.ravel(), layers))


def refuse_closed_set(space: Space, closed: Array) -> None:
    numbers = np.unique(np.flatnonzero(closed) % space.size)
    if len(numbers):
        first = space.states(numbers[:1])
        example = ", ".join(f"{name} = {first[name].item():g}" for name in space.plan.state_names)
        fault = Notice(
            "bad_plan",
            "objective",
            f"the long-run average is meaningless here. There is a closed set of {counted(len(numbers), 'state')}, "
            f"such as {example}, that no regulation can leave, as with extinction. The average then depends on where "
            "the population starts, or is that of the closed set whatever is done. Give a `discount` (such as 0.98) or "
            "a `horizon` under [objective], or load the plan with ",
            Keyword("discount", 0.98),
            ". If extinction is no real risk, leave `from` out of the grid instead.",
            source=space.plan.source,
        )
        raise InputError(fault)
