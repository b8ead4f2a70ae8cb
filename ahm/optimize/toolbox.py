"""pymdptoolbox as a second solver, kept clear of its traps.

- Its value iteration stops with values far from the truth, so discounted problems use its policy iteration.
- That fails with no discount, so average rewards use its relative value iteration, on a chain made aperiodic.
- It stops silently at its iteration limit, so convergence and the bound come from our own Bellman step.
- It has no barred actions, so a barred one is a worse-paid copy of an allowed one.
- Its input check takes memory in the square of the states and rejects rounding, so it is passed over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from mdptoolbox import mdp
from scipy import sparse

from ahm.optimize.process import Process
from ahm.optimize.solver import (
    TOLERANCE,
    Solution,
    action_values,
    certify,
    reward_scale,
    worst_closed_set,
)
from ahm.optimize.space import Space, kronecker
from ahm.support import limits
from ahm.support.arrays import Array

_REMEDY = "Use the native solver or a larger `step` in a `grid`"
# A chance of staying put, which ends any cycle and changes neither the policy nor the average.
_STAY = 0.1
# A prime, so that the sampled rows don't keep step with an axis of the grid.
_SAMPLED_ROWS = 199


def explicit_matrices(space: Space, process: Process) -> list[sparse.csr_array]:
    """The full transition matrix of each action. A barred action's row is that of the first allowed one."""
    actions, size = process.rewards.shape
    errors = space.error_matrix()
    free = kronecker(space.free_operators)
    _require_memory(space, process, errors, free)
    spread = sparse.kron(errors, free, format="csr")
    spread = sparse.block_diag([spread] * (size // space.size), format="csr")
    allowed = np.isfinite(process.rewards)
    fallback = allowed.argmax(axis=0)
    return [process.moves_under(np.where(allowed[action], action, fallback)) @ spread for action in range(actions)]


def _require_memory(space: Space, process: Process, errors: sparse.csr_array, free: sparse.csr_array) -> None:
    """By an upper estimate from a sample of rows, before the factors are multiplied out."""
    actions, size = process.rewards.shape
    sample = process.moves[:: max(1, process.moves.shape[0] // _SAMPLED_ROWS)]
    points = sample.indices // space.free_size
    landed = sparse.csr_array((sample.data, points, sample.indptr), (sample.shape[0], space.landing_size))
    per_row = np.diff((landed @ errors).indptr).max() * free.nnz / space.free_size
    entries = (actions + 2) * size * per_row + errors.nnz * free.nnz * size / space.size
    # A value and an index take 12 bytes.
    limits.require_memory(12 * entries, f"{space.plan.source}: the full transition matrices", _REMEDY)


def payable_rewards(process: Process) -> Array:
    """States by actions, to go with `explicit_matrices`."""
    allowed = np.isfinite(process.rewards)
    fallback = process.rewards[allowed.argmax(axis=0), np.arange(allowed.shape[1])]
    return np.where(allowed, process.rewards, fallback - reward_scale(process)).T


def _started(
    kind: type[mdp.MDP], matrices: list[sparse.csr_array], rewards: Array, *given: Any, **named: Any
) -> mdp.MDP:
    """A solver that has checked a problem of one state, and holds ours in its place."""

    class Unchecked(kind):
        def _computeTransition(self, transitions: Any) -> tuple[sparse.csr_matrix, ...]:
            self.S, self.A = rewards.shape
            return tuple(sparse.csr_matrix(matrix) for matrix in matrices)

        def _computeReward(self, reward: Any, transitions: Any) -> tuple[Array, ...]:
            return tuple(rewards.T.copy())

    return Unchecked(np.ones((1, 1, 1)), np.zeros((1, 1)), *given, **named)


def _run_toolbox(
    matrices: list[sparse.csr_array], rewards: Array, discount: float, horizon: int | None, target: float
) -> mdp.MDP:
    if horizon is not None:
        # Started with a discount of 1, it would print a warning that doesn't apply to a finite horizon.
        solver = _started(mdp.FiniteHorizon, matrices, rewards, 0.5, horizon)
        solver.discount = discount
    elif discount < 1:
        # It values each policy by a dense solve, with four square matrices in hand.
        limits.require_memory(32 * len(rewards) ** 2, "pymdptoolbox's policy iteration", _REMEDY)
        solver = _started(mdp.PolicyIteration, matrices, rewards, discount, max_iter=100)
    else:
        stay = _STAY * sparse.identity(len(rewards), format="csr")
        aperiodic = [(1 - _STAY) * matrix + stay for matrix in matrices]
        solver = _started(mdp.RelativeValueIteration, aperiodic, rewards, epsilon=target / 2, max_iter=20_000)
    solver.run()
    return solver


def solve_with_toolbox(
    process: Process, matrices: list[sparse.csr_array], discount: float = 1.0, horizon: int | None = None
) -> Solution:
    target = TOLERANCE * reward_scale(process)
    solver = _run_toolbox(matrices, payable_rewards(process), discount, horizon, target)
    values = np.array(solver.V)
    if horizon is not None:
        return Solution.over_horizon(values[:, 0], values[:, 1], list(solver.policy.T))
    if discount == 1:
        values = values * (1 - _STAY)
    choices = action_values(process, values, discount)
    change = choices.max(axis=0) - values
    closed_set = None
    if discount == 1 and np.ptp(change) > target:
        closed_set = worst_closed_set(process, change)
    return certify(values, choices, discount, target, solver.iter, closed_set)


def toolbox_method(space: Space, process: Process) -> Callable[..., Solution]:
    """pymdptoolbox with the signature of our own `solve`. It takes no hints."""
    matrices = explicit_matrices(space, process)

    def method(process: Process, discount: float = 1.0, horizon: int | None = None, **hints: Any) -> Solution:
        return solve_with_toolbox(process, matrices, discount, horizon)

    return method
