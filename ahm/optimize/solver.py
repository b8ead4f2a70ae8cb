"""Stochastic dynamic programming.

Write T for the Bellman operator, (Tv)(s) = max over allowed a of r(s, a) + d E[v(s') | s, a], with discount d.
For any v at all, let lo and hi be the least and greatest entry of Tv - v. Then (Puterman, Markov Decision
Processes, sections 6.6 and 8.5):

- for d < 1 the optimal value lies between Tv + lo d / (1 - d) and Tv + hi d / (1 - d);
- for d = 1 the optimal average reward lies between lo and hi;

and the policy that is greedy for v does at least as well as the lower bound. We stop when hi - lo is within the
tolerance, and report the midpoint with half the width as the error bound. The bound is about the problem on its
grid, and says nothing of the grid's coarseness.

Because the bound holds however v was found, v is found quickly: by policy iteration, with each policy's value
corrected roughly by a Krylov method, or in a small and stiff problem exactly. Where that fails, as for a policy with
several recurrent classes, damped sweeps take over; the damping makes periodic chains converge. A finite horizon is
exact backward induction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

from ahm.optimize.process import Operator, Process
from ahm.support.arrays import Array
from ahm.support.threads import one_thread

# Far below any digit shown, and well above rounding.
TOLERANCE = 1e-9
# Policy iteration seldom needs 20 rounds, nor a Krylov solve 50 steps. Past these, damped sweeps are the surer way.
_KRYLOV_ROUNDS = 60
_KRYLOV_STEPS = 100
_SWEEPS = 50
# A dense solve of this many states takes about as long as a Krylov method takes to fail.
_MOST_DENSE_STATES = 1000


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` are relative to the best state for an average reward. `next_values` are those a year from now.

    `stages` holds the policy of each year of a horizon, this year's first, and otherwise the one policy. Action values
    within `tie` of each other are equal. `gains` is the average reward by state, where it depends on the start.
    """

    values: Array
    next_values: Array
    stages: Sequence[Array]
    average_reward: float | None
    converged: bool
    error_bound: float
    iterations: int
    closed_set: Array | None = None
    tie: float = 0.0
    gains: Array | None = None

    @property
    def policy(self) -> Array:
        return self.stages[0]


def best_actions(action_values: Array, tie: float = 0.0) -> Array:
    """The best row of each column. Of actions that differ by rounding or a `tie`, the first in the plan."""
    best = action_values.max(axis=0)
    is_best = action_values >= best - 1e-12 * np.abs(best) - tie
    # As `argmax` would give, which is slow along a short first axis.
    actions = len(is_best)
    earliness = (is_best * np.arange(actions, 0, -1, dtype=np.min_scalar_type(actions))[:, None]).max(axis=0)
    return ((actions - earliness) * (earliness > 0)).astype(np.intp)


def action_values(process: Process, values: Array, discount: float) -> Array:
    if not values.any():
        return process.rewards.copy()
    expected = process.expect(values if discount == 1 else discount * values)
    expected += process.rewards
    return expected


def reward_scale(process: Process) -> float:
    """The size of an ordinary reward, which a vast penalty at a few states must not set. Rounding is its floor."""
    best = process.rewards.max(axis=0)
    largest = float(np.abs(best).max())
    ordinary = max(abs(best.max()), np.median(np.abs(best))) or largest
    return float(max(ordinary, 1e-5 * largest)) or 1.0


def solve(
    process: Process,
    discount: float = 1.0,
    horizon: int | None = None,
    *,
    start: Array | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = 1000,
    patience: int = 200,
) -> Solution:
    """The optimal policy. `tolerance` is a share of an ordinary yearly reward; `start` is a guess at the values.

    The search is given up after `patience` rounds in which a policy could not be valued.
    """
    with one_thread():
        if horizon is not None:
            return _backward_induction(process, discount, horizon)
        return _policy_iteration(process, discount, start, tolerance, max_iterations, patience)


def _policy_iteration(
    process: Process, discount: float, start: Array | None, tolerance: float, max_iterations: int, patience: int
) -> Solution:
    values = np.zeros(process.rewards.shape[1]) if start is None else start - start.max()
    target = tolerance * reward_scale(process)
    policy, change = np.full(len(values), -1), np.zeros(len(values))
    closed_set = None
    for iteration in range(1, max_iterations + 1):
        choices = action_values(process, values, discount)
        previous, change = change, choices.max(axis=0) - values
        width = np.ptp(change)
        if width <= target or iteration == max_iterations or not patience:
            break
        if discount == 1 and np.ptp(change - previous) <= 1e-9 * width:
            worst = largest_closed_subset(process, change <= change.min() + 1e-6 * width)
            if worst.any():
                closed_set = worst
                break
        greedy = best_actions(choices)
        is_settled = np.array_equal(greedy, policy)
        if not is_settled:
            policy, advance, is_settled = greedy, process.follow(greedy), len(choices) == 1
        step = None
        if iteration <= _KRYLOV_ROUNDS:
            # A policy that is still changing need only be valued roughly.
            for reduction in [0.1 * target / width] if is_settled else [0.1, 0.01]:
                if (step := _krylov_step(advance, change, discount, reduction)) is not None:
                    break
            if step is None and discount < 1:
                step = _thorough_step(process, policy, change, discount)
        patience -= step is None
        values = values + (_damped_step(advance, change, discount) if step is None else step)
        values -= values.max()
    return certify(values, choices, discount, target, iteration, closed_set)


def certify(
    values: Array, choices: Array, discount: float, target: float, iterations: int, closed_set: Array | None = None
) -> Solution:
    """What one Bellman step from `values`, with these action values, proves."""
    improved = choices.max(axis=0)
    low, high = float((improved - values).min()), float((improved - values).max())
    middle, bound = (low + high) / 2, (high - low) / 2
    if discount == 1:
        improved -= improved.max()
    else:
        improved += middle * discount / (1 - discount)
        bound *= discount / (1 - discount)
    average = middle if discount == 1 else None
    converged = high - low <= target
    # Capped, because a vast penalty at a few states loosens the target.
    tie = min(10 * target, 1e-8 * float(np.median(np.abs(choices.max(axis=0)))))
    return Solution(
        improved, improved, [best_actions(choices, tie)], average, converged, bound, iterations, closed_set, tie
    )


def _krylov_step(advance: Operator, change: Array, discount: float, reduction: float) -> Array | None:
    """The correction x with x - d P x = change, up to a constant; None if the method made no headway.

    Adding x's mean moves the eigenvalue of constants, 1 - d, away from zero and leaves the others alone.
    """

    def apply(step: Array) -> Array:
        image = advance(step)
        image *= -discount
        image += step
        image += step.sum() / len(step)
        return image

    width = np.ptp(change)
    wanted = (change - change.mean()) / width
    operator = LinearOperator((len(change), len(change)), apply, dtype=float)
    with np.errstate(all="ignore"):
        step, _ = bicgstab(operator, wanted, rtol=max(reduction, 1e-10), maxiter=_KRYLOV_STEPS)
        residual = wanted - apply(step)
        # A vast step means that the policy has several recurrent classes, and no finite relative values.
        is_better = np.ptp(residual) < 0.5 and np.ptp(step) < 1e6
    return step * width if is_better else None


def _thorough_step(process: Process, policy: Array, change: Array, discount: float) -> Array | None:
    """The same correction where a discount near 1 and a slow chain defeat the quick method."""
    size, wanted = len(change), change - change.mean()
    if size <= _MOST_DENSE_STATES:
        transitions = process.moves_under(policy) @ process.spread(np.eye(size).ravel()).reshape(size, -1).T
        return np.linalg.solve(np.eye(size) - discount * transitions + 1 / size, wanted)
    advance = process.follow(policy)
    operator = LinearOperator((size, size), lambda step: step - discount * advance(step) + step.mean(), dtype=float)
    step, _ = gmres(operator, wanted, rtol=1e-6, restart=min(150, 2**27 // size), maxiter=3)
    return step if np.ptp(wanted - operator @ step) < 0.5 * np.ptp(wanted) else None


def _damped_step(advance: Operator, change: Array, discount: float) -> Array:
    step = change / 2
    for _ in range(_SWEEPS):
        step = (step + change + discount * advance(step)) / 2
    return step


def _backward_induction(process: Process, discount: float, horizon: int) -> Solution:
    values = following = np.zeros(process.rewards.shape[1])
    stages = []
    for _ in range(horizon):
        choices = action_values(process, values, discount)
        following, values = values, choices.max(axis=0)
        stages.append(best_actions(choices).astype(np.int32))
    return Solution(values, following, stages[::-1], None, True, 0.0, horizon)


def largest_closed_subset(process: Process, candidates: Array) -> Array:
    """Those of the candidate states from which no allowed action can lead outside them."""
    allowed = np.isfinite(process.rewards)
    while candidates.any():
        leaves = np.any(allowed & (process.expect(1.0 - candidates) > 1e-12), axis=0)
        if not (candidates & leaves).any():
            break
        candidates = candidates & ~leaves
    return candidates
