"""The passive rule at any weights: interpolated on a grid of weights, or solved anew."""

import numpy as np
from scipy import sparse

from ahm.belief.belief import Belief
from ahm.decide.rules.lookahead import LookAhead
from ahm.decide.rules.rule import Choice
from ahm.optimize.problem import Problem
from ahm.optimize.simplex import Simplex, point_count
from ahm.optimize.space import SHRINK
from ahm.plan.levers import PastSeasons
from ahm.plan.regulations import SeasonsByRun
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.notices import Keyword
from ahm.support.progress import Progress, no_progress
from ahm.support.threads import one_thread

# Eight bytes a value, for the table and the copies that a look-ahead makes of it.
_BYTES_PER_VALUE = 48


class SolvingAnew:
    """Solves the problem again for each distinct set of weights among the runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.start = problem.solve(problem.process()).values

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        chosen = np.empty(belief.runs, int)
        distinct, groups = np.unique(belief.weights, axis=0, return_inverse=True)
        for group, weights in enumerate(distinct):
            runs = np.flatnonzero(groups == group)
            solution = self.problem.solve(self.problem.process(weights), self.start)
            rule = LookAhead(self.problem.space, [solution.next_values], solution.tie)
            choice = rule.choose(belief.of_runs(runs), running and running.of_runs(runs), past.of_runs(runs))
            chosen[runs] = choice.numbers
        return Choice(chosen)


class WeightGridRule(LookAhead):
    """A point's policy is solved when first needed, always from one start, so that the order changes no number."""

    def __init__(self, problem: Problem, steps: int) -> None:
        plan = problem.plan
        points = point_count(len(problem.support), steps)
        states = problem.space.size * plan.layers
        job = f"{plan.source}: policies at {points:,} weight points"
        limits.require_memory(_BYTES_PER_VALUE * points * states, job, f"{SHRINK}, or fewer ", Keyword("weight_steps"))
        with one_thread():
            start = problem.solve(problem.process(), problem.latest_values)
        simplex = Simplex(len(plan.models), problem.support, steps)
        super().__init__(problem.space, [start.next_values], start.tie, simplex)
        self.problem: Problem | None = problem
        self.start = start.values
        self.converged = True
        self.is_solved = np.zeros(points, bool)
        self.table = np.zeros((points * self.space.free_size, *self.table.shape[1:]))

    def solve_all(self, progress: Progress) -> None:
        """Before the rule goes to other processes, so that they neither repeat the work nor carry the problem."""
        self._solve(np.arange(len(self.is_solved)), progress)
        self.problem = None

    def _solve(self, points: Array, progress: Progress = no_progress) -> None:
        missing = points[~self.is_solved[points]]
        rows = self.space.free_size
        for done, point in enumerate(missing, 1):
            assert self.problem and self.simplex
            with one_thread():
                solution = self.problem.solve(self.problem.process(self.simplex.points[point]), self.start)
                self.table[point * rows : (point + 1) * rows] = self._tabulate([solution.next_values])
            self.is_solved[point] = True
            self.converged = self.converged and solution.converged
            progress("Policies at other weights", done, len(missing))

    def _mixture(self, weights: Array, free: Array) -> sparse.csr_array:
        mixture = super()._mixture(weights, free)
        if not self.is_solved.all():
            self._solve(np.unique(mixture.indices // self.space.free_size))
        return mixture
