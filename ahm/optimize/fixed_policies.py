"""One policy, held to for good, when any of several models may be true.

Finding the best is a "multi-model MDP", which is NP-hard, so it is sought by local search. To first order, changing
the action at state s from the policy's own, p(s), to a gains

    sum over models m of weight(m) visits(m, s) (Q(m, s, a) - Q(m, s, p(s)))

The changes that promise most are tried, and kept if the exact value rises.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ahm.optimize.long_run import evaluate
from ahm.optimize.occupancy import occupancy_by_year
from ahm.optimize.problem import Problem
from ahm.optimize.process import Process
from ahm.optimize.solver import Solution, action_values
from ahm.support.arrays import Array

Stages = Sequence[Array]
# Up to this many choices, by state and action, every single change is tried, from every start.
_FEW_CHOICES = 60
_ROUNDS = 30
_YEARS = 100
# Sets of changes tried in a round, each a third the size of the last.
_SETS_OF_CHANGES = 6
# A large search stops once a round gains under this share of the gap to the ceiling.
_ENOUGH_SHARE = 0.01
_ROUNDING = 1e-9
# Added to the visits, so that a state that is never reached still prefers its better action.
_LEAST_VISITS = 1e-12
# Visits only rank the changes to try, so a yearly shift this small is as good as none.
_SETTLED = 2e-3
_MOST_STORED_VISITS = 5e7
# Models with less weight are left out of the search, though not out of the final value.
_LEAST_WEIGHT = 0.002


def keeps_to(stages: Stages, permitted: Array) -> bool:
    return all(permitted[policy, np.arange(len(policy))].all() for policy in stages)


class FixedPolicies:
    """`worth` reads a model's solution at the present situation: one number, or one for each choice still open.

    `start` is that situation as a probability for each state.
    """

    def __init__(self, problem: Problem, start: Array, worth: Callable[[int, Solution], Array]) -> None:
        self.problem = problem
        self.start = start
        self.worth = worth
        self.objective = problem.plan.objective
        self.converged = np.ones(len(problem.weights), bool)
        self._processes: dict[int, Process] = {}
        self._latest_values: dict[int, Array | None] = {}
        self._worths: dict[tuple[int, int], Array] = {}

    def _process(self, model: int) -> Process:
        """With no limits: a policy that keeps them as its manager sees them may break them under the true model."""
        if model not in self._processes:
            certainty = np.eye(len(self.problem.weights))[model]
            self._processes[model] = self.problem.process(certainty, limited=False)
        return self._processes[model]

    def _followed(self, stages: Stages, model: int) -> Solution:
        objective = self.objective
        start = self._latest_values.get(model)
        solution = evaluate(self._process(model), stages, objective.discount, objective.horizon, start)
        # The next policy tried will be much like this one.
        is_good_start = solution.converged and solution.gains is None
        self._latest_values[model] = solution.values if is_good_start else None
        return solution

    def worths(self, stages: Stages, models: Array) -> Array:
        """Models by open choices."""
        key = hash(np.array(stages, np.int32).tobytes())
        for model in models:
            if (key, model) not in self._worths:
                solution = self._followed(stages, model)
                self.converged[model] &= solution.converged
                self._worths[key, model] = self.worth(model, solution)
        return np.array([self._worths[key, model] for model in models])

    def value(self, stages: Stages, weights: Array) -> float:
        models = np.flatnonzero(weights)
        return float(np.max(weights[models] @ self.worths(stages, models)))

    def best_value(self, candidates: list[Stages], weights: Array, ceiling: float) -> float:
        """The greatest value found from these candidates, within the limits as these weights judge them.

        The search stops at the `ceiling`, which is the value of knowing the model.
        """
        permitted = self.problem.permitted(weights / weights.sum())
        candidates = [stages for stages in candidates if keeps_to(stages, permitted)]
        ranked = sorted(candidates, key=lambda stages: -self.value(stages, weights))
        value = self.value(ranked[0], weights)
        main = np.where(weights >= _LEAST_WEIGHT * weights.max(), weights, 0.0)
        if np.count_nonzero(main) == 1 or ceiling - value <= _ROUNDING * abs(ceiling):
            return value
        is_small = self._process(int(weights.argmax())).rewards.size <= _FEW_CHOICES
        if is_small:
            starts = ranked
            enough = _ROUNDING * (ceiling - value)
        else:
            starts = ranked[:1]
            enough = _ENOUGH_SHARE * (ceiling - value)
        found = [self._climbed(stages, main, permitted, enough, is_small) for stages in starts]
        return float(np.max([value, *(self.value(stages, weights) for stages in found)]))

    def _climbed(self, stages: Stages, weights: Array, permitted: Array, enough: float, is_small: bool) -> Stages:
        for _ in range(_ROUNDS):
            value = self.value(stages, weights)
            if self.objective.horizon:
                tries = self._by_stage(stages, weights, permitted)
            else:
                tries = self._changes(stages[0], weights, permitted, is_small)
            better = next((each for each in tries if self.value(each, weights) > value + 1e-3 * enough), None)
            if better is None:
                break
            stages = better
            if self.value(better, weights) < value + enough:
                break
        return stages

    def _changes(self, policy: Array, weights: Array, permitted: Array, is_small: bool) -> Iterator[Stages]:
        """The policy with all the promising changes, then with ever fewer of the best; then with any one."""
        states = np.arange(len(policy))
        gains = np.where(permitted, self._first_order_gains(policy, weights), -np.inf)
        best = np.argmax(gains, axis=0)
        promise = np.max(gains, axis=0)
        changed = np.argsort(-promise)[: np.count_nonzero(promise > 0)]
        if len(changed):
            for _ in range(_SETS_OF_CHANGES):
                yield [np.where(np.isin(states, changed), best, policy)]
                changed = changed[: max(1, len(changed) // 3)]
        if is_small:
            for action, state in np.argwhere(np.isfinite(gains)):
                yield [np.where(states == state, action, policy)]

    def _first_order_gains(self, policy: Array, weights: Array) -> Array:
        """Actions by states."""
        gains = np.zeros(1)
        for model in np.flatnonzero(weights).tolist():
            process = self._process(model)
            choices = action_values(process, self._followed([policy], model).next_values, self.objective.discount)
            advantages = choices - choices[policy, np.arange(len(policy))]
            visits = self._visits(process, policy)
            gains = gains + weights[model] * (visits + _LEAST_VISITS) * advantages
        return gains

    def _visits(self, process: Process, policy: Array) -> Array:
        """The discounted years spent in each state. Under an average only the later years count."""
        years = np.arange(_YEARS)
        if self.objective.is_average:
            year_weights = np.where(years >= _YEARS // 2, 1.0, 0.0)
        else:
            year_weights = self.objective.discount**years
        visits = np.zeros(len(policy))
        occupancies = occupancy_by_year(self.problem.space, process, policy, self.start)
        for year, (occupancy, following) in zip(years, itertools.pairwise(occupancies), strict=False):
            if np.abs(following - occupancy).sum() < _SETTLED:
                return visits + year_weights[year:].sum() * following
            visits += year_weights[year] * occupancy
        return visits

    def _by_stage(self, stages: Stages, weights: Array, permitted: Array) -> Iterator[Stages]:
        """With a horizon, each year's best policy given the others is exact, from the last year back."""
        models = np.flatnonzero(weights).tolist()
        if len(models) * len(stages) * len(self.start) > _MOST_STORED_VISITS:
            return
        visits = {model: [self.start] for model in models}
        for model, policy in itertools.product(models, stages[:-1]):
            landed = self._process(model).moves_under(policy).T @ visits[model][-1]
            visits[model].append(self.problem.space.gather(landed))
        discount = self.objective.discount
        values = dict.fromkeys(models, np.zeros(len(self.start)))
        improved = []
        for year in reversed(range(len(stages))):
            choices = {model: action_values(self._process(model), values[model], discount) for model in models}
            worths = sum(weights[model] * (visits[model][year] + _LEAST_VISITS) * choices[model] for model in models)
            policy = np.argmax(np.where(permitted, worths, -np.inf), axis=0)
            values = {model: choices[model][policy, np.arange(len(policy))] for model in models}
            improved.append(policy)
        yield improved[::-1]
