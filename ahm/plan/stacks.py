"""Many levels of a lever as one season, so that what no level moves is worked out once for them all.

A stack's inputs have the levels along a first axis, ahead of the cases. A variable that reads them gains that axis.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.support.arrays import Array, batches

Stack = tuple[Array, Regulation]
"""The numbers of some seasons, and the one season that holds them."""


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def _can_stack(plan: Plan) -> bool:
    """A user's Python function may have been written for one level at a time."""
    definitions = (each for equations in plan.every_equations() for each in equations.definitions.values())
    return not any(map(_calls_a_users_function, definitions))


def _calls_a_users_function(definition: Definition) -> bool:
    expressions = [definition] if isinstance(definition, Expression) else definition.parameters.values()
    return any(expression.is_users_function for expression in expressions)


def stacks_of(plan: Plan, seasons: Sequence[Regulation], most: int) -> Iterator[Stack]:
    """In order. Neighbours that differ only in their inputs are stacked, at `most` so many together."""
    if not _can_stack(plan):
        most = 1

    def kind(number: int) -> tuple[object, ...]:
        season = seasons[number]
        return season.compiled, {name: np.shape(value) for name, value in season.inputs.items()}

    for _, group in itertools.groupby(range(len(seasons)), kind):
        alike = np.array(list(group))
        for batch in batches(len(alike), most):
            numbers = alike[batch]
            yield numbers, _stacked([seasons[number] for number in numbers.tolist()])


def stacks_to_average(plan: Plan, wanted: Array, most: int) -> Iterator[Stack]:
    """The plan's regulations, given as `wanted` or not in each case. Those of a stack are wanted in the same cases.

    Where there is noise, each level has quadrature nodes of its own, and so stands alone.
    """
    if plan.random_names:
        most = 1
    in_use = np.flatnonzero(wanted.any(axis=1)).tolist()
    for _, group in itertools.groupby(in_use, lambda number: wanted[number].tobytes()):
        numbers = list(group)
        for places, season in stacks_of(plan, [plan.regulations[number] for number in numbers], most):
            yield np.take(numbers, places), season


def groups_to_average(plan: Plan, seasons: SeasonsByRun) -> Iterator[tuple[Regulation, Array]]:
    """Each run's own season, with its runs. As above, levels go together only where that is safe."""
    if _can_stack(plan) and not plan.random_names:
        yield from seasons.groups()
        return
    for number in np.unique(seasons.numbers).tolist():
        yield seasons.seasons[number], np.flatnonzero(seasons.numbers == number)


def _stacked(seasons: list[Regulation]) -> Regulation:
    first = seasons[0]
    if len(seasons) == 1:
        return first
    inputs = {}
    for name in first.inputs:
        by_season = np.array([season.inputs[name] for season in seasons])
        inputs[name] = by_season.reshape(len(seasons), -1, 1)
    # No one level's name would be true of them all, in a message.
    return replace(first, name=first.family, inputs=inputs, depth=len(seasons))
