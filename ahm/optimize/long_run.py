"""The long-run average where a population can be trapped.

A kill in numbers that goes on under every regulation outruns the growth of a small population, which then never
recovers; so does an Allee effect. The chain has two parts that all but never meet, each with its own average. No one
average exists, and the solver's bounds stay as far apart as the two. Such a problem is solved with a discount so near
to 1 that it stands for the long run: the "vanishing discount" of Puterman, Markov Decision Processes, section 8.2.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ahm.optimize.process import Process
from ahm.optimize.solver import Solution, action_values, solve
from ahm.support.arrays import Array

VANISHING_DISCOUNT = 0.9999
# A state that costs more than this many years of reward to start from is a trap, though a way out may exist.
_TRAP_YEARS = 1000
# Rounds in which a policy may defy valuing: few at first, as a trap is then likely, and more once it is ruled out.
_FIRST_PATIENCE = 3
_SECOND_PATIENCE = 20


def solve_long_run(process: Process, start: Array | None = None, method: Callable[..., Solution] = solve) -> Solution:
    """The best average reward; or, with `gains` set, the vanishing discount's solution."""
    costliest = _TRAP_YEARS * np.ptp(process.rewards.max(axis=0))
    average = method(process, start=start, patience=_FIRST_PATIENCE)
    if average.converged and np.ptp(average.values) <= costliest + average.tie:
        return average
    far_sighted = with_vanishing_discount(process, VANISHING_DISCOUNT, method)
    if not average.converged and average.closed_set is None and np.ptp(far_sighted.values) <= costliest / 2:
        # No trap: an early policy was hard to value. From these values the best one is at hand.
        average = method(process, start=far_sighted.values, patience=_SECOND_PATIENCE)
        if average.converged:
            return average
    return replace(far_sighted, closed_set=average.closed_set)


def with_vanishing_discount(process: Process, discount: float, method: Callable[..., Solution] = solve) -> Solution:
    """A discounted solution in the form of an average one. The discount is already in its `next_values`."""
    solution = method(process, discount)
    gains = (1 - discount) * solution.values
    relative = solution.values - solution.values.max()
    return replace(
        solution,
        values=relative,
        next_values=discount * relative,
        average_reward=float(gains.max()),
        gains=gains,
    )


def evaluate(
    process: Process, stages: Sequence[Array], discount: float, horizon: int | None, start: Array | None = None
) -> Solution:
    """The value of following a solution's `stages` in this process. `start` is a guess at it."""
    if horizon is None:
        followed = process.restricted_to(stages[0])
        if discount == 1:
            return solve_long_run(followed, start)
        return solve(followed, discount, start=start)
    values = following = np.zeros(process.rewards.shape[1])
    for policy in reversed(stages):
        following = values
        values = action_values(process, following, discount)[policy, np.arange(len(values))]
    return Solution.over_horizon(values, following, stages)
