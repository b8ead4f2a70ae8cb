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
from typing import Self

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
# A policy that is still changing need only be valued roughly. These reductions of the residual are tried in turn.
_ROUGH_REDUCTIONS = (0.1, 0.01)
# A step that leaves more than this share of the residual has made no headway.
_MOST_RESIDUAL = 0.5
# A step so many times the change means that the policy has several recurrent classes, and no finite relative values.
_VAST_STEP = 1e6
# The vectors that GMRES keeps: at most so many, in a gigabyte.
_GMRES_VECTORS = 150
_GMRES_ENTRIES = 2**27
_ROUNDING = 1e-12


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

    @classmethod
    def over_horizon(cls, values: Array, next_values: Array, stages: Sequence[Array]) -> Self:
        """From backward induction, which is exact."""
        return cls(
            values, next_values, stages, average_reward=None, converged=True, error_bound=0.0, iterations=len(stages)
        )

    @property
    def policy(self) -> Array:
        return self.stages[0]


def best_actions(action_values: Array, tie: float = 0.0) -> Array:
    """The best row of each column. Of actions that differ by rounding or a `tie`, the first in the plan."""
    best = action_values.max(axis=0)
    is_best = action_values >= best - _ROUNDING * np.abs(best) - tie
    # As `argmax` would give, which is slow along a short first axis.
    actions = len(is_best)
    countdown = np.arange(actions, 0, -1, dtype=np.min_scalar_type(actions))
    earliness = (is_best * countdown[:, None]).max(axis=0)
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
    policy = np.full(len(values), -1)
    change = np.zeros(len(values))
    closed_set = None
    for iteration in range(1, max_iterations + 1):
        choices = action_values(process, values, discount)
        previous = change
        change = choices.max(axis=0) - values
        width = np.ptp(change)
        if width <= target or iteration == max_iterations or not patience:
            break
        is_stalled = discount == 1 and np.ptp(change - previous) <= 1e-9 * width
        if is_stalled:
            worst = worst_closed_set(process, change)
            if worst.any():
                closed_set = worst
                break
        greedy = best_actions(choices)
        is_new = not np.array_equal(greedy, policy)
        if is_new:
            policy = greedy
            advance = process.follow(policy)
        step = None
        if iteration <= _KRYLOV_ROUNDS:
            may_change = is_new and len(choices) > 1
            reductions = _ROUGH_REDUCTIONS if may_change else (0.1 * target / width,)
            step = _first_krylov_step(advance, change, discount, reductions)
            if step is None and discount < 1:
                step = _thorough_step(process, policy, change, discount)
        if step is None:
            patience -= 1
            step = _damped_step(advance, change, discount)
        values = values + step
        values -= values.max()
    return certify(values, choices, discount, target, iteration, closed_set)


def certify(
    values: Array, choices: Array, discount: float, target: float, iterations: int, closed_set: Array | None = None
) -> Solution:
    """What one Bellman step from `values`, with these action values, proves."""
    improved = choices.max(axis=0)
    # Capped, because a vast penalty at a few states loosens the target.
    tie = min(10 * target, 1e-8 * float(np.median(np.abs(improved))))
    change = improved - values
    low, high = float(change.min()), float(change.max())
    middle = (low + high) / 2
    bound = (high - low) / 2
    if discount == 1:
        average = middle
        improved -= improved.max()
    else:
        average = None
        improved += middle * discount / (1 - discount)
        bound *= discount / (1 - discount)
    return Solution(
        values=improved,
        next_values=improved,
        stages=[best_actions(choices, tie)],
        average_reward=average,
        converged=high - low <= target,
        error_bound=bound,
        iterations=iterations,
        closed_set=closed_set,
        tie=tie,
    )


def _first_krylov_step(advance: Operator, change: Array, discount: float, reductions: Sequence[float]) -> Array | None:
    """From the first of these reductions at which the method makes headway."""
    for reduction in reductions:
        step = _krylov_step(advance, change, discount, reduction)
        if step is not None:
            return step
    return None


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
        is_better = np.ptp(residual) < _MOST_RESIDUAL and np.ptp(step) < _VAST_STEP
    return step * width if is_better else None


def _thorough_step(process: Process, policy: Array, change: Array, discount: float) -> Array | None:
    """The same correction where a discount near 1 and a slow chain defeat the quick method."""
    size = len(change)
    wanted = change - change.mean()
    if size <= _MOST_DENSE_STATES:
        spread = process.spread(np.eye(size).ravel()).reshape(size, -1).T
        transitions = process.moves_under(policy) @ spread
        return np.linalg.solve(np.eye(size) - discount * transitions + 1 / size, wanted)
    advance = process.follow(policy)
    operator = LinearOperator((size, size), lambda step: step - discount * advance(step) + step.mean(), dtype=float)
    step, _ = gmres(operator, wanted, rtol=1e-6, restart=min(_GMRES_VECTORS, _GMRES_ENTRIES // size), maxiter=3)
    residual = wanted - operator @ step
    return step if np.ptp(residual) < _MOST_RESIDUAL * np.ptp(wanted) else None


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
        following = values
        values = choices.max(axis=0)
        stages.append(best_actions(choices).astype(np.int32))
    return Solution.over_horizon(values, following, stages[::-1])


def worst_closed_set(process: Process, change: Array) -> Array:
    """The states that gain least from a Bellman step, which made this `change`, and that can't be left."""
    return largest_closed_subset(process, change <= change.min() + 1e-6 * np.ptp(change))


def largest_closed_subset(process: Process, candidates: Array) -> Array:
    """Those of the candidate states from which no allowed action can lead outside them."""
    allowed = np.isfinite(process.rewards)
    while candidates.any():
        leaves = np.any(allowed & (process.expect(1.0 - candidates) > _ROUNDING), axis=0)
        if not (candidates & leaves).any():
            break
        candidates = candidates & ~leaves
    return candidates
