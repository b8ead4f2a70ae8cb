"""Each solver behind one interface: build, then solve by any of its methods to the same stopping rule.

All stop when the span of one Bellman step's change is below `span`. They return values and a policy.
"""

import contextlib
import io
from unittest import mock

import numpy as np
from scipy import sparse

from ahm.optimize import solver
from ahm.optimize.space import kronecker
from ahm.optimize.toolbox import explicit_matrices, payable_rewards

EPSILON = 1e-6


def span_for(discount):
    """The span that puts values, or the average reward, within EPSILON / 2."""
    return EPSILON if discount == 1 else EPSILON * (1 - discount) / discount


def full_matrices(space, process, is_active):
    if not is_active:
        return explicit_matrices(space, process)
    size = process.rewards.shape[1]
    spread = sparse.kron(sparse.eye_array(size // space.free_size), kronecker(space.free_operators), format="csr")
    allowed = np.isfinite(process.rewards)
    policies = (np.where(row, action, allowed.argmax(axis=0)) for action, row in enumerate(allowed))
    return [process.moves_under(policy) @ spread for policy in policies]


def allowed_pairs(process, matrices):
    """States, actions, rewards and transition rows, sorted by state, with barred pairs left out."""
    states, actions = np.nonzero(np.isfinite(process.rewards).T)
    rows = sparse.vstack(matrices, format="csr")[actions * process.rewards.shape[1] + states]
    return states, actions, process.rewards[actions, states], rows


class Ahm:
    def __init__(self, space, process, discount, is_active):
        self.process, self.discount, self.methods = process, discount, ["native"]
        process.expect(np.zeros(process.rewards.shape[1]))

    def solve(self, method):
        tolerance = span_for(self.discount) / solver.reward_scale(self.process)
        solution = solver.solve(self.process, self.discount, tolerance=tolerance)
        return solution.values, solution.policy


class QuantEcon:
    def __init__(self, space, process, discount, is_active):
        from quantecon.markov import DiscreteDP

        states, actions, rewards, rows = allowed_pairs(process, full_matrices(space, process, is_active))
        self.problem = DiscreteDP(rewards, sparse.csr_matrix(rows), discount, states, actions)
        self.methods = ["mpi 5", "mpi 10", "mpi 20", "mpi 40", *["pi 0"] * (len(process.rewards[0]) < 3000)]

    def solve(self, method):
        name, sweeps = method.split()
        result = self.problem.solve(name, epsilon=EPSILON, k=int(sweeps), max_iter=100_000)
        return result.v, result.sigma


class Toolbox:
    def __init__(self, space, process, discount, is_active):
        self.matrices = [sparse.csr_matrix(matrix) for matrix in full_matrices(space, process, is_active)]
        self.rewards, self.discount = payable_rewards(process), discount
        self.methods = ["rvi" if discount == 1 else "vi"]

    def solve(self, method):
        from mdptoolbox import mdp

        # Its input check and its bound on iterations cost far more than the solve, and are not counted.
        with mock.patch("mdptoolbox.util.check"), mock.patch.object(mdp.ValueIteration, "_boundIter"):
            if method == "rvi":
                run = mdp.RelativeValueIteration(self.matrices, self.rewards, epsilon=EPSILON, max_iter=100_000)
            else:
                run = mdp.ValueIteration(self.matrices, self.rewards, self.discount, EPSILON, max_iter=100_000)
        with contextlib.redirect_stdout(io.StringIO()):
            run.run()
        return np.array(run.V), np.array(run.policy)


class MdpSolver:
    def __init__(self, space, process, discount, is_active):
        import mdpsolver

        states, self.actions, rewards, rows = allowed_pairs(process, full_matrices(space, process, is_active))
        self.firsts = np.searchsorted(states, np.arange(states[-1] + 2))
        by_state = [range(*ends) for ends in zip(self.firsts, self.firsts[1:], strict=False)]

        def nested(entries):
            return [[entries[rows.indptr[row] : rows.indptr[row + 1]].tolist() for row in some] for some in by_state]

        self.model, self.discount = mdpsolver.model(), discount
        self.model.mdp(
            discount=min(discount, 0.999),
            rewards=[rewards[some.start : some.stop].tolist() for some in by_state],
            tranMatProbs=nested(rows.data),
            tranMatColumns=nested(rows.indices),
        )
        self.methods = ["mpi 5 serial"]
        if rows.nnz < 3e7 and not is_active:
            self.methods += ["mpi 5 parallel", "mpi 20 serial", "mpi 20 parallel"]

    def solve(self, method):
        name, sweeps, threads = method.split()
        states = len(self.firsts) - 1
        # Without a start, it would begin from its last answer.
        self.model.solve(
            algorithm=name,
            tolerance=EPSILON,
            criterion="average" if self.discount == 1 else "discounted",
            parIterLim=int(sweeps),
            initPolicy=[0] * states,
            initValueVector=[0.0] * states,
            makeFinalCheck=False,
            parallel=threads == "parallel",
        )
        return np.array(self.model.getValueVector()), self.actions[self.firsts[:-1] + self.model.getPolicy()]


CONTENDERS = {"ahm": Ahm, "QuantEcon": QuantEcon, "pymdptoolbox": Toolbox, "mdpsolver": MdpSolver}
